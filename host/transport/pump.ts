/** Joins an endpoint to a transport and a clock: bytes in, bytes out, and one timer. */

import type { Endpoint } from "../../shared/endpoint.js";
import type { Clock } from "./clock.js";
import type { Transport } from "./transport.js";

/** Node's timers cannot take an infinite delay, or one beyond 24 days. */
const MAX_SLEEP_MS = 60_000;

export class Pump {
  private cancelTimer: (() => void) | undefined;
  private dueMs = Number.POSITIVE_INFINITY;
  private running = false;
  private wakeQueued = false;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly transport: Transport,
    private readonly clock: Clock,
  ) {}

  start(onPortChange: () => void, onNote?: (text: string) => void): void {
    this.running = true;
    this.transport.start({
      onData: (bytes) => {
        if (!this.running) return;
        this.endpoint.receive(bytes, this.clock.nowMs());
        this.run();
      },
      onChange: onPortChange,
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

  /** Writes what is due, then closes the transport. */
  stop(): Promise<void> {
    this.run();
    this.running = false;
    this.cancelTimer?.();
    return this.transport.close();
  }

  private run(): void {
    if (!this.running) return;
    const nowMs = this.clock.nowMs();
    for (let bytes = this.endpoint.poll(nowMs); bytes; bytes = this.endpoint.poll(nowMs)) {
      this.transport.write(bytes);
    }
    // A timer that fires early costs less than one set anew for every read.
    const dueMs = Math.min(this.endpoint.nextPollMs(), nowMs + MAX_SLEEP_MS);
    if (dueMs >= this.dueMs) return;
    this.cancelTimer?.();
    this.dueMs = dueMs;
    this.cancelTimer = this.clock.after(Math.max(1, dueMs - nowMs), () => {
      this.dueMs = Number.POSITIVE_INFINITY;
      this.run();
    });
  }
}
