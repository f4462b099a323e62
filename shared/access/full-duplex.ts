/**
 * Both ends send whenever they have something to, each at its pace. The ground steers the aircraft by reports.
 *
 * - New data is allowed only as far ahead as the air has been seen to carry, so a burst cannot overflow a radio.
 * - A report is sent when it has something to say, and repeats all but its resend requests, so any may be lost.
 * - Silence is met with queries, which are reports that ask for a status.
 */

import { isLong } from "../link/status.js";
import { FrameType, Sequence, Timing } from "../link/wire.js";
import { MANY_PACKETS_BYTES } from "../path/path.js";
import {
  type Access,
  COMMAND_BYTES,
  type Crossing,
  type HeardStatus,
  type Medium,
  type Service,
} from "./access.js";
import { FAST_AIR_DUTY } from "./duplex-test.js";

/** A typical report on the wire. */
const REPORT_BYTES = 28;
/** Credit covers a round trip and this much more, so that one lost report does not stall the sender. */
const CREDIT_MS = 500;
/** Acknowledgements wait this long while data flows, and this long once it stops. */
const RELEASE_MS = { flowing: 450, quiet: 150 };
/** A hole waits this long for others to share its report, and an acknowledgement this long on the aircraft. */
const PATIENCE_MS = 40;
/** No frame takes longer on the air. Where the air is the limit it is less, as each brings a sample of the queue. */
const FRAME_MS = { most: 400, paced: 280 };
/** Silence this long starts queries, while data is expected and in any case. */
const SILENCE_MS = { busy: 300, idle: 800 };
/** While the uplink carries GDP or drains, its delay is sampled this often. */
const UPLINK_QUERY_MS = 200;
/** Commands closer than this are a stream. */
const STREAM_MS = 100;
/** A radio that has shown a quick handshake has brought even a held answer to a greeting by then. */
const GREETING_MS = 220;

export class FullDuplex implements Access {
  private told = { limit: 0, parity: 0, atMs: -Infinity };
  private queryMs = -Infinity;
  private yieldedMs = -Infinity;
  /** The aircraft has said that it waits for a report, or has had none for long. */
  private prompted = true;
  private byteMs = 0;

  /** `proven` says whether the radio is known to be full duplex. */
  constructor(
    private readonly medium: Medium,
    private readonly proven: () => boolean,
  ) {
    const { session, line } = medium;
    session.turnMs_ = session.graceMs_ = 0;
    line.wdpLimit_ = Infinity;
    this.byteMs = line.setRate_(medium.path.up.pace);
  }

  service(): Service {
    const { down, up, leastRoundTripMs, delay } = this.medium.path;
    return {
      downRate: Math.max(down.pace, down.capacity),
      upRate: Math.min(up.pace, down.pace),
      commandMs: (leastRoundTripMs + delay.uplinkLateMs) / 2 + 2 * COMMAND_BYTES * this.airByteMs,
      stickGapMs: 0,
    };
  }

  mayGreet(): boolean {
    return true;
  }

  yieldUntil(atMs: number, nowMs: number): void {
    if (!this.proven()) this.yieldedMs = Math.min(atMs, nowMs + GREETING_MS);
  }

  takeStatus({ status, stretch }: HeardStatus): Crossing | undefined {
    const { path, line, clock } = this.medium;
    if (status.deaf || status.waiting || status.end) this.prompted = true;
    if (stretch && isLong(status)) path.takeUplinkSample(status, stretch, clock.suspect);
    this.byteMs = line.setRate_(path.up.pace);
    if (!stretch || stretch.spanMs <= 0) return undefined;
    const frames = stretch.to.frames - stretch.from.frames;
    return {
      mostWeight: 2.5,
      // A collision takes something of both directions.
      lost: stretch.downIntact ? 0 : stretch.vanished,
      passed: frames - stretch.vanished,
      duty: FAST_AIR_DUTY * Math.min(1, (1000 * stretch.downBytes) / stretch.spanMs / path.down.pace),
    };
  }

