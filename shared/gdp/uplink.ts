/**
 * One session's uplink GDP. The aircraft only says what it holds; the ground finds the losses.
 *
 * - A frame is resent when one sent after it is acknowledged, or when its timeout passes.
 * - No more is in flight than the aircraft's window, nor than the air has been seen to carry.
 */

import type { Session } from "../link/session.js";
import type { BriefStatus } from "../link/status.js";
import { Limit } from "../link/wire.js";
import { v8Platform } from "../v8-platform.js";
import { createGdpSender, type GdpSender } from "./gdp-sender.js";
import { createOutbox, type Outbox } from "./outbox.js";
import { type Range, Resegmenter, without } from "./ranges.js";
import { unwrap } from "./sequence.js";
import type { UplinkQueue } from "./uplink-queue.js";

/** Timeouts lengthen by a step each while nothing is acknowledged, and after a few only one frame flies. */
const BACKOFF_STEP_MS = 25;
const MAX_BACKOFF_MS = 600;
const PROBE_AFTER_TIMEOUTS = 2;

/** What the path that is to carry the next frame allows. */
export interface UplinkConditions {
  /** Whether messages that have not begun may. */
  mayStart: boolean;
  frameBytes: number;
  /** What a byte takes on the air. */
  byteMs: number;
  /** From a frame's arrival until the aircraft's answer is overdue. Infinity in turns, each of which tells what was lost. */
  timeoutMs: number;
  /** The most that may be in flight. */
  creditBytes: number;
}

interface Flight extends Range {
  sentMs: number;
  /** When its last byte should have left the radio. */
  landsMs: number;
  /** Its place in the order of sending. */
  serial: number;
  lost: boolean;
}

export class Uplink {
  private readonly outbox: Outbox;
  private readonly sender: GdpSender;
  /** The bytes sent and not acknowledged, oldest first. */
  private flights: Flight[] = [];
  private readonly recut = new Resegmenter();
  private serial = 0;
  private byteMs = 0;
  private landsMs = -Infinity;
  private progressMs = -Infinity;
  /** Rounds of sending that timed out since the last acknowledgement, and where the present round began. */
  private timeouts = 0;
  private roundSerial = 0;

  constructor(
    session: Session,
    private readonly queue: UplinkQueue,
    private readonly windowBytes: number,
    private readonly overheadBytes: number,
    /** Is told of each frame, with its size on the wire. */
    private readonly onOutcome: (size: number, arrived: boolean) => void,
  ) {
    const capacity = windowBytes + 2 * Limit.GdpBytes;
    this.outbox = createOutbox(v8Platform, capacity, () => undefined);
    this.sender = createGdpSender(v8Platform, session, this.outbox, 0, 0, (nowMs, start, size) =>
      this.launch(nowMs, start, size),
    );
    this.sender.limit_ = windowBytes;
  }

  get busy(): boolean {
    return this.flights.length > 0;
  }

  /** `passedMs` is when the newest report that has arrived was sent. */
  takeStatus(status: BriefStatus, nowMs: number, passedMs: number): void {
    const base = unwrap(status.acknowledged, this.outbox.base_, 0x10000);
    if (base > this.sender.sent_) return;
    this.outbox.base_ = base;
    this.sender.limit_ = base + this.windowBytes;
    this.queue.acknowledge(base);
    const blocks = status.blocks.map(({ start, end }) => {
      const from = unwrap(start, base, 0x10000);
      return { start: from, end: from + end - start };
    });
    this.catchUp(nowMs, passedMs);
    let newest = -1;
    for (const { start, end } of [{ start: 0, end: base }, ...blocks]) {
      for (const flight of this.flights.filter((held) => held.start >= start && held.end <= end)) {
        newest = Math.max(newest, flight.lost ? 0 : flight.serial);
        this.onOutcome(flight.end - flight.start + this.overheadBytes, true);
      }
      this.flights = without(this.flights, start, end);
    }
    if (newest >= 0) {
      this.timeouts = 0;
      this.progressMs = nowMs;
    }
    for (const flight of this.flights) if (!flight.lost && flight.serial < newest) this.lose(flight);
  }

