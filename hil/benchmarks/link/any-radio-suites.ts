/** The figures of `any-radio.ts` beside their targets, with the worst runs by seed. */

import { oneWayBytesPerSecond, randomRadio } from "../../ether/index.js";
import { describeModulation } from "../../scenario/radio.js";
import { percentile } from "../../statistics.js";
import { percent, type Report, type Show, seconds, whole } from "../report.js";
import type { Choices } from "../suite.js";
import {
  measureAirFalling,
  measureListening,
  measureNoiseBeginning,
  measurePausing,
  measureShare,
  measureSticks,
} from "./any-radio.js";

const WORST_SHOWN = 6;
const TELEMETRY_TARGET_MS = 10_000;
const LIGHT_LOAD_BYTES_PER_SECOND = 800;
const HEADER = ["figure", "measured"];

type Bound = "atLeast" | "atMost";

function row(
  report: Report,
  what: string,
  value: number,
  bound: Bound,
  target: number,
  show: Show,
): string[] {
  return [what, report[bound](what, value, target, show)];
}

function describeRadio(seed: number): string {
  const radio = randomRadio(seed);
  const { baud, deaf, packetBytes, bufferBytes, delayMs, packetDrop } = radio;
  return (
    `random-${seed}: ${baud} baud, ${describeModulation(deaf.modulation)}, packet ${packetBytes}, ` +
    `buffer ${bufferBytes}, deaf ${deaf.deafBeforeMs}+${deaf.deafAfterMs} ms, delay ${delayMs} ms, ` +
    `loss ${percent(packetDrop)}, ${deaf.listenMs ? "listens, " : ""}one way ${whole(oneWayBytesPerSecond(radio))} B/s`
  );
}

export function benchShares(report: Report, { seeds }: Choices): void {
  const runs = seeds(100).map((seed) => ({ seed, share: measureShare(seed) }));
  report.figures.random = runs.sort((a, b) => a.share - b.share);
  const shares = runs.map((run) => run.share);
  report.table("random", HEADER, [
    row(report, "share of one way, median", percentile(shares, 0.5), "atLeast", 0.72, percent),
    row(report, "share of one way, the worst radio", shares[0], "atLeast", 0.5, percent),
  ]);
  for (const { seed, share } of runs.slice(0, WORST_SHOWN))
    report.say(`${percent(share)} on ${describeRadio(seed)}`);
}

export function benchSticks(report: Report, { seeds }: Choices): void {
  const runs = seeds(40).map((seed) => ({ seed, ...measureSticks(seed) }));
  report.figures.randomSticks = runs.sort((a, b) => b.telemetryMs - a.telemetryMs);
  const late = runs.filter((run) => run.telemetryMs > TELEMETRY_TARGET_MS);
  const lossless = runs.filter(
    ({ seed }) => !randomRadio(seed).packetDrop && !randomRadio(seed).deaf.listenMs,
  );
  const uneven = lossless.filter((run) => run.longestGapMs > 2 * run.medianGapMs + 50);
  report.table("random-sticks", HEADER, [
    row(report, `of ${runs.length} radios, those with late telemetry`, late.length, "atMost", 0, whole),
    row(
      report,
      `of ${lossless.length} lossless ones, those with a gap in the sticks`,
      uneven.length,
      "atMost",
      0,
      whole,
    ),
  ]);
  for (const run of new Set([...late, ...runs.slice(0, WORST_SHOWN), ...uneven])) {
    const gaps = `gaps ${whole(run.medianGapMs)} ms and at most ${whole(run.longestGapMs)}`;
    report.say(`telemetry ${seconds(run.telemetryMs)} s, ${gaps} on ${describeRadio(run.seed)}`);
  }
}

type Change = [measure: (seed: number) => number, bound: Bound, target: number, show: Show];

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

export function benchChanges(report: Report, { only, seeds }: Choices): void {
  const rows = only(Object.keys(CHANGES)).map((name) => {
    const [measure, bound, target, show] = CHANGES[name];
    const values = seeds().map(measure);
    const worst = bound === "atLeast" ? Math.min(...values) : Math.max(...values);
    report.figures[name] = values;
    const seed = seeds()[values.indexOf(worst)];
    return [...row(report, name, worst, bound, target, show), String(seed), show(percentile(values, 0.5))];
  });
  report.table("changes", ["figure", "worst", "its seed", "median"], rows);
}
