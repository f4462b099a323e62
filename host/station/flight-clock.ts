/** Smaller differences are the system's own fine adjustments. */
const STEP_MS = 2000;

/**
 * Unix time that never goes back. It runs with the monotonic clock, and follows the wall clock only when
 * that leaps ahead, as it does after a laptop's sleep or a first time fix.
 */
export class FlightClock {
  private offsetMs: number;

  /** `notBeforeMs` is the recording's last time, which a wall clock may be behind after a power cut. */
  constructor(monotonicMs: number, notBeforeMs: number) {
    this.offsetMs = Math.max(Date.now(), notBeforeMs) - monotonicMs;
  }

  /** To the microsecond, which keeps the recording's JSON short. */
  at(monotonicMs: number): number {
    return toMicrosecond(monotonicMs + this.offsetMs);
  }

  /** Returns how far the clock leapt, or 0. */
  followWallClock(monotonicMs: number): number {
    const leapMs = Date.now() - this.at(monotonicMs);
    if (leapMs < STEP_MS) return 0;
    this.offsetMs += leapMs;
    return leapMs;
  }
}

export function toMicrosecond(ms: number): number {
  return Math.round(ms * 1000) / 1000;
}