  /** All that is in flight is lost. */
  giveUp(): void {
    for (const flight of this.flights) if (!flight.lost) this.lose(flight);
  }

  /** Goes on over another path, which is to carry again what is in flight. */
  move(session: Session): void {
    this.giveUp();
    this.sender.move_?.(session, (nowMs, start, size) => this.launch(nowMs, start, size));
    this.timeouts = 0;
    this.landsMs = -Infinity;
  }

  /** The next frame, or when to ask again. */
  nextFrame(nowMs: number, line: UplinkConditions): string | number {
    const backoffMs = Math.min(MAX_BACKOFF_MS, this.timeouts * BACKOFF_STEP_MS);
    const dueMs = this.expire(nowMs, line.timeoutMs + backoffMs);
    let flyingBytes = 0;
    let lost: Flight | undefined;
    for (const flight of this.flights) {
      if (!flight.lost) flyingBytes += flight.end - flight.start;
      else if (!lost || flight.start < lost.start) lost = flight;
    }
    const probing = this.timeouts > PROBE_AFTER_TIMEOUTS && line.timeoutMs < Infinity;
    if (flyingBytes >= (probing ? 1 : line.creditBytes)) return dueMs;
    this.sender.frameBytes_ = line.frameBytes;
    if (lost) this.queueResend(lost);
    else if (line.mayStart) this.fill();
    this.byteMs = line.byteMs;
    const frame = this.sender.nextFrame_(nowMs);
    return typeof frame === "string" ? frame : dueMs;
  }

  /** A frame that is over before it should have landed shows that the air is faster than was reckoned. */
  private catchUp(nowMs: number, passedMs: number): void {
    const over = this.flights.filter(({ end, sentMs }) => end <= this.outbox.base_ || sentMs < passedMs);
    const earlyMs = Math.max(0, ...over.map((flight) => flight.landsMs - nowMs));
    this.landsMs -= earlyMs;
    for (const flight of this.flights) flight.landsMs -= earlyMs;
  }

  private launch(nowMs: number, start: number, size: number): string {
    // On air slower than the UART a frame waits for those before it.
    this.landsMs = Math.max(this.landsMs, nowMs) + (size + this.overheadBytes) * this.byteMs;
    this.flights.push({
      start,
      end: start + size,
      sentMs: nowMs,
      landsMs: this.landsMs,
      serial: this.serial++,
      lost: false,
    });
    return "";
  }

  /** Gives up on the flights that are overdue, and returns when the next will be. */
  private expire(nowMs: number, timeoutMs: number): number {
    let dueMs = Infinity;
    for (const flight of this.flights) {
      if (flight.lost) continue;
      // While acknowledgements advance, the rest may only be queued on slow air.
      const overdueMs = Math.max(flight.landsMs, this.progressMs) + timeoutMs;
      if (overdueMs > nowMs) {
        dueMs = Math.min(dueMs, overdueMs);
        continue;
      }
      this.lose(flight);
      if (flight.serial < this.roundSerial) continue;
      this.timeouts++;
      this.roundSerial = this.serial;
    }
    return dueMs;
  }

  private lose(flight: Flight): void {
    flight.lost = true;
    if (this.timeouts <= PROBE_AFTER_TIMEOUTS)
      this.onOutcome(flight.end - flight.start + this.overheadBytes, false);
  }

  private queueResend(flight: Flight): void {
    const mostBytes = Math.min(flight.end - flight.start, this.sender.frameBytes_);
    const size =
      flight.start === this.outbox.base_ && this.recut.isDue(flight.start)
        ? Math.ceil(mostBytes / 2)
        : mostBytes;
    this.sender.resend_(flight.start, size);
    flight.start += size;
    if (flight.start === flight.end) this.flights.splice(this.flights.indexOf(flight), 1);
  }

  /** Moves messages to the outbox, but only those that begin in the next frame. */
  private fill(): void {
    const frameEnd = Math.min(this.sender.sent_ + this.sender.frameBytes_, this.sender.limit_);
    while (this.outbox.end_() < frameEnd) {
      const record = this.queue.take(this.outbox.end_());
      if (!record) return;
      this.outbox.append_(record);
    }
  }
}
