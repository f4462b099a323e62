/** The rig on this computer's clock, for parties that are outside the process or keep their own time. */
import type { Clock } from "../../host/transport/clock.js";
import { closePort, openPort, type Port } from "../../host/transport/port.js";
import type { Direction, DirectionSettings } from "../ether/index.js";
import { Rig, RigError } from "./rig.js";

/** Written bytes that may wait for a port. Beyond this, nothing is reading it. */
export const MAX_UNWRITTEN_BYTES = 1 << 20;
/** The error of a board's times, as they are placed on this computer's clock. */
const CLOCK_ERROR_MS = 50;

interface Playing {
  done(): boolean;
  endMs: number;
  resolve(wasDone: boolean): void;
  reject(error: RigError): void;
}

/** Once started it runs by itself, and holds a timer only while something is due. */
export class RealTimeRig extends Rig {
  /** The longest that this process has been kept from its work. */
  lagMs = 0;
  /**
   * The most that its time may move on between two steps. Beyond that it falls behind this computer's clock, so
   * that an emulated board which cannot keep up slows everything down, and is never late.
   */
  maxLeapMs = Infinity;
  /** Its time, for a station that is to fall behind with it. */
  readonly clock: Clock = {
    mayLag: true,
    nowMs: () => this.nowMs,
    after: (delayMs, callback) => {
      const cancel = this.after(delayMs, callback);
      this.wake();
      return cancel;
    },
  };
  private steppedMs = 0;
  private startMs: number | undefined;
  private timer: NodeJS.Timeout | undefined;
  private dueMs = Infinity;
  private playing: Playing | undefined;
  private failure: RigError | undefined;
  private closed = false;
  private readonly ports = new Set<Port>();

  /** Time stands still until now, so that setting up takes none of it. What was written before is dropped. */
  start(): void {
    this.startMs ??= performance.now();
    this.wake();
  }

  /** Tells the rig that something has happened outside it. Returns whether it runs. */
  wake(): boolean {
    if (this.startMs === undefined || this.closed) return false;
    const wallMs = performance.now() - this.startMs;
    this.nowMs = Math.max(this.nowMs, Math.min(wallMs, this.steppedMs + this.maxLeapMs));
    this.startMs += wallMs - this.nowMs;
    this.schedule(this.nowMs);
    return true;
  }

  override transmit(direction: Direction, bytes: Uint8Array, path = 0): void {
    if (this.wake()) super.transmit(direction, bytes, path);
  }

  override configure(direction: Direction | "both", changes: Partial<DirectionSettings>, path = 0): void {
    this.wake();
    super.configure(direction, changes, path);
  }

  override play(done: () => boolean, limitMs: number): Promise<boolean> {
    this.start();
    return new Promise((resolve, reject) => {
      if (this.failure) reject(this.failure);
      else this.playing = { done, endMs: this.nowMs + limitMs, resolve, reject };
    });
  }

  override timingErrorMs(): number {
    return CLOCK_ERROR_MS + this.lagMs;
  }

  /** Makes `play` reject, now and from now on. */
  fail(reason: string): void {
    this.failure ??= new RigError(reason);
    this.playing?.reject(this.failure);
    this.playing = undefined;
  }

  /** The port is closed with the rig, and its loss is a failure. */
  async openPort(address: string, baud: number, purpose: string): Promise<Port> {
    const port = await openPort(address, baud);
    this.ports.add(port);
    const unplugged = (): void => {
      if (this.ports.has(port)) this.fail(`${purpose} ${address} closed during the run; check its cable`);
    };
    return port.on("close", unplugged).on("error", unplugged);
  }

  closePort(port: Port): Promise<void> {
    this.ports.delete(port);
    return closePort(port);
  }

  /** Nothing is delivered after this. */
  override async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.timer);
    await Promise.all([...this.ports].map((port) => this.closePort(port)));
  }

  private schedule(dueMs: number): void {
    if (dueMs >= this.dueMs || this.closed) return;
    clearTimeout(this.timer);
    this.dueMs = dueMs;
    this.timer = setTimeout(() => this.tick(), Math.max(0, Math.ceil(dueMs - this.nowMs)));
  }

  private tick(): void {
    this.wake();
    this.lagMs = Math.max(this.lagMs, this.nowMs - this.dueMs);
    try {
      this.steppedMs = this.nowMs;
      const nextMs = this.step();
      this.dueMs = Infinity;
      this.schedule(Math.min(nextMs, this.endPlayIfOver()));
    } catch (error) {
      if (!(error instanceof RigError)) throw error;
      this.fail(error.message);
    }
  }

  /** Returns when the play's time is up. */
  private endPlayIfOver(): number {
    const { playing } = this;
    if (!playing) return Infinity;
    const wasDone = playing.done();
    if (!wasDone && this.nowMs < playing.endMs) return playing.endMs;
    this.playing = undefined;
    playing.resolve(wasDone);
    return Infinity;
  }
}
