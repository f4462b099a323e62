/**
 * The aircraft's clock as a listener sees it, from one direction alone.
 *
 * - The promptest stamp of every few seconds is kept. The rate is the median of the slopes between those (Sen,
 *   1968), so that a spell of delay does not pass for drift.
 * - The least delay is the least of those kept, so after a jump of either clock it is found again.
 */

import type { Session } from "../link/session.js";
import { Timing } from "../link/wire.js";
import type { AircraftClock } from "../types.js";
import { FASTEST_RATE, SLOWEST_RATE } from "./clock-fit.js";

const SPELL_MS = 2000;
const SPELLS_KEPT = 12;
/** The floor's own forgetting covers less than this. */
const RATE_STEP = 0.01;

interface Reading {
  stamp: number;
  atMs: number;
}

export class ListenerClock {
  rate = 1;
  /** `rate` follows this only in steps. */
  private slope = 1;
  private readonly readings: Reading[];
  private spellMs: number;
  private advancedMs: number;

  constructor(
    private readonly session: Session,
    private readonly originMs: number,
    first: Reading,
  ) {
    this.readings = [first];
    this.spellMs = this.advancedMs = first.atMs;
    session.floorMs_ = first.atMs - first.stamp * Timing.Drift;
  }

  /** Call it before anything is received. */
  advance(nowMs: number): void {
    this.session.floorMs_ += (nowMs - this.advancedMs) * (1 - this.rate);
    this.advancedMs = nowMs;
  }

  take(reading: Reading): void {
    const { readings } = this;
    const last = readings[readings.length - 1];
    if (reading.atMs < this.spellMs + SPELL_MS) {
      if (this.project(reading, last.atMs, this.rate) > last.stamp) readings[readings.length - 1] = reading;
      return;
    }
    this.spellMs = reading.atMs;
    readings.push(reading);
    if (readings.length > SPELLS_KEPT) readings.shift();
    const slopes = readings
      .flatMap((to, at) =>
        readings.slice(0, at).map((from) => (to.stamp - from.stamp) / (to.atMs - from.atMs)),
      )
      .filter((slope) => slope >= SLOWEST_RATE && slope <= FASTEST_RATE)
      .sort((a, b) => a - b);
    if (slopes.length >= 3) this.slope = slopes[slopes.length >> 1];
    if (Math.abs(this.slope - this.rate) > RATE_STEP) this.rate = this.slope;
    this.session.floorMs_ = reading.atMs - this.stampAt(reading.atMs, this.rate) * Timing.Drift;
  }

  aircraftClock(nowMs: number): AircraftClock {
    return {
      ms: (this.originMs + this.stampAt(nowMs, this.slope)) % 2 ** 32,
      earliestMs: Math.floor(this.originMs + Math.max(0, this.stampAt(nowMs, SLOWEST_RATE) - 5)) % 2 ** 32,
      rate: this.rate,
      leastRate: SLOWEST_RATE,
    };
  }

  private stampAt(nowMs: number, rate: number): number {
    return Math.max(...this.readings.map((reading) => this.project(reading, nowMs, rate)));
  }

  private project({ stamp, atMs }: Reading, toMs: number, rate: number): number {
    return stamp + (toMs - atMs) * rate;
  }
}
