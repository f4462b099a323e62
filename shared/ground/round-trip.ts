/** The smoothed round trip and its spread (Jacobson, 1988), and the timeout that follows from them. */

const FIRST_GUESS_MS = 300;

export class RoundTrip {
  smoothedMs: number | undefined;
  private spreadMs = 0;
  /** The round trip is measured as if the uplink took its least time. This is what it lately took beyond. */
  uplinkLateMs = 0;

  sample(roundTripMs: number): void {
    if (this.smoothedMs === undefined) {
      this.smoothedMs = roundTripMs;
      this.spreadMs = roundTripMs / 8;
    }
    this.spreadMs += (Math.abs(roundTripMs - this.smoothedMs) - this.spreadMs) / 4;
    this.smoothedMs += (roundTripMs - this.smoothedMs) / 6;
  }

  sampleUplink(lateMs: number): void {
    this.uplinkLateMs = Math.max(Math.min(lateMs, 2 * this.uplinkLateMs + 200), this.uplinkLateMs * 0.9);
  }

  get timeoutMs(): number {
    return (this.smoothedMs ?? FIRST_GUESS_MS) + 3 * this.spreadMs + this.uplinkLateMs + 5;
  }
}
