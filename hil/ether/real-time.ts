import { Ether, type EtherOptions } from "./ether.js";
import { DIRECTIONS, type Direction, type PathSettings, type Radio } from "./settings.js";

export interface RealTimeOptions extends EtherOptions {
  /** Receives the bytes that come out of the far end. It is never called from within `write`. */
  deliver: (direction: Direction, bytes: Uint8Array) => void;
}

/** Drives an ether from the process's monotonic clock. It holds a timer only while bytes are under way. */
export class RealTimeEther {
  readonly ether: Ether;
  private readonly deliver: RealTimeOptions["deliver"];
  private readonly startMs = performance.now();
  private timer: NodeJS.Timeout | undefined;
  private timerDueMs = Infinity;
  private stopped = false;

  constructor(radio: Radio, options: RealTimeOptions) {
    this.ether = new Ether(radio, options);
    this.deliver = options.deliver;
    this.schedule();
  }

  /** The ether's time: milliseconds since it was made. */
  nowMs(): number {
    return performance.now() - this.startMs;
  }

  write(direction: Direction, bytes: Uint8Array): void {
    if (this.stopped) return;
    this.ether.write(direction, bytes, this.nowMs());
    this.schedule();
  }

  configure(direction: Direction | "both", changes: Partial<PathSettings>): void {
    this.ether.configure(direction, changes, this.nowMs());
    this.schedule();
  }

  /** Nothing is delivered after this. */
  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
  }

  private schedule(): void {
    const dueMs = this.ether.nextMs();
    if (this.stopped || dueMs >= this.timerDueMs) return;
    clearTimeout(this.timer);
    this.timerDueMs = dueMs;
    this.timer = setTimeout(() => this.wake(), Math.max(0, Math.ceil(dueMs - this.nowMs())));
  }

  private wake(): void {
    this.timerDueMs = Infinity;
    for (const direction of DIRECTIONS) {
      const bytes = this.ether.read(direction, this.nowMs());
      if (bytes && !this.stopped) this.deliver(direction, bytes);
    }
    this.schedule();
  }
}
