import type { EndpointOptions, Role } from "../../shared/types.js";
import { Checker } from "../check/index.js";
import {
  DIRECTIONS,
  type Direction,
  Ether,
  NO_FAULTS,
  type PathSettings,
  type Radio,
  uartBytesPerSecond,
} from "../ether/index.js";
import { type Random, randomInt, seededRandom } from "../random.js";
import { End, type EndOptions, type LinkEnd, type World } from "./end.js";

const CONTRACT_BACKLOG_BYTES = 8192;
/** Even the promptest message spends about this many byte-times on the UART. */
const LEAST_FRAME_BYTES = 32;
const DRAIN_STEP_MS = 100;

export interface WireEvent {
  direction: Direction;
  /** As the sender wrote it, or as it came out of the ether. */
  stage: "written" | "delivered";
  bytes: Uint8Array;
  atMs: number;
}

export interface HarnessOptions<T> {
  radio: Radio;
  seed: number;
  /** Makes an endpoint, at the start and at each reboot. */
  create: (options: EndpointOptions) => T;
  /** The byte that ends the protocol's frames. Without it, each write is a frame. */
  delimiter?: number;
  /** For both ends. */
  options?: Partial<EndpointOptions>;
  aircraft?: EndOptions;
  ground?: EndOptions;
  /** Cuts what arrives into random pieces of 1 to this many bytes. */
  maxChunkBytes?: number;
  /** How long the ether gathers bytes into a piece. Default 2. */
  chunkMs?: number;
  /** False leaves the checker unfed, for speed or to judge in another way. */
  check?: boolean;
  tap?: (event: WireEvent) => void;
}

/** Two ends of any protocol, joined by an ether, in virtual time that jumps from one event to the next. */
export class Harness<T extends LinkEnd> implements World<T> {
  nowMs = 0;
  readonly seed: number;
  readonly ether: Ether;
  readonly checker: Checker;
  readonly watcher: Checker | undefined;
  readonly create: (options: EndpointOptions) => T;
  readonly aircraft: End<T>;
  readonly ground: End<T>;
  tap: ((event: WireEvent) => void) | undefined;
  private readonly maxChunkBytes: number | undefined;
  private readonly chunkRandom: Random;
  /** Soonest last. */
  private readonly timers: { atMs: number; action: () => void }[] = [];

  constructor(setup: HarnessOptions<T>) {
    const { radio, seed, delimiter, chunkMs } = setup;
    const air = { baud: radio.baud, ...setup.options, ...setup.aircraft?.options };
    const ground = { baud: radio.baud, ...setup.options, ...setup.ground?.options };
    this.seed = seed;
    this.create = setup.create;
    this.tap = setup.tap;
    this.maxChunkBytes = setup.maxChunkBytes;
    this.chunkRandom = seededRandom(seed, "chunks");
    this.ether = new Ether(radio, { seed, delimiter, chunkMs });
    this.checker = new Checker({
      seed,
      leastDelayMs: Math.max(
        ...DIRECTIONS.map((direction) => leastDelayMs(radio.baud, this.ether.settings(direction))),
      ),
      wdpMaxAgeMs: setup.options?.wdpMaxAgeMs,
      backlogBytes: {
        up: ground.backlogBytes ?? CONTRACT_BACKLOG_BYTES,
        down: air.backlogBytes ?? CONTRACT_BACKLOG_BYTES,
      },
    });
    this.watcher = setup.check === false ? undefined : this.checker;
    this.aircraft = new End("aircraft", this, air, setup.aircraft ?? {});
    this.ground = new End("ground", this, ground, setup.ground ?? {});
  }

  end(role: Role): End<T> {
    return role === "ground" ? this.ground : this.aircraft;
  }

  sender(direction: Direction): End<T> {
    return direction === "up" ? this.ground : this.aircraft;
  }

  receiver(direction: Direction): End<T> {
    return direction === "up" ? this.aircraft : this.ground;
  }

