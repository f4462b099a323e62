import type { Random } from "../random.js";
import type { DirectionCounters } from "./counters.js";
import { DEFAULT_DIRECTION } from "./settings.js";

/** A longer unit is cut here, so that a stream without delimiters cannot be held whole. */
const MAX_UNIT_BYTES = 4096;
/** With this many units held back, further ones pass untouched. */
const MAX_HELD_UNITS = 4096;
/** After this long without a byte, a unit no longer keeps held ones waiting for its end. */
const IDLE_MS = 50;

export interface ByteSink {
  accept(byte: number, atMs: number): void;
}

const enum Fate {
  Undecided,
  Pass,
  Drop,
  Duplicate,
  Reorder,
}

/**
 * Drops, duplicates and reorders whole units of a byte stream: frames, or radio packets.
 *
 * A unit's fate is drawn at its first byte, so one that passes is not delayed. Held units rejoin the
 * stream between other units.
 */
export class Shuffler {
  settings = DEFAULT_DIRECTION;
  private fate = Fate.Undecided;
  private copy: number[] = [];
  private lastMs = 0;
  /** Soonest first. */
  private readonly held: { bytes: number[]; dueMs: number }[] = [];

  constructor(
    private readonly unit: "frames" | "packets",
    private readonly random: Random,
    private readonly counters: DirectionCounters,
    private readonly sink: ByteSink,
  ) {}

  get betweenUnits(): boolean {
    return this.fate === Fate.Undecided;
  }

  push(byte: number, atMs: number): void {
    if (this.held.length > 0 || this.copy.length > 0) this.advance(atMs);
    this.lastMs = atMs;
    if (this.fate === Fate.Undecided) this.fate = this.drawFate();
    if (this.fate === Fate.Drop) return;
    if (this.fate !== Fate.Reorder) this.sink.accept(byte, atMs);
    if (this.fate !== Fate.Pass && this.copy.push(byte) === MAX_UNIT_BYTES) this.endUnit();
  }

  /** The byte last pushed was its unit's last. */
  endUnit(): void {
    if (this.copy.length > 0) this.holdCopy();
    this.fate = Fate.Undecided;
  }

  /** When `advance` next has work. */
  nextMs(): number {
    if (this.copy.length > 0) return this.lastMs + IDLE_MS;
    if (this.held.length === 0) return Infinity;
    return Math.max(this.held[0].dueMs, this.lastMs + (this.betweenUnits ? 0 : IDLE_MS));
  }

  advance(nowMs: number): void {
    for (let atMs = this.nextMs(); atMs <= nowMs; atMs = this.nextMs()) {
      if (this.copy.length > 0) {
        this.lastMs = atMs;
        this.endUnit();
      } else {
        for (const byte of this.held.shift()?.bytes ?? []) this.sink.accept(byte, atMs);
      }
    }
  }

  private drawFate(): Fate {
    const { settings } = this;
    const isFrame = this.unit === "frames";
    const counters = this.counters[this.unit];
    counters.seen++;
    if (this.happens(isFrame ? settings.frameDrop : settings.packetDrop)) {
      counters.dropped++;
      return Fate.Drop;
    }
    if (this.held.length >= MAX_HELD_UNITS) return Fate.Pass;
    if (this.happens(isFrame ? settings.frameDuplicate : settings.packetDuplicate)) {
      counters.duplicated++;
      return Fate.Duplicate;
    }
    if (this.happens(isFrame ? settings.frameReorder : settings.packetReorder)) {
      counters.reordered++;
      return Fate.Reorder;
    }
    return Fate.Pass;
  }

  private happens(chance: number): boolean {
    return chance > 0 && this.random() < chance;
  }

  private holdCopy(): void {
    const longestMs = this.fate === Fate.Reorder ? this.settings.reorderMs : this.settings.duplicateMs;
    const dueMs = this.lastMs + this.random() * longestMs;
    const place = this.held.findLastIndex((unit) => unit.dueMs <= dueMs) + 1;
    this.held.splice(place, 0, { bytes: this.copy, dueMs });
    this.copy = [];
  }
}
