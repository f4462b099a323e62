/** Radios drawn at random: the figures beside their targets, and the worst runs by seed. */

import { oneWayBytesPerSecond, randomRadio } from "../../ether/index.js";
import { describeModulation } from "../../scenario/radio.js";
import { percentile } from "../../statistics.js";
import { percent, seconds, whole } from "../report.js";
import type { Suite } from "../suite.js";
import { measureShare, measureSticks } from "./any-radio.js";

const WORST_SHOWN = 6;
const TELEMETRY_TARGET_MS = 10_000;
const HEADER = ["figure", "measured"];

function describeRadio(seed: number): string {
  const radio = randomRadio(seed);
  const { baud, deaf, packetBytes, bufferBytes, delayMs, packetDrop } = radio;
  return (
    `random-${seed}: ${baud} baud, ${describeModulation(deaf.modulation)}, packet ${packetBytes}, ` +
    `buffer ${bufferBytes}, deaf ${deaf.deafBeforeMs}+${deaf.deafAfterMs} ms, delay ${delayMs} ms, ` +
    `loss ${percent(packetDrop)}, ${deaf.listenMs ? "listens, " : ""}one way ${whole(oneWayBytesPerSecond(radio))} B/s`
  );
}

export const benchShares: Suite = (report, { seeds }) => {
  const runs = seeds(100).map((seed) => ({ seed, share: measureShare(seed) }));
  report.figures.random = runs.sort((a, b) => a.share - b.share);
  const shares = runs.map((run) => run.share);
  const row = (what: string, share: number, target: number) => [
    what,
    report.atLeast(what, share, target, percent),
  ];
  report.table("random", HEADER, [
    row("share of one way, median", percentile(shares, 0.5), 0.72),
    row("share of one way, the worst radio", shares[0], 0.5),
  ]);
  for (const { seed, share } of runs.slice(0, WORST_SHOWN))
    report.say(`${percent(share)} on ${describeRadio(seed)}`);
};

export const benchSticks: Suite = (report, { seeds }) => {
  const runs = seeds(40).map((seed) => ({ seed, ...measureSticks(seed) }));
  report.figures.randomSticks = runs.sort((a, b) => b.telemetryMs - a.telemetryMs);
  const late = runs.filter((run) => run.telemetryMs > TELEMETRY_TARGET_MS);
  const lossless = runs.filter(
    ({ seed }) => !randomRadio(seed).packetDrop && !randomRadio(seed).deaf.listenMs,
  );
  const uneven = lossless.filter((run) => run.longestGapMs > 2 * run.medianGapMs + 50);
  const row = (what: string, count: number) => [what, report.atMost(what, count, 0, whole)];
  report.table("random-sticks", HEADER, [
    row(`of ${runs.length} radios, those with late telemetry`, late.length),
    row(`of ${lossless.length} lossless ones, those with a gap in the sticks`, uneven.length),
  ]);
  for (const run of new Set([...late, ...runs.slice(0, WORST_SHOWN), ...uneven])) {
    const gaps = `gaps ${whole(run.medianGapMs)} ms and at most ${whole(run.longestGapMs)}`;
    report.say(`telemetry ${seconds(run.telemetryMs)} s, ${gaps} on ${describeRadio(run.seed)}`);
  }
};
