/** One turn of the aircraft's as the ground hears it, and how long the ground waits for its end. */

import { WireText } from "../link/wire.js";
import type { FrameStart } from "../path/arrivals.js";
import type { SentReport } from "../path/loss.js";
import { MANY_PACKETS_BYTES } from "../path/path.js";
import { END_BYTES, LONG_TURN_MS, type TurnPlan } from "./turn-plan.js";

/** Bytes that are no frames hold the ground back for at most this many times the turn's length. */
const OVERRUN = 1.5;
const MOST_PATIENCE_MS = 4000;

/** The poll that granted a turn. */
export interface Grant {
  report: SentReport;
  /** When it had left the UART, plus the guard time. */
  leftMs: number;
  /** What the ground wrote in its own turn, and how much of that still had to cross the air then. */
  spokenBytes: number;
  queuedBytes: number;
  /** The factor on the turn's timeouts. */
  patience: number;
}

export class HeardTurn {
  /** Whether the first byte heard was the delimiter that a turn begins with. */
  beganWell: boolean | undefined;
  firstByteMs = Infinity;
  firstFrame: FrameStart | undefined;
  lastByteMs = -Infinity;
  longestSilenceMs = 0;
  heardBytes = 0;
  /** Frames far beyond the grant are no part of the turn, and do not count. */
  private lastFrameMs = -Infinity;

  /** A turn that no poll granted is under way at `nowMs`. */
  constructor(
    private readonly plan: TurnPlan,
    readonly grantBytes: number,
    readonly grant: Grant | undefined,
    nowMs: number,
  ) {
    if (!grant) this.lastByteMs = this.lastFrameMs = nowMs;
  }

  /** When its first byte is overdue. */
  get replyMs(): number {
    const { grant } = this;
    return grant ? grant.leftMs + this.lengthened(this.plan.replyTimeoutMs(grant.queuedBytes)) : -Infinity;
  }

  /** The rate may have been found far lower since the grant. Only frames then keep it going for longer than any turn. */
  get lengthMs(): number {
    return Math.min(LONG_TURN_MS, this.plan.airMs(this.grantBytes + END_BYTES));
  }

  noteBytes(bytes: string, nowMs: number): void {
    // What comes while the poll is still leaving is an echo, or the rest of an earlier turn.
    if (nowMs < (this.grant?.leftMs ?? 0) + 3 && !this.heardBytes && this.grant) return;
    this.beganWell ??= bytes[0] === WireText.Delimiter;
    this.firstByteMs = Math.min(this.firstByteMs, nowMs - this.plan.lineMs(bytes.length));
    if (this.heardBytes > 0) {
      const silenceMs = nowMs - this.lastByteMs - this.plan.lineMs(bytes.length);
      this.longestSilenceMs = Math.max(this.longestSilenceMs, silenceMs);
    }
    this.heardBytes += bytes.length;
    this.lastByteMs = nowMs;
  }

  noteFrame(start: FrameStart, nowMs: number): void {
    this.firstFrame ??= start;
    if (this.heardBytes < OVERRUN * this.grantBytes + MANY_PACKETS_BYTES) this.lastFrameMs = nowMs;
  }

  /** When to give it up, if its frames have `frameBytes`. */
  deadlineMs(frameBytes: number): number {
    const { plan, replyMs } = this;
    const quietMs = this.lengthened(plan.silenceTimeoutMs(frameBytes));
    const latestMs = Math.max(
      replyMs + OVERRUN * this.lengthMs,
      this.lastFrameMs + quietMs + 2 * plan.airMs(frameBytes),
    );
    return Math.max(replyMs, Math.min(this.lastByteMs + quietMs, latestMs));
  }

  private lengthened(timeoutMs: number): number {
    return Math.min((this.grant?.patience ?? 1) * timeoutMs, timeoutMs + MOST_PATIENCE_MS);
  }
}
