import type { Clock } from "../host/transport/clock.js";

/** A station's clock that moves only when it is told to. */
export class VirtualClock implements Clock {
  private timeMs = 0;
  private readonly timers = new Set<{ dueMs: number; callback(): void }>();

  nowMs(): number {
    return this.timeMs;
  }

  after(delayMs: number, callback: () => void): () => void {
    const timer = { dueMs: this.timeMs + delayMs, callback };
    this.timers.add(timer);
    return () => void this.timers.delete(timer);
  }

  advance(stepMs: number): void {
    this.timeMs += stepMs;
    for (const timer of [...this.timers]) {
      if (timer.dueMs <= this.timeMs && this.timers.delete(timer)) timer.callback();
    }
  }
}
