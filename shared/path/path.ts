/**
 * What the ground knows of one radio: its rate, delay, loss and damage. It is fed alike in turns and in full duplex,
 * decides nothing about who speaks, and holds nothing of a session's data.
 */

import { isLong, type Sample, type Status } from "../link/status.js";
import type { FrameStart } from "./arrivals.js";
import { Damage } from "./damage.js";
import { Delay } from "./delay.js";
import { Loss, type Stretch, since } from "./loss.js";
import { Share } from "./meters.js";
import { Rate } from "./rate.js";

/** The queue in the radio that is let be. Up it is more, since a SiK holds the uplink for a turn of its own. */
export const SLACK_MS = { down: 22, up: 160 };
/** A turn shows the rate from this many bytes on, and spans several packets of any radio from this many. */
export const TELLING_BYTES = 100;
export const MANY_PACKETS_BYTES = 512;
/** A short frame and its answer, on the wire. The air cannot be slower than their exchange was. */
const EXCHANGE_BYTES = 60;

/** One turn of the aircraft's. Times count from when the poll should have left the ground's radio. */
export interface TurnSample {
  /** Until its first frame began to arrive, if that surely was the answer to the poll. */
  waitMs: number | undefined;
  /** Until its first byte, and its last. */
  firstMs: number;
  endMs: number;
  longestSilenceMs: number;
  bytes: number;
}

export interface PathOptions {
  /** The most that each direction's UARTs carry, in bytes a second. */
  downRate: number;
  upRate: number;
  handshakeMs: number;
  /** What earlier sessions found on this radio. */
  damage?: Damage;
}

export class Path {
  readonly down: Rate;
  readonly up: Rate;
  readonly delay: Delay;
  readonly loss = new Loss();
  readonly damage: Damage;
  /** Of the ground's GDP frames. */
  readonly uplinkDamage = new Damage();
  /** The longest turn that the rate rests on. */
  provenBytes = 0;
  /** A turn has spanned several packets. One packet arrives at the UART's rate, and hides the air's in its delay. */
  measured = false;
  /** While the ground sends across a turn on purpose, what that turn loses is not the path's. */
  disturbed = false;
  /** The share of the last few thousand bytes that were in intact frames. */
  readonly intact = new Share(1500);
  private damaged = 0;
  /** The aircraft's count of its bytes, unwrapped, when it last came, and by how much arrivals lately fell short. */
  private count: { sent: number; atMs: number; missing: number[] } | undefined;
  private upArrivedBytes = 0;
  /** Of the bytes that have lately arrived, the share that the aircraft's count shows to be someone else's. */
  private readonly foreign = new Share(1500);

  constructor({ downRate, upRate, handshakeMs, damage = new Damage() }: PathOptions) {
    this.down = new Rate(downRate);
    this.up = new Rate(upRate);
    this.up.leastMs = 0;
    this.delay = new Delay(handshakeMs);
    this.damage = damage;
  }

  /** The share of the downlink's bytes that vanish. */
  get erasure(): number {
    return this.loss.vanished.value ?? 0;
  }

  /** The round trip without queues. */
  get leastRoundTripMs(): number {
    const { leastMs } = this.down;
    return (leastMs < Infinity ? leastMs : 0) + Math.min(this.delay.uplinkLateMs, SLACK_MS.up);
  }

  /** Forgets rate and delay, which turns are to measure afresh. A short exchange takes about `exchangeMs`. */
  restart(exchangeMs: number, nowMs: number): void {
    this.delay.restart(exchangeMs);
    this.down.restart((1000 * EXCHANGE_BYTES) / this.delay.waitMs, nowMs);
    this.provenBytes = 0;
    this.measured = false;
  }

  /** A run of bytes has arrived. It was a frame in which `mended` bytes were corrected, or without that it was none. */
  takeRun(size: number, mended: number | undefined): void {
    if (mended === undefined) this.damaged++;
    if (this.disturbed) return;
    if (mended !== undefined) this.intact.add(size, size);
    // Where most bytes are another sender's, a run that is no frame is probably no wreck of the aircraft's.
    else if ((this.foreign.value ?? 0) < 0.5) this.intact.add(0, size);
    if (mended === undefined) this.damage.takeLost(size, this.erasure > 0.03);
    else this.damage.takeFrame(size, mended);
  }

  takeUplinkOutcome(size: number, arrived: boolean): void {
    if (arrived) this.uplinkDamage.takeFrame(size, 0);
    else this.uplinkDamage.takeLost(size, true);
    this.uplinkDamage.settle(true);
  }

  /** `frames` have been accepted so far. Returns what has happened since the last status that brought news. */
  takeStatus(status: Status, start: FrameStart, frames: number, outageMs: number): Stretch | undefined {
    this.takeCount(status.bytesSent, start, outageMs);
    const received = { atMs: start.atMs, bytes: start.bytesBefore, frames, damaged: this.damaged };
    return this.loss.takeStatus(status, received, outageMs);
  }