  nextFrame(nowMs: number, mayStart: boolean): string | number {
    if (nowMs < this.yieldedMs) return this.yieldedMs;
    const { path, uplink, clock } = this.medium;
    const queryMs = this.queryDueMs();
    const reportMs = this.reportDueMs(nowMs, queryMs);
    if (nowMs >= reportMs) return clock.nextFrame(nowMs) ?? this.report(nowMs, nowMs >= queryMs);
    const byteMs = this.airByteMs;
    const answerMs = this.frameMs + PATIENCE_MS;
    const data = uplink.nextFrame(nowMs, {
      mayStart,
      byteMs,
      frameBytes: this.medium.frameBytes("up", 0, Math.max(40, FRAME_MS.most / byteMs)),
      timeoutMs: path.delay.timeoutMs + answerMs + 200 * byteMs,
      creditBytes: 640 + (path.up.proven * (path.leastRoundTripMs + answerMs + PATIENCE_MS)) / 1000,
    });
    return typeof data === "string" ? data : Math.min(data, reportMs);
  }

  /** Radios are about as slow in one direction as in the other. */
  private get airByteMs(): number {
    return Math.max(this.byteMs, 1000 / this.medium.path.down.pace);
  }

  private get frameMs(): number {
    return this.sendMs(this.medium.told.frameBytes);
  }

  /** As many resend requests as fit in about 6 ms, which is all that a command may have to wait. */
  private get maxRanges(): number {
    return Math.max(4, Math.min(24, Math.floor(this.medium.path.up.lineRate / 1440)));
  }

  private get frameBytes(): number {
    const { pace, lineRate } = this.medium.path.down;
    return this.medium.frameBytes(
      "down",
      pace,
      (pace * (pace < lineRate ? FRAME_MS.paced : FRAME_MS.most)) / 1000,
    );
  }

  private get creditBytes(): number {
    const { down, leastRoundTripMs } = this.medium.path;
    return Sequence.FirstCredit + (down.proven * (leastRoundTripMs + CREDIT_MS)) / 1000;
  }

  /** The offset up to which the aircraft may send. */
  private get limit(): number {
    const { path, downlink } = this.medium;
    // Resends fill a radio's buffer as new data does, which matters at a pace that is far from proven.
    const resendBytes = path.down.proven < path.down.pace / 2 ? downlink.holes.missingBytes : 0;
    const credit = Math.max(0, this.creditBytes - resendBytes);
    return Math.floor(Math.min(downlink.holes.highest + credit, downlink.windowEnd));
  }

  /** What the aircraft takes to send so much data. */
  private sendMs(bytes: number): number {
    const { told, overheadBytes, aircraft } = this.medium;
    const frames = Math.ceil(bytes / told.frameBytes);
    return Math.max(((bytes + frames * overheadBytes) * 1030) / told.rate, frames * aircraft.frameGapMs);
  }

  /** A hole that would stop the aircraft before it is filled is asked for early: the line has nothing better to carry. */
  private repeatMs(offset: number): number {
    const { path, downlink, aircraft } = this.medium;
    // The request waits behind the frame that is leaving.
    const timeoutMs = path.delay.timeoutMs + this.frameMs + 40_000 / path.down.pace;
    const roomBytes = offset + Math.min(aircraft.backlogBytes, Sequence.Window) - downlink.holes.highest;
    // Long holes are an overflowing radio's, which more resends would only add to.
    const tries = downlink.holes.meanBytes > MANY_PACKETS_BYTES ? 1 : path.loss.tries;
    return Math.min(timeoutMs, Math.max(timeoutMs, (1000 * roomBytes) / path.down.pace) / tries);
  }

  private queryDueMs(): number {
    const { session, clock, downlink, uplink, path, aircraft, sticks } = this.medium;
    const reportMs = REPORT_BYTES * this.airByteMs;
    const silenceMs = (downlink.busy ? SILENCE_MS.busy : SILENCE_MS.idle) + this.frameMs + 6 * reportMs;
    // Quick at first, since a fade's end is found only by asking, and slower in a long outage.
    const wantedMs = Math.max((this.queryMs - session.heardMs_) / 60, (path.delay.roundTripMs ?? 0) / 4);
    const gapMs = Math.max(Math.min(250, wantedMs), 20, (7000 * REPORT_BYTES) / path.up.lineRate);
    const watching = uplink.busy || path.up.draining || clock.curious;
    const proving = downlink.busy && !this.proven();
    // Without sticks a proof takes many answers and is not urgent, and each costs a board more than a frame of data.
    const isUrgent = watching || sticks.lastMs > this.told.atMs - STREAM_MS;
    const periodMs = UPLINK_QUERY_MS + 8 * reportMs + (isUrgent ? 0 : 10 * aircraft.frameGapMs);
    return Math.min(
      Math.max(session.heardMs_ + silenceMs, this.queryMs + gapMs),
      watching || proving ? this.told.atMs + periodMs : Infinity,
    );
  }

