/** Radios that change in flight, and ends that are late: each figure's worst seed beside its target. */

import type { Role } from "../../../shared/types.js";
import { DEAF_PROFILES, type DirectionSettings, PROFILES, type Radio } from "../../ether/index.js";
import { percentile } from "../../statistics.js";
import { percent, type Show, seconds, whole } from "../report.js";
import type { Suite } from "../suite.js";
import {
  flySteady,
  gapsMs,
  goodput,
  LONGEST_PAUSE_MS,
  openPair,
  pauseOften,
  RUN_MS,
  SETTLE_MS,
} from "./any-radio.js";
import { flyCommands } from "./turns.js";

const CHANGE_MS = 60_000;
const LIGHT_LOAD_BYTES_PER_SECOND = 800;

/** Flies saturated, and gives the time at which each message arrived. */
function flyThrough(radio: Radio, change: Partial<DirectionSettings>, seed: number, runMs: number): number[] {
  const pair = openPair(radio, seed);
  pair.at(CHANGE_MS, () => pair.configure("both", change));
  return flyCommands(pair, runMs).arrivalsMs;
}

/** The share of its goodput that `hc12-57600` keeps over the two minutes after bit errors begin. */
function measureNoiseBeginning(seed: number): number {
  const arrivalsMs = flyThrough(DEAF_PROFILES["hc12-57600"], { bitErrorRate: 3e-3 }, seed, RUN_MS);
  return goodput(arrivalsMs, CHANGE_MS, RUN_MS) / goodput(arrivalsMs, SETTLE_MS, CHANGE_MS);
}

/** The longest that nothing arrives in the four minutes after the air falls from `e32-9.6k` to `e32-1.2k`. */
function measureAirFalling(seed: number): number {
  const runMs = 5 * CHANGE_MS;
  const { modulation } = DEAF_PROFILES["e32-1.2k"].deaf ?? {};
  const arrivalsMs = flyThrough(DEAF_PROFILES["e32-9.6k"], { modulation }, seed, runMs);
  return percentile(gapsMs(arrivalsMs, CHANGE_MS, runMs), 1);
}

/** The time within which 95% of 64 B/s arrives, on an `e32-2.4k` that listens before it talks. */
function measureListening(seed: number): number {
  const radio = DEAF_PROFILES["e32-2.4k"];
  const deaf = radio.deaf && { ...radio.deaf, listenMs: 10 };
  return flySteady(openPair({ ...radio, deaf }, seed), 64, 5 * CHANGE_MS);
}

/** The least that `erase-5` is believed to carry while one end pauses, saturated or at `bytesPerSecond`. */
function measurePausing(seed: number, role: Role, bytesPerSecond?: number): number {
  const pair = openPair(PROFILES["erase-5"], seed);
  const { ground } = pair;
  let least = Infinity;
  pauseOften(pair, role);
  pair.every(LONGEST_PAUSE_MS, () => {
    least = Math.min(least, ground.endpoint.status(ground.clockMs()).radio?.bytesPerSecond ?? Infinity);
  });
  if (bytesPerSecond) flySteady(pair, bytesPerSecond, 2 * CHANGE_MS);
  else flyCommands(pair, 2 * CHANGE_MS);
  // A link that never says what the air carries has no figure to pass with.
  return least === Infinity ? 0 : least;
}

type Change = [measure: (seed: number) => number, bound: "atLeast" | "atMost", target: number, show: Show];

const CHANGES: Record<string, Change> = {
  "bit errors begin: goodput kept": [measureNoiseBeginning, "atLeast", 0.5, percent],
  "the air rate falls: longest silence, s": [measureAirFalling, "atMost", 25_000, seconds],
  "the radio listens first: 95% of telemetry within, s": [measureListening, "atMost", 6000, seconds],
};
for (const role of ["aircraft", "ground"] as const) {
  for (const load of [undefined, LIGHT_LOAD_BYTES_PER_SECOND]) {
    const name = `the ${role} pauses, ${load ? `at ${load} B/s` : "saturated"}: least rate believed, B/s`;
    CHANGES[name] = [(seed) => measurePausing(seed, role, load), "atLeast", 2000, whole];
  }
}

export const benchChanges: Suite = (report, { only, seeds }) => {
  const rows = only(CHANGES).map(([name, [measure, bound, target, show]]) => {
    const values = seeds().map(measure);
    const worst = bound === "atLeast" ? Math.min(...values) : Math.max(...values);
    report.figures[name] = values;
    const seed = seeds()[values.indexOf(worst)];
    return [name, report[bound](name, worst, target, show), String(seed), show(percentile(values, 0.5))];
  });
  report.table("changes", ["figure", "worst", "its seed", "median"], rows);
};
