/**
 * One aircraft's fixes, in the order of their times however they arrived, in bounded memory.
 *
 * Each fix has a weight: how far from the line it would lie if it were left out (Douglas and Peucker, 1973).
 * An outline of any size is then the heaviest fixes, found in one pass.
 */

import { countLeading } from "../collections.js";
import { type Fix, longitudeNear, METRES_PER_DEGREE, RADIANS_PER_DEGREE } from "../position/geo.js";

const enum Cell {
  Time,
  Latitude,
  Longitude,
  Altitude,
  Heading,
  Weight,
  Count,
}

/** 12 MiB: seven hours at 10 Hz. */
const DEFAULT_CAPACITY = 2 ** 18;
const FIRST_CAPACITY = 256;
/** Fixes are weighed so many at a time, so that a new one costs only its own stretch. */
const STRETCH = 512;
const STRETCHES_AT_ONCE = 8;
/** A pause is a gap when it is this many times the intervals around it, within these bounds. */
const GAP_INTERVALS = 4;
const SHORTEST_GAP_MS = 5000;
const LONGEST_INTERVAL_MS = 20 * 60_000;
/** Weights are kept as whole steps of a quarter octave, from a centimetre up. */
const WEIGHT_STEPS = 128;
const HEAVIEST = WEIGHT_STEPS - 1;

export interface OutlinePoint extends Fix {
  /** There was no fix for a while before this one. */
  afterGap: boolean;
}

export class FixTrack {
  count = 0;
  /** Older fixes closer in time than this were dropped to make room. */
  thinnedToMs = 0;
  private cells = new Float64Array(0);
  private weighedCount = 0;

  constructor(private readonly capacity = DEFAULT_CAPACITY) {}

  add({ timeMs, latitude, longitude, altitude = NaN, heading = NaN }: Fix): void {
    if (this.count * Cell.Count === this.cells.length) this.makeRoom();
    const row = this.countUpTo(timeMs);
    this.cells.copyWithin((row + 1) * Cell.Count, row * Cell.Count, this.count++ * Cell.Count);
    this.cells.set([timeMs, latitude, longitude, altitude, heading], row * Cell.Count);
    // It may also change whether the intervals just before it are gaps.
    this.weighedCount = Math.min(this.weighedCount, Math.max(0, row - 4));
  }

  get first(): Fix | undefined {
    return this.count > 0 ? this.fixIn(0) : undefined;
  }

  /** The last fix at or before a time. */
  at(timeMs: number): Fix | undefined {
    const row = this.countUpTo(timeMs) - 1;
    return row < 0 ? undefined : this.fixIn(row);
  }

  /** How long after the last fix up to `timeMs` the next is overdue. */
  patienceMs(timeMs: number): number {
    return this.longestIntervalMs(this.countUpTo(timeMs));
  }

  /** Every fix, a stretch without gaps at a time. */
  *segments(): Generator<Iterable<Fix>> {
    for (let start = 0, end = 1; start < this.count; end++) {
      if (end < this.count && !this.isAfterGap(end)) continue;
      const [from, to] = [start, end];
      yield { [Symbol.iterator]: () => this.fixesIn(from, to) };
      start = end;
    }
  }

  /** Does a few milliseconds of what `outline` would have to do first. False once nothing is left. */
  weighSome(): boolean {
    let start = this.weighedCount - (this.weighedCount % STRETCH);
    if (this.weighedCount === this.count) return false;
    const end = Math.min(start + STRETCHES_AT_ONCE * STRETCH + 1, this.count);
    for (let row = start; row < end; row++) {
      const isEnd = row % STRETCH === 0 || row === end - 1;
      if (!isEnd && !this.isAfterGap(row) && !this.isAfterGap(row + 1)) continue;
      this.cells[row * Cell.Count + Cell.Weight] = HEAVIEST;
      this.weighBetween(start, row, HEAVIEST - 1);
      start = row;
    }
    this.weighedCount = end;
    return end < this.count;
  }

  /** At most `most` fixes that keep the track's shape. The first and the last are among them. */
  outline(most: number): OutlinePoint[] {
    while (this.weighSome());
    const counts = new Uint32Array(WEIGHT_STEPS);
    for (let row = 0; row < this.count; row++) counts[this.cell(row, Cell.Weight)]++;
    let [lightest, room] = [HEAVIEST, most - 2];
    while (lightest > 0 && counts[lightest] <= room) room -= counts[lightest--];
    // Of the lightest weight that is taken, only an even share fits. Fixes that add nothing are left out.
    const share = lightest === 0 ? 0 : room / counts[lightest];

    const points: OutlinePoint[] = [];
    let [owed, afterGap] = [0, false];
    for (let row = 0; row < this.count; row++) {
      const weight = this.cell(row, Cell.Weight);
      afterGap ||= weight === HEAVIEST && this.isAfterGap(row);
      if (weight === lightest) owed += share;
      if (owed >= 1) owed--;
      else if (weight <= lightest && row > 0 && row < this.count - 1) continue;
      points.push({ ...this.fixIn(row), afterGap });
      afterGap = false;
    }
    return points;
  }

