import { seededRandom } from "../random.js";
import type { DirectionCounters } from "./counters.js";
import { Frequency } from "./frequency.js";
import {
  changeSettings,
  DIRECTIONS,
  type Direction,
  type DirectionSettings,
  directionSettings,
  opposite,
  type Radio,
  requireInRange,
  uartBytesPerSecond,
} from "./settings.js";
import { Simplex } from "./simplex.js";
import { TimeDivision } from "./time-division.js";

const DEFAULT_CHUNK_MS = 2;
const DEFAULT_TURN_GAP_MS = 6;

export interface EtherOptions {
  seed: number;
  /** The byte that ends a frame, for the frame faults. Without it, each write is a frame. */
  delimiter?: number;
  /** False where real UARTs stand at both ends and pace the bytes themselves. Default true. */
  paced?: boolean;
  /** A reader that follows `nextMs` gets each byte at most this late. Default 2. */
  chunkMs?: number;
}

/** A further radio on the frequency, with a UART of its own. Its methods are the ether's, without the direction. */
export interface ExtraRadio {
  write(bytes: Uint8Array, nowMs: number): void;
  read(nowMs: number): Uint8Array | undefined;
  cut(nowMs: number): void;
}

/**
 * Two UARTs and the radios between them, for any protocol.
 *
 * It has no clock: time starts at 0, and each call says how far it has come. What happens to a byte
 * depends on the seed and on when it was written, and not on how often the ether is read.
 */
export class Ether {
  private readonly up: Simplex;
  private readonly down: Simplex;
  private readonly timeDivision: TimeDivision | undefined;
  private readonly frequency: Frequency | undefined;
  private readonly all: Simplex[] = [];
  /** Those that further radios send on. Only junk reaches their far ends, where nobody reads. */
  private readonly unread: Simplex[] = [];
  private readonly byteMs: number;
  private readonly chunkMs: number;
  private nowMs = 0;

  constructor(
    radio: Radio,
    private readonly options: EtherOptions,
  ) {
    const { delimiter, paced = true, chunkMs = DEFAULT_CHUNK_MS } = options;
    const { baud, deaf, turnMs, turnGapMs = DEFAULT_TURN_GAP_MS } = radio;
    requireInRange("baud", baud, [50, 20_000_000]);
    requireInRange("chunkMs", chunkMs, [0, 1000]);
    if (delimiter !== undefined) requireInRange("delimiter", delimiter, [0, 255]);
    const uartByteMs = 1000 / uartBytesPerSecond(baud);
    this.byteMs = paced ? uartByteMs : 0;
    this.chunkMs = chunkMs;
    this.up = this.add("up", directionSettings(radio, "up"));
    this.down = this.add("down", directionSettings(radio, "down"));
    if (deaf) {
      if (turnMs !== undefined) throw new RangeError("a radio cannot both take turns and be deaf");
      this.frequency = new Frequency(deaf, uartByteMs, seededRandom(options.seed, "back-off"));
      this.frequency.add({ sends: this.up, hears: this.down });
      this.frequency.add({ sends: this.down, hears: this.up });
    } else if (turnMs !== undefined) {
      requireInRange("turnMs", turnMs, [1, 60_000]);
      requireInRange("turnGapMs", turnGapMs, [0.1, 60_000]);
      this.timeDivision = new TimeDivision(this.down.transmitter, this.up.transmitter, turnMs, turnGapMs);
    }
  }

  /** Hands bytes to the sender's UART, which queues up to 1 MiB. */
  write(direction: Direction, bytes: Uint8Array, nowMs: number): void {
    this.writeTo(this.simplex(direction), this.simplex(opposite(direction)), bytes, nowMs);
  }

  /**
   * Adds a radio to those that do not take turns. It hears every other, and has the faults of the end that sends
   * in `direction`: "down" for a second aircraft, "up" for a second station or a listener.
   */
  join(direction: Direction): ExtraRadio {
    if (!this.frequency) throw new RangeError("only radios that do not take turns share their frequency");
    const sends = this.add(direction);
    const hears = this.add(opposite(direction));
    this.frequency.add({ sends, hears });
    this.unread.push(sends);
    return {
      write: (bytes, nowMs) => this.writeTo(sends, hears, bytes, nowMs),
      read: (nowMs) => {
        this.advance(nowMs);
        return hears.receiver.read(nowMs);
      },
      cut: (nowMs) => {
        this.advance(nowMs);
        sends.cut(nowMs);
      },
    };
  }

