/** Joins an endpoint to its transports and a clock: bytes in, bytes out, and one timer. */

import type { Endpoint } from "../../shared/endpoint.js";
import type { Clock } from "./clock.js";
import { closePorts } from "./ports.js";
import type { Transport } from "./transport.js";

/** Node's timers cannot take an infinite delay, or one beyond 24 days. */
const MAX_SLEEP_MS = 60_000;

export class Pump {
  private cancelTimer: (() => void) | undefined;
  private dueMs = Infinity;
  private running = false;
  private wakeQueued = false;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly transports: readonly Transport[],
    private readonly clock: Clock,
  ) {}

  start(onPortChange: (path: number) => void, onNote?: (text: string) => void): void {
    this.running = true;
    for (const [path, transport] of this.transports.entries())
      transport.start({
        onData: (bytes) => {
          if (!this.running) return;
          this.endpoint.receive(bytes, this.clock.nowMs(), path);
          this.run();
        },
        onChange: () => onPortChange(path),
        onNote,
        wantedName: () => this.endpoint.status(this.clock.nowMs()).wantedName,
      });
    this.wake();
  }

  /** Call after giving the endpoint work. It is safe inside the endpoint's own callbacks. */
  wake(): void {
    if (this.wakeQueued) return;
    this.wakeQueued = true;
    queueMicrotask(() => {
      this.wakeQueued = false;
      this.run();
    });
  }

  /** Writes what is due, then closes the transports. */
  stop(): Promise<void> {
    this.run();
    this.running = false;
    this.cancelTimer?.();
    return closePorts(this.transports);
  }

  private run(): void {
    if (!this.running) return;
    const nowMs = this.clock.nowMs();
    const { endpoint, transports } = this;
    for (let path = 0; path < transports.length; path++) {
      for (let bytes = endpoint.poll(nowMs, path); bytes; bytes = endpoint.poll(nowMs, path))
        transports[path].write(bytes);
    }
    // A timer that fires early costs less than one set anew for every read.
    const dueMs = Math.min(endpoint.nextPollMs(), nowMs + MAX_SLEEP_MS);
    if (dueMs >= this.dueMs) return;
    this.cancelTimer?.();
    this.dueMs = dueMs;
    this.cancelTimer = this.clock.after(Math.max(1, dueMs - nowMs), () => {
      this.dueMs = Infinity;
      this.run();
    });
  }
}