  private cell(row: number, cell: Cell): number {
    return this.cells[row * Cell.Count + cell];
  }

  private fixIn(row: number): Fix {
    const known = (value: number): number | undefined => (Number.isNaN(value) ? undefined : value);
    return {
      timeMs: this.cell(row, Cell.Time),
      latitude: this.cell(row, Cell.Latitude),
      longitude: this.cell(row, Cell.Longitude),
      altitude: known(this.cell(row, Cell.Altitude)),
      heading: known(this.cell(row, Cell.Heading)),
    };
  }

  private *fixesIn(from: number, to: number): Generator<Fix> {
    for (let row = from; row < to; row++) yield this.fixIn(row);
  }

  private countUpTo(timeMs: number): number {
    return countLeading(this.count, (row) => this.cell(row, Cell.Time) <= timeMs);
  }

  private intervalBefore(row: number): number {
    return row < 1 || row >= this.count ? 0 : this.cell(row, Cell.Time) - this.cell(row - 1, Cell.Time);
  }

  /** By the second longest interval nearby, since the longest may be another gap. */
  private longestIntervalMs(row: number): number {
    const nearby = [-2, -1, 1, 2].map((offset) => this.intervalBefore(row + offset)).sort((a, b) => b - a);
    return Math.min(Math.max(GAP_INTERVALS * nearby[1], SHORTEST_GAP_MS), LONGEST_INTERVAL_MS);
  }

  private isAfterGap(row: number): boolean {
    const intervalMs = this.intervalBefore(row);
    return intervalMs > SHORTEST_GAP_MS && intervalMs > this.longestIntervalMs(row);
  }

  private makeRoom(): void {
    if (this.count < this.capacity) {
      const larger = new Float64Array(Math.min(2 * this.count || FIRST_CAPACITY, this.capacity) * Cell.Count);
      larger.set(this.cells);
      this.cells = larger;
      return;
    }
    // The newest quarter stays exact.
    const older = Math.floor(this.count * 0.75);
    const exact = this.count - older;
    for (let spacingMs = this.thinnedToMs || 20; this.count > this.capacity * 0.8; spacingMs *= 2) {
      this.thinnedToMs = spacingMs;
      let kept = 1;
      for (let row = 1; row < this.count; row++) {
        const isClose = this.cell(row, Cell.Time) - this.cell(kept - 1, Cell.Time) < spacingMs;
        const isBeforePause = this.intervalBefore(row + 1) > Math.max(2 * spacingMs, SHORTEST_GAP_MS);
        if (isClose && !isBeforePause && row < this.count - exact) continue;
        this.cells.copyWithin(kept++ * Cell.Count, row * Cell.Count, (row + 1) * Cell.Count);
      }
      this.count = kept;
    }
    this.weighedCount = 0;
  }

  /** Measures from where a steady flight would be at the same moment, so that a hover keeps its ends too. */
  private weighBetween(first: number, last: number, heaviest: number): void {
    if (last - first < 2) return;
    const origin = this.fixIn(first);
    const squeeze = Math.cos(origin.latitude * RADIANS_PER_DEGREE);
    const north = (row: number): number => this.cell(row, Cell.Latitude) - origin.latitude;
    const east = (row: number): number =>
      longitudeNear(this.cell(row, Cell.Longitude) - origin.longitude, 0) * squeeze;
    const [allNorth, allEast] = [north(last), east(last)];
    const spanMs = this.cell(last, Cell.Time) - origin.timeMs || 1;
    let [farthest, mostSquared] = [(first + last) >> 1, 0];
    for (let row = first + 1; row < last; row++) {
      const share = (this.cell(row, Cell.Time) - origin.timeMs) / spanMs;
      const squared = (north(row) - share * allNorth) ** 2 + (east(row) - share * allEast) ** 2;
      if (squared <= mostSquared) continue;
      farthest = row;
      mostSquared = squared;
    }
    const centimetres = Math.sqrt(mostSquared) * METRES_PER_DEGREE * 100;
    const weight = Math.min(Math.max(Math.ceil(4 * Math.log2(centimetres)), 0), heaviest);
    this.cells[farthest * Cell.Count + Cell.Weight] = weight;
    this.weighBetween(first, farthest, weight);
    this.weighBetween(farthest, last, weight);
  }
}
