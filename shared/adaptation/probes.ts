/** Polls that the ground sends across one turn of the aircraft's, to see whether its radio hears while it sends. */

import { Turn } from "../link/control.js";
import { FAST_AIR_DUTY, type Probing } from "./duplex-test.js";
import { POLL_BYTES, type TurnTiming } from "./turn-timing.js";

/** Enough for a verdict if all pass, on air that a turn fills and on faster air. */
const PROBES = { slowAir: 5, fastAir: 9 };
/** They are about this far apart, in time and in their own lengths. */
const GAP_MS = 12;
const GAP_LENGTHS = 2.5;
/** On slow air, where each is a packet of its own, one takes up to this many times its length. */
const AIR_LENGTHS = 2.5;

export class Probes implements Probing {
  count = 0;
  readonly duty: number;
  lastMs = Infinity;
  turnHeard = false;
  /** When the next is to leave. */
  dueMs = Infinity;

  constructor(private readonly timing: TurnTiming) {
    this.duty = timing.fillsAir ? 1 : FAST_AIR_DUTY;
  }

  /** What they all take on the wire. */
  get bytes(): number {
    return this.planned * POLL_BYTES;
  }

  /** A turn of this size lasts until they have all crossed it. */
  get crossedBytes(): number {
    const { timing } = this;
    return Math.max(
      timing.fillsAir ? AIR_LENGTHS * this.bytes : Turn.FirstLeastBytes,
      (timing.rate * (this.planned + 2) * this.gapMs) / 1000,
    );
  }

  /** The aircraft is expected to start sending at `atMs`. */
  aimAt(atMs: number): void {
    this.dueMs = atMs + this.gapMs / 2;
  }

  /** `draw` gives numbers in [0, 1) for uneven gaps, so that probes cannot keep falling between packets. */
  noteSent(nowMs: number, draw: () => number): void {
    this.dueMs = ++this.count < this.planned ? nowMs + this.gapMs * (0.75 + draw() / 2) : Infinity;
    if (this.count === this.planned) this.lastMs = nowMs;
  }

  private get planned(): number {
    return this.timing.fillsAir ? PROBES.slowAir : PROBES.fastAir;
  }

  private get gapMs(): number {
    return Math.max(GAP_MS, GAP_LENGTHS * this.timing.lineMs(POLL_BYTES));
  }
}