  /** The bytes that have arrived by `nowMs`. */
  read(direction: Direction, nowMs: number): Uint8Array | undefined {
    this.advance(nowMs);
    return this.simplex(direction).receiver.read(nowMs);
  }

  /** When to read every radio next; Infinity while nothing is under way. Ask again after any call. */
  nextMs(): number {
    if (this.frequency) {
      let atMs = this.frequency.nextMs();
      for (const simplex of this.all) atMs = Math.min(atMs, simplex.nextStageMs(this.chunkMs));
      return atMs;
    }
    const airOpensMs = this.timeDivision?.clockMs ?? 0;
    return Math.min(this.up.nextMs(this.chunkMs, airOpensMs), this.down.nextMs(this.chunkMs, airOpensMs));
  }

  /** Changes the named settings from `nowMs` on. Bytes that have already crossed the air are not affected. */
  configure(direction: Direction | "both", changes: Partial<DirectionSettings>, nowMs: number): void {
    if (changes.modulation && !this.frequency)
      throw new RangeError("only radios that do not take turns have a modulation; set airBytesPerSecond");
    this.advance(nowMs);
    for (const each of direction === "both" ? DIRECTIONS : [direction]) {
      const settings = changeSettings(this.settings(each), changes);
      for (const simplex of this.following(each)) simplex.configure(settings, nowMs);
    }
    this.runStages();
  }

  /** The sender loses power: what has not left its UART is gone, even in the middle of a frame. */
  cut(direction: Direction, nowMs: number): void {
    this.advance(nowMs);
    this.simplex(direction).cut(nowMs);
  }

  settings(direction: Direction): Readonly<DirectionSettings> {
    return this.simplex(direction).settings;
  }

  /** A copy of the totals, as of the last call that gave a time. */
  counters(direction: Direction): DirectionCounters {
    return structuredClone(this.simplex(direction).counters);
  }

  /** Bytes that have not yet left the sender's UART. */
  unsentBytes(direction: Direction): number {
    return this.simplex(direction).uart.length;
  }

  private simplex(direction: Direction): Simplex {
    if (direction === "up") return this.up;
    if (direction === "down") return this.down;
    throw new RangeError(`a direction is "up" or "down", not "${direction}"`);
  }

  /** Every radio's channel that has the settings of `direction`. */
  private following(direction: Direction): Simplex[] {
    return this.all.filter((simplex) => simplex.direction === direction);
  }

  private add(direction: Direction, settings = this.settings(direction)): Simplex {
    const others = this.following(direction).length;
    const name = others > 0 ? `${direction} ${others}` : direction;
    const simplex = new Simplex(direction, name, this.options.seed, this.byteMs, this.options.delimiter);
    simplex.configure(settings, this.nowMs);
    this.all.push(simplex);
    return simplex;
  }

  private writeTo(simplex: Simplex, back: Simplex, bytes: Uint8Array, nowMs: number): void {
    this.advance(nowMs);
    simplex.write(bytes, nowMs, back);
    // Without pacing, the bytes are already due.
    if (simplex.uart.timeMs(0) <= nowMs) this.runStages();
  }

  private advance(nowMs: number): void {
    if (nowMs === this.nowMs) return;
    if (!(nowMs > this.nowMs && Number.isFinite(nowMs))) {
      throw new RangeError(`the ether's time must run forward from ${this.nowMs} ms, not to ${nowMs}`);
    }
    this.nowMs = nowMs;
    this.runStages();
  }

  private runStages(): void {
    const { up, down, nowMs } = this;
    for (const simplex of this.all) simplex.feedRadio(nowMs);
    if (this.frequency) {
      this.frequency.advance(nowMs);
    } else if (this.timeDivision) {
      this.timeDivision.advance(nowMs);
    } else {
      up.transmitter.sendUntil(nowMs);
      down.transmitter.sendUntil(nowMs);
    }
    for (const simplex of this.all) simplex.settle(nowMs);
    for (const simplex of this.unread) simplex.receiver.read(nowMs);
  }
}
