/**
 * Keeps one aircraft's times in order when a station's clock is wrong. A time that lies in the fleet's future, or
 * well before news that came earlier, would hide every later sample. That station's times are then shifted onto the
 * fleet's clock. Being old is no fault in itself: the message may have waited at the broker.
 */

import { BoundedMap, getOrAdd } from "../collections.js";
import type { Merged } from "./merger.js";
import type { Origin } from "./published.js";

const MAX_STATIONS = 32;
const MAX_AHEAD_MS = 5000;
/** One station's network may be this much slower than another's. */
const MAX_BEHIND_MS = 30_000;

export class StationClocks {
  private readonly shifts = new BoundedMap<string, { ms: number; run?: string }>(MAX_STATIONS);
  private newestMs = 0;

  recall({ kind, station, heardMs = 0, shiftMs = 0 }: Merged): void {
    if (kind !== "status" || !station) return;
    this.shifts.set(station, { ms: shiftMs });
    this.newestMs = heardMs + shiftMs;
  }

  /** Takes a message that is news. Returns the station's shift, if that has changed. */
  watch({ station, run }: Origin, { kind, timeMs, heardMs = 0 }: Merged): number | undefined {
    // Definitions are repeated, with their first time.
    if (!station || kind === "definitions") return undefined;
    const shift = getOrAdd(this.shifts, station, () => ({ ms: 0 }));
    const shiftedMs = heardMs + shift.ms;
    // Within a run, a station's times never go back.
    const isBehind = run !== shift.run && shiftedMs < this.newestMs - MAX_BEHIND_MS;
    const isWrong = isBehind || shiftedMs > timeMs + MAX_AHEAD_MS;
    shift.run = run;
    if (isWrong) shift.ms = Math.abs(timeMs - heardMs) > MAX_AHEAD_MS ? Math.round(timeMs - heardMs) : 0;
    this.newestMs = Math.max(this.newestMs, heardMs + shift.ms);
    return isWrong ? shift.ms : undefined;
  }

  correct(station: string, entry: Merged): void {
    const shiftMs = this.shifts.get(station)?.ms;
    // What comes late may be from before the clock was put back.
    if (!shiftMs || (entry.heardMs ?? 0) + shiftMs > entry.timeMs + MAX_AHEAD_MS) return;
    entry.shiftMs = shiftMs;
    if ("sampleMs" in entry) entry.sampleMs += shiftMs;
    if (entry.kind === "loss" && entry.gap)
      entry.gap = { fromMs: entry.gap.fromMs + shiftMs, toMs: entry.gap.toMs + shiftMs };
  }
}