  private reportDueMs(nowMs: number, queryMs: number): number {
    const { aircraft, sticks } = this.medium;
    // Reports take at most a third of the uplink, and leave a board time for its own frames.
    const gapMs = Math.max(3 * REPORT_BYTES * this.airByteMs, 2 * aircraft.frameGapMs, 4);
    const dueMs = Math.max(this.told.atMs + gapMs, Math.min(queryMs, this.newsDueMs()));
    // In a stream of commands a report follows one closely, so that it is not in the way of the next.
    const behindMs = nowMs - sticks.lastMs;
    const inTheWay = behindMs > 12 + REPORT_BYTES * this.byteMs && behindMs < STREAM_MS;
    return inTheWay ? Math.max(dueMs, sticks.lastMs + STREAM_MS / 2) : dueMs;
  }

  /** When a report next has something to say. */
  private newsDueMs(): number {
    const { path, downlink, aircraft, session, told: aircraftHas } = this.medium;
    const { told } = this;
    const spareCredit = this.creditBytes - (path.down.proven * path.leastRoundTripMs) / 1000;
    const paceRatio = path.down.pace / aircraftHas.rate;
    const sizeRatio = this.frameBytes / aircraftHas.frameBytes;
    const urgent =
      this.prompted ||
      downlink.unreleasedShare >= 1 / 4 ||
      this.limit - told.limit >= spareCredit / 2 ||
      paceRatio < 0.975 ||
      paceRatio > 1.04 ||
      sizeRatio < 0.6 ||
      sizeRatio > 1.8 ||
      !told.parity !== !path.damage.strength;
    if (urgent) return -Infinity;
    // Over a lossy uplink reports are repeated, so that one arrives before the aircraft has to stop for it.
    const repeating = downlink.busy && told.atMs < session.heardMs_ + SILENCE_MS.idle;
    const loss = repeating ? (path.loss.up.value ?? 0) : 0;
    const releaseMs = Math.min(
      told.atMs + RELEASE_MS.flowing,
      downlink.dataMs + RELEASE_MS.quiet + this.frameMs,
    );
    // A hole may wait for company only while the aircraft's backlog has room to go on.
    const roomMs = (aircraft.backlogBytes * 1000) / aircraftHas.rate - 2 * path.delay.timeoutMs;
    const patienceMs =
      Math.max(0, Math.min(PATIENCE_MS, roomMs / 8)) / path.loss.tries + 2 * aircraft.frameGapMs;
    return Math.min(
      told.atMs + Math.max(35, Timing.HeartbeatMs * (loss > 0.12 ? (1 - loss) ** 4 : 1)),
      downlink.unreleasedShare > 0 ? releaseMs : Infinity,
      downlink.holes.dueMs(this.maxRanges, patienceMs),
    );
  }

  private report(nowMs: number, query: boolean): string {
    const { medium, frameBytes } = this;
    const { path, clock, downlink } = medium;
    this.told = { limit: Math.max(this.told.limit, this.limit), parity: path.damage.strength, atMs: nowMs };
    this.prompted = false;
    if (query) this.queryMs = nowMs;
    const resend = downlink.holes.ask(nowMs, this.maxRanges, {
      repeatMs: (offset) => this.repeatMs(offset),
      sendMs: (bytes) => this.sendMs(bytes),
    });
    const type = query ? FrameType.Query : FrameType.Report;
    // A queue that a fast clock may have made is drained by a lower pace, until round trips tell.
    const rate = path.down.pace / (clock.suspect ? 1.5 : 1);
    const { limit: allowance, parity: mode } = this.told;
    const { frame } = medium.seal({ type, frameBytes, allowance, rate, mode, resend }, nowMs);
    medium.told.rate = path.down.pace;
    return frame;
  }
}