  configure(direction: Direction | "both", changes: Partial<PathSettings>): void {
    this.ether.configure(direction, changes, this.nowMs);
  }

  heal(): void {
    this.configure("both", NO_FAULTS);
  }

  /** Writes to the ether as the sender of `direction` would. */
  transmit(direction: Direction, bytes: Uint8Array): void {
    this.tap?.({ direction, stage: "written", bytes, atMs: this.nowMs });
    this.ether.write(direction, bytes, this.nowMs);
  }

  /** Actions set for one moment run in the order in which they were set. */
  at(atMs: number, action: () => void): void {
    if (!(atMs >= this.nowMs))
      throw new RangeError(`${atMs} ms is in the past: the time is ${this.nowMs} ms`);
    this.timers.splice(this.timers.findLastIndex((timer) => timer.atMs > atMs) + 1, 0, { atMs, action });
  }

  /** Runs `action` one period from now and every period after, until the returned function is called. */
  every(periodMs: number, action: () => void): () => void {
    if (!(periodMs > 0)) throw new RangeError(`a period must be more than 0 ms, not ${periodMs}`);
    let stopped = false;
    const tick = (): void => {
      if (stopped) return;
      this.at(this.nowMs + periodMs, tick);
      action();
    };
    this.at(this.nowMs + periodMs, tick);
    return () => {
      stopped = true;
    };
  }

  run(durationMs: number): void {
    this.runUntil(() => false, durationMs);
  }

  /** Runs until `done`, which is asked after every event, or for `limitMs`. Returns whether it was done. */
  runUntil(done: () => boolean, limitMs: number): boolean {
    if (!(limitMs >= 0 && limitMs < Infinity))
      throw new RangeError(`a run must last 0 ms or more, not ${limitMs}`);
    const endMs = this.nowMs + limitMs;
    for (;;) {
      const nextMs = this.step();
      if (done()) return true;
      if (this.nowMs >= endMs) return false;
      this.nowMs = Math.max(this.nowMs, Math.min(nextMs, endMs));
    }
  }

  /** Runs until the checker is owed no GDP message, or for `limitMs`. Returns whether all arrived. */
  drain(limitMs: number): boolean {
    const endMs = this.nowMs + limitMs;
    while (DIRECTIONS.some((direction) => this.checker.outstanding(direction) > 0)) {
      if (this.nowMs >= endMs) return false;
      this.run(Math.min(DRAIN_STEP_MS, endMs - this.nowMs));
    }
    return true;
  }

  /** Does all that is due now, and returns when something next is. */
  private step(): number {
    const { timers } = this;
    this.deliver("up");
    this.deliver("down");
    while (timers.length > 0 && timers[timers.length - 1].atMs <= this.nowMs) timers.pop()?.action();
    const endsMs = Math.min(this.aircraft.serve(), this.ground.serve());
    return Math.min(
      endsMs,
      this.ether.nextMs(),
      timers.length > 0 ? timers[timers.length - 1].atMs : Infinity,
    );
  }

  private deliver(direction: Direction): void {
    const bytes = this.ether.read(direction, this.nowMs);
    if (!bytes) return;
    this.tap?.({ direction, stage: "delivered", bytes, atMs: this.nowMs });
    const receiver = this.receiver(direction);
    if (this.maxChunkBytes === undefined) {
      receiver.receive(bytes);
      return;
    }
    for (let at = 0; at < bytes.length; ) {
      const end = at + randomInt(this.chunkRandom, 1, this.maxChunkBytes);
      receiver.receive(bytes.subarray(at, end));
      at = end;
    }
  }
}

function leastDelayMs(baud: number, { delayMs, airBytesPerSecond }: PathSettings): number {
  return delayMs + (1000 * LEAST_FRAME_BYTES) / Math.min(uartBytesPerSecond(baud), airBytesPerSecond);
}
