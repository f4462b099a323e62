/**
 * The rig: a party at each end of an ether, and the time that they run in. Tests, benchmarks, the bench, the
 * demo and the proxy all run on it, and differ in who the parties are and in whether time is real.
 */
import {
  type Direction,
  type DirectionSettings,
  directionSettings,
  Ether,
  type EtherOptions,
  type ExtraRadio,
  NO_FAULTS,
  type Radio,
} from "../ether/index.js";

/** Keeps the faults of two like radios from falling on the same bytes. */
const SECOND_SEED_STEP = 1_000_003;

/** The rig itself broke, so the run says nothing about the link. */
export class RigError extends Error {}

/** Whatever is wired to a radio: an endpoint, a board, a station or a port. It sends by `Rig.transmit`. */
export interface Party {
  /** Takes bytes from the UART of that path. */
  receive(bytes: Uint8Array, path?: number): void;
  /** Does what is due, and returns when it next has work. A party with timers of its own needs none. */
  serve?(): number;
}

export interface WireEvent {
  direction: Direction;
  /** As the sender wrote it, or as it came out of the ether. */
  stage: "written" | "delivered";
  bytes: Uint8Array;
  atMs: number;
  /** 1 for the second radio. */
  path?: number;
}

export interface RigOptions extends EtherOptions {
  radio: Radio;
  /** Path 1, on a frequency of its own. */
  secondRadio?: Radio;
  tap?: (event: WireEvent) => void;
}

/** In virtual time, which jumps from one event to the next. A seed repeats a run exactly. */
export class Rig {
  nowMs = 0;
  readonly seed: number;
  /** That of path 0, and those of all paths. */
  readonly ether: Ether;
  readonly ethers: readonly Ether[];
  /** By path, as they were at the start. */
  readonly radios: readonly Radio[];
  tap: ((event: WireEvent) => void) | undefined;
  /** By the direction in which each sends. */
  readonly parties: Partial<Record<Direction, Party>> = {};
  private readonly joined: { party: Party; direction: Direction; radio?: ExtraRadio }[] = [];
  /** Soonest last. */
  private readonly timers: { atMs: number; action: () => void }[] = [];

  constructor(options: RigOptions) {
    const { seed, radio, secondRadio } = options;
    this.seed = seed;
    this.tap = options.tap;
    this.radios = secondRadio ? [radio, secondRadio] : [radio];
    this.ethers = this.radios.map(
      (each, path) => new Ether(each, { ...options, seed: seed + path * SECOND_SEED_STEP }),
    );
    this.ether = this.ethers[0];
  }

  configure(direction: Direction | "both", changes: Partial<DirectionSettings>, path = 0): void {
    this.ethers[path].configure(direction, changes, this.nowMs);
  }

  heal(): void {
    for (const path of this.ethers.keys()) this.configure("both", NO_FAULTS, path);
  }

  /** Makes a radio as it was at the start, but for these changes. */
  restore(path: number, up: Partial<DirectionSettings>, down = up): void {
    this.configure("up", { ...directionSettings(this.radios[path], "up"), ...up }, path);
    this.configure("down", { ...directionSettings(this.radios[path], "down"), ...down }, path);
  }

  /** Writes to the ether as the sender of `direction` would. */
  transmit(direction: Direction, bytes: Uint8Array, path = 0): void {
    this.tap?.({ direction, stage: "written", bytes, atMs: this.nowMs, path });
    this.ethers[path].write(direction, bytes, this.nowMs);
  }

  /**
   * Adds a further party like the one that sends in `direction`. On radios that do not take turns it has one of its
   * own on the frequency, which is returned. On others it shares that party's, and what both write at once is mixed.
   */
  join(direction: Direction, party: Party): ExtraRadio | undefined {
    const radio = this.radios[0].deaf && this.ether.join(direction);
    this.joined.push({ party, direction, radio });
    return radio;
  }

  /** Actions set for one moment run in the order in which they were set. */
  at(atMs: number, action: () => void): void {
    if (!(atMs >= this.nowMs))
      throw new RangeError(`${atMs} ms is in the past: the time is ${this.nowMs} ms`);
    this.timers.splice(this.timers.findLastIndex((timer) => timer.atMs > atMs) + 1, 0, { atMs, action });
  }

  /** Returns a function that cancels it. */
  after(delayMs: number, action: () => void): () => void {
    let isWanted = true;
    this.at(this.nowMs + Math.max(0, delayMs), () => isWanted && action());
    return () => {
      isWanted = false;
    };
  }

  /** Runs `action` one period from now and every period after, until the returned function is called. */
  every(periodMs: number, action: () => void, firstInMs = periodMs): () => void {
    if (!(periodMs > 0)) throw new RangeError(`a period must be more than 0 ms, not ${periodMs}`);
    let stopped = false;
    let dueMs = this.nowMs + firstInMs;
    const tick = (): void => {
      if (stopped) return;
      // In real time, turns that were missed are skipped, not made up for in a burst.
      while (dueMs <= this.nowMs) dueMs += periodMs;
      this.at(dueMs, tick);
      action();
    };
    this.at(dueMs, tick);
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

  /** `runUntil` for code that serves both kinds of time. Rejects with a RigError if the rig breaks. */
  async play(done: () => boolean, limitMs: number): Promise<boolean> {
    return this.runUntil(done, limitMs);
  }

  /** How far off the time of an event may have been, so far. */
  timingErrorMs(): number {
    return 0;
  }

  async close(): Promise<void> {}

  /** Does all that is due now, and returns when something next is. */
  protected step(): number {
    const { timers, parties } = this;
    for (let path = 0; path < this.ethers.length; path++) {
      this.deliver("up", parties.down, path);
      this.deliver("down", parties.up, path);
    }
    while (timers.length > 0 && timers[timers.length - 1].atMs <= this.nowMs) timers.pop()?.action();
    let partiesMs = Math.min(parties.down?.serve?.() ?? Infinity, parties.up?.serve?.() ?? Infinity);
    for (const { party, radio } of this.joined) {
      const bytes = radio?.read(this.nowMs);
      if (bytes) party.receive(bytes);
      partiesMs = Math.min(partiesMs, party.serve?.() ?? Infinity);
    }
    return Math.min(
      partiesMs,
      this.ether.nextMs(),
      this.ethers[1]?.nextMs() ?? Infinity,
      timers.length > 0 ? timers[timers.length - 1].atMs : Infinity,
    );
  }

  private deliver(direction: Direction, receiver: Party | undefined, path: number): void {
    const bytes = this.ethers[path].read(direction, this.nowMs);
    if (!bytes) return;
    this.tap?.({ direction, stage: "delivered", bytes, atMs: this.nowMs, path });
    receiver?.receive(bytes, path);
    for (const other of this.joined)
      if (!other.radio && other.direction !== direction) other.party.receive(bytes, path);
  }
}
