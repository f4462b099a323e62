import type { Clock } from "../transport/clock.js";

/** Smaller differences are the system's own fine adjustments. */
const STEP_MS = 2000;

/**
 * Unix time that never goes back. It runs with the monotonic clock, and follows the wall clock only when
 * that leaps ahead, as it does after a laptop's sleep or a first time fix.
 */
export class FlightClock {
  private offsetMs: number;
  private wallOffsetMs: number;
  /** How far the wall clock was behind the recording's end at the start, if it was. */
  readonly behindMs: number;

  /** `notBeforeMs` is the recording's last time, which a wall clock may be behind after a power cut. */
  constructor(clock: Clock, notBeforeMs: number) {
    const monotonicMs = clock.nowMs();
    const wallMs = clock.virtual ? clock.virtual.epochMs + monotonicMs : Date.now();
    this.behindMs = notBeforeMs - wallMs > STEP_MS ? notBeforeMs - wallMs : 0;
    this.offsetMs = Math.max(wallMs, notBeforeMs) - monotonicMs;
    this.wallOffsetMs = wallMs - monotonicMs;
  }

  /** To the microsecond, which keeps the recording's JSON short. */
  at(monotonicMs: number): number {
    return toMicrosecond(monotonicMs + this.offsetMs);
  }

  /**
   * A clock that went on from the recording's end has skipped the time for which no station ran. The aircraft's
   * clock knows that time: `trueMs` is what it makes of the present.
   */
  catchUp(monotonicMs: number, trueMs: number): void {
    if (this.behindMs > 0) this.offsetMs += Math.max(0, trueMs - this.at(monotonicMs));
  }

  /** Returns how far this clock leapt; below 0, how far the wall clock was set back; or 0. */
  followWallClock(monotonicMs: number): number {
    const stepMs = Date.now() - monotonicMs - this.wallOffsetMs;
    this.wallOffsetMs += stepMs;
    const leapMs = this.wallOffsetMs - this.offsetMs;
    if (leapMs < STEP_MS) return stepMs < -STEP_MS ? stepMs : 0;
    this.offsetMs += leapMs;
    return leapMs;
  }
}

export function toMicrosecond(ms: number): number {
  return Math.round(ms * 1000) / 1000;
}