  /** In full duplex. `stampMs` is the ground's stamp at the frame's start; samples `gapMs` apart are not compared. */
  takeDownlinkSample(sample: Sample, start: FrameStart, stampMs: number, gapMs: number): void {
    const delayMs = ((stampMs - sample.echo) << 16) >> 16;
    const silentMs = start.atMs - (this.count?.atMs ?? start.atMs);
    const sentBytes = this.takeCount(sample.bytesSent, start, gapMs);
    if (delayMs < 0 || sentBytes === undefined) return;
    if (silentMs > gapMs) this.down.interrupt(silentMs);
    this.delay.takeRoundTrip(delayMs);
    // The samples are only as exact as the uplink's delay is steady.
    const slackMs = SLACK_MS.down + Math.min(35, this.delay.uplinkLateMs / 2);
    this.down.takeSample(
      { atMs: start.atMs, delayMs, sentBytes, arrivedBytes: start.bytesBefore },
      isBlamed(this.down, this.up) ? slackMs : Infinity,
      this.erasure,
    );
  }

  /** In full duplex. A `suspect` clock may have made the lateness up. */
  takeUplinkSample(status: Status, { from, to, lost }: Stretch, suspect: boolean): void {
    if (!isLong(status)) return;
    this.delay.takeUplinkLateness(status.reportLateMs);
    this.upArrivedBytes += (to.bytes - from.bytes) * (1 - lost / (to.frames - from.frames));
    if (to.sentMs - from.sentMs > 4000) this.up.interrupt(to.sentMs - from.sentMs);
    const hiddenMs = isBlamed(this.up, this.down) ? this.down.queueMs : suspect ? -status.reportLateMs : 0;
    const delayMs = status.reportLateMs + hiddenMs;
    this.up.takeSample(
      { atMs: to.sentMs + delayMs, delayMs, sentBytes: to.bytes, arrivedBytes: this.upArrivedBytes },
      SLACK_MS.up,
      this.loss.up.value ?? 0,
    );
  }

  /** In turns. */
  takeTurn({ waitMs, firstMs, endMs, longestSilenceMs, bytes }: TurnSample, nowMs: number): void {
    const { delay, down } = this;
    if (bytes < TELLING_BYTES) return;
    const { measured } = this;
    if (bytes > 2 * this.provenBytes) this.restart(delay.waitMs, nowMs);
    delay.takeTurn(waitMs, longestSilenceMs);
    // A turn whose first packets were lost began when turns usually do.
    const arrivingMs = Math.max(1, endMs - Math.min(delay.waitMs, firstMs));
    const spread = arrivingMs > (1500 * bytes) / down.lineRate;
    // Air that brings bytes slowly and without silences has no long packets, however long its delay.
    const hiddenMs = Math.min(this.firstPacketMs(bytes), spread ? 4 * longestSilenceMs : Infinity);
    down.takeTurn((1000 * bytes) / (arrivingMs + hiddenMs));
    this.measured = measured || spread || bytes > 0.75 * MANY_PACKETS_BYTES;
    this.provenBytes = Math.max(this.provenBytes, bytes);
  }

  /** The airtime of a turn of this size that passes before its first byte arrives. */
  firstPacketMs(bytes: number): number {
    return Math.min(this.delay.waitMs / 2, bytes < MANY_PACKETS_BYTES ? Infinity : this.delay.silenceMs);
  }

  /** Returns the bytes that the aircraft has written in all, unless a later count has overtaken this one. */
  private takeCount(bytesSent: number, start: FrameStart, outageMs: number): number | undefined {
    const last = this.count;
    const step = last ? since(last.sent, bytesSent) : 0;
    const outage = !last || start.atMs - last.atMs > outageMs;
    if (step > 0xc000 && !outage) return undefined;
    const sent = (last?.sent ?? bytesSent) + step;
    const missing = sent - start.bytesBefore;
    // A WDP frame may slip in behind a sample, so the shortfall is compared with the last few.
    this.damage.settle(!last || missing > Math.max(...last.missing) + 2);
    if (!outage && !this.disturbed) this.loss.vanished.add(missing - last.missing[0], step);
    if (!outage) this.foreign.add(last.missing[0] - missing, step + last.missing[0] - missing);
    this.count = { sent, atMs: start.atMs, missing: [missing, ...(last?.missing.slice(0, 2) ?? [])] };
    return sent;
  }
}

/**
 * A queue that grows no faster than clocks may drift shows only in the round trip, which does not say in which
 * direction. Radios are about as fast in both, so it is put down to each that carries a fair part of the traffic.
 */
function isBlamed(direction: Rate, other: Rate): boolean {
  return direction.recent >= other.recent / 2;
}
