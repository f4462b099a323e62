/** Espruino's timers: numbered from 1, deaf to `setTime`, and late intervals catch up in a burst. */

const MIN_DELAY_MS = 0.1;
const MAX_DELAY_MS = 100 * 365 * 86_400_000;

interface Timer {
  dueMs: number;
  intervalMs: number | undefined;
  run: () => void;
}

function boundedDelayMs(delayMs: number): number {
  if (delayMs > MAX_DELAY_MS) throw new Error("Interval is too long (>100 years)");
  return Math.max(delayMs || 0, MIN_DELAY_MS);
}

export class Timers {
  private readonly timers = new Map<number, Timer>();
  private lastId = 0;

  constructor(private readonly nowMs: () => number) {}

  nextDueMs(): number {
    let dueMs = Infinity;
    for (const timer of this.timers.values()) dueMs = Math.min(dueMs, timer.dueMs);
    return dueMs;
  }

  /** Runs the timer that is due first. */
  runNext(): void {
    const dueMs = this.nextDueMs();
    for (const [id, timer] of this.timers) {
      if (timer.dueMs !== dueMs) continue;
      if (timer.intervalMs === undefined) this.timers.delete(id);
      else timer.dueMs += timer.intervalMs;
      timer.run();
      return;
    }
  }

  /** The functions that the board's code sees. */
  globals(): Record<string, unknown> {
    const add =
      (repeats: boolean) =>
      (callback: (...args: unknown[]) => void, delayMs: number, ...args: unknown[]): number => {
        const waitMs = boundedDelayMs(delayMs);
        const [dueMs, intervalMs] = [this.nowMs() + waitMs, repeats ? waitMs : undefined];
        this.timers.set(++this.lastId, { dueMs, intervalMs, run: () => callback(...args) });
        return this.lastId;
      };
    const clear = (...ids: (number | undefined)[]): void => {
      if (ids.length === 0) this.timers.clear();
      else if (ids[0] === undefined)
        throw new Error("clearTimeout(undefined) not allowed. Use clearTimeout() instead");
      else this.timers.delete(ids[0]);
    };
    const changeInterval = (id: number, delayMs: number): void => {
      const timer = this.timers.get(id);
      if (!timer) throw new Error("Unknown Interval");
      timer.intervalMs = boundedDelayMs(delayMs);
      timer.dueMs = this.nowMs() + timer.intervalMs;
    };
    return {
      setTimeout: add(false),
      setInterval: add(true),
      clearTimeout: clear,
      clearInterval: clear,
      changeInterval,
    };
  }
}
