/** The smoothed round trip and its spread (Jacobson, 1988), and the timeout that follows from them. */

const FIRST_GUESS_MS = 300;
const FIRST_LATE_MS = 50;
/** One frame that a radio held says little of the next, so a sample counts for no more than double plus this. */
const MAX_RISE_MS = 500;

export class RoundTrip {
  smoothedMs: number | undefined;
  private spreadMs = 0;
  /** The round trip is measured as if the uplink took its least time. This is what it lately took beyond. */
  uplinkLateMs = FIRST_LATE_MS;

  sample(measuredMs: number): void {
    const roundTripMs = Math.min(measuredMs, 2 * (this.smoothedMs ?? FIRST_GUESS_MS) + MAX_RISE_MS);
    if (this.smoothedMs === undefined) {
      this.smoothedMs = roundTripMs;
      this.spreadMs = roundTripMs / 8;
    }
    this.spreadMs += (Math.abs(roundTripMs - this.smoothedMs) - this.spreadMs) / 4;
    this.smoothedMs += (roundTripMs - this.smoothedMs) / 6;
  }

  sampleUplink(lateMs: number): void {
    this.uplinkLateMs = Math.max(
      Math.min(lateMs, 2 * this.uplinkLateMs + 200),
      this.uplinkLateMs * (this.uplinkLateMs > 200 ? 0.6 : 0.9),
    );
  }

  get timeoutMs(): number {
    return (this.smoothedMs ?? FIRST_GUESS_MS) + 3 * this.spreadMs + this.uplinkLateMs + 5;
  }
}
