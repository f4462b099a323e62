const TELL_EVERY_MS = 10_000;

/** Counts the messages from a broker that were not taken, and tells the totals without flooding a log itself. */
export class RefusalCounter {
  readonly counts: Record<string, number> = {};
  private timer: NodeJS.Timeout | undefined;
  private isUntold = false;

  constructor(private readonly tell: (text: string) => void) {}

  count(cause: string): void {
    this.counts[cause] = (this.counts[cause] ?? 0) + 1;
    this.isUntold = true;
    if (!this.timer) this.report();
  }

  close(): void {
    this.report();
    clearTimeout(this.timer);
  }

  private report(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    if (!this.isUntold) return;
    this.isUntold = false;
    this.timer = setTimeout(() => this.report(), TELL_EVERY_MS);
    const totals = Object.entries(this.counts).map(([cause, count]) => `${count} ${cause}`);
    this.tell(`Messages from the broker refused so far: ${totals.join(", ")}`);
  }
}
