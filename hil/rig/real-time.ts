/** What the rigs that run in real time share: the radio's port, a clock, and a queue of what the board said. */
import { onInterrupt } from "../board/programs.js";
import { closePort, type Port } from "../services.js";
import { type Rig, RigError, type RigEvent, type RigTraits } from "./rig.js";

/** Written bytes that may wait for a port. Beyond this, nothing is reading it. */
const MAX_UNWRITTEN_BYTES = 1 << 20;
/** The error of the board's times, as they are placed on this computer's clock. */
const CLOCK_ERROR_MS = 50;
/** A computer that stops for this long has put an outage of its own into the scenario. */
const MAX_LAG_MS = 3000;

export const INTERRUPTED = "the run was interrupted";

export abstract class RealTimeRig implements Rig {
  abstract readonly description: string;
  abstract readonly traits: RigTraits;
  private radio: Port | undefined;
  private readonly ports = new Set<Port>();
  private events: RigEvent[] = [];
  private startMs: number | undefined;
  private failure: RigError | undefined;
  /** The longest that this process has been kept from its work. */
  private lagMs = 0;
  private wokeMs = 0;
  private wake: (() => void) | undefined;
  private readonly releaseSignals = onInterrupt(() => this.fail(INTERRUPTED));

  abstract evaluate(code: string): void;
  abstract restart(): void;

  /** Starts at the first call, so that setting up the rig takes none of the scenario's time. */
  nowMs(): number {
    this.startMs ??= performance.now();
    return performance.now() - this.startMs;
  }

  timingErrorMs(): number {
    return CLOCK_ERROR_MS + this.lagMs;
  }

  async wait(untilMs: number): Promise<void> {
    await new Promise<void>((resolve) => {
      const waitMs = this.events.length > 0 || this.failure ? 0 : untilMs - this.nowMs();
      if (waitMs <= 0) return void setImmediate(resolve);
      const timer = setTimeout(resolve, Math.ceil(waitMs));
      this.wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
    this.wake = undefined;
    const nowMs = this.nowMs();
    this.lagMs = Math.max(this.lagMs, nowMs - Math.max(untilMs, this.wokeMs));
    this.wokeMs = nowMs;
    if (this.lagMs > MAX_LAG_MS) {
      this.fail(
        `this computer stopped for ${Math.round(this.lagMs)} ms; run the bench on one that is less busy`,
      );
    }
    if (this.failure) throw this.failure;
  }

  take(): RigEvent[] {
    const { events } = this;
    this.events = [];
    return events;
  }

  write(bytes: Uint8Array): void {
    if (!this.radio || this.failure) return;
    if (this.radio.writableLength > MAX_UNWRITTEN_BYTES) this.fail("the radio's port takes no more bytes");
    else this.radio.write(bytes);
  }

  async close(): Promise<void> {
    this.releaseSignals();
    await Promise.all([...this.ports].map((port) => this.release(port)));
  }

  protected fail(reason: string): void {
    this.failure ??= new RigError(reason);
    this.wake?.();
  }

  /** The port is closed with the rig, and its loss ends the run. */
  protected watch(port: Port, name: string): Port {
    this.ports.add(port);
    const unplugged = (): void => {
      if (this.ports.has(port)) this.fail(`${name} closed during the run; check its cable`);
    };
    return port.on("close", unplugged).on("error", unplugged);
  }

  /** Closes a watched port on purpose. */
  protected release(port: Port): Promise<void> {
    this.ports.delete(port);
    return closePort(port);
  }

  protected attachRadio(port: Port, address: string): void {
    this.radio = this.watch(port, `the radio's port ${address}`).on("data", (bytes: Buffer) => {
      // Whatever came before the run began belongs to an earlier one.
      if (this.startMs !== undefined) this.push({ kind: "radio", bytes: new Uint8Array(bytes) });
    });
  }

  protected hear(line: string): void {
    this.push({ kind: "console", line, atMs: this.startMs === undefined ? 0 : this.nowMs() });
  }

  private push(event: RigEvent): void {
    this.events.push(event);
    this.wake?.();
  }
}
