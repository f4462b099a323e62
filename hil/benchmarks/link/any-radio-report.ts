/** The figures of `any-radio.ts` beside their targets. */

import { oneWayBytesPerSecond, pathSettings, randomRadio } from "../../ether/index.js";
import { table } from "../../markdown.js";
import {
  measureAirFalling,
  measureListening,
  measureNoiseBeginning,
  measurePausing,
  measureShare,
  measureSticks,
} from "./any-radio.js";
import { percentile } from "./measure.js";

const WORST_SHOWN = 6;
const TELEMETRY_TARGET_MS = 10_000;
const LIGHT_LOAD_BYTES_PER_SECOND = 800;

export interface Report {
  table: string;
  /** The worst runs, each with its seed. */
  notes: string[];
  missed: string[];
}

type Row = [what: string, figure: string, target: string, met: boolean];

function report(rows: Row[], notes: string[]): Report {
  const cells = rows.map(([what, figure, target]) => [what, figure, target]);
  const missed = rows.flatMap(([what, figure, target, met]) =>
    met ? [] : `${what}: ${figure}, target ${target}`,
  );
  return { table: table(["figure", "measured", "target"], cells), notes, missed };
}

const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
const seconds = (ms: number): string => (ms === Infinity ? "never" : `${(ms / 1000).toFixed(1)} s`);

export function describeRandomRadio(seed: number): string {
  const radio = randomRadio(seed);
  const { modulation, packetBytes, bufferBytes, delayMs, packetDrop } = pathSettings(radio, "down");
  const { deafBeforeMs, deafAfterMs, listenMs } = radio.deaf ?? {};
  const air =
    modulation && "bandwidthHz" in modulation
      ? `SF${modulation.spreadingFactor} at ${modulation.bandwidthHz / 1000} kHz`
      : `${modulation?.bitsPerSecond} bit/s`;
  return (
    `seed ${seed}: ${radio.baud} baud, ${air}, packet ${packetBytes}, buffer ${bufferBytes}, ` +
    `deaf ${deafBeforeMs}+${deafAfterMs} ms, delay ${delayMs} ms, loss ${percent(packetDrop)}, ` +
    `${listenMs === undefined ? "" : "listens, "}one way ${oneWayBytesPerSecond(radio).toFixed(0)} B/s`
  );
}

export function reportShares(seeds: number[]): Report {
  const runs = seeds.map((seed) => ({ seed, share: measureShare(seed) })).sort((a, b) => a.share - b.share);
  const shares = runs.map((run) => run.share);
  const median = percentile(shares, 0.5);
  return report(
    [
      [`share of one way, median of ${seeds.length} radios`, percent(median), "72%", median >= 0.72],
      ["share of one way, the worst radio", percent(shares[0]), "50%", shares[0] >= 0.5],
    ],
    runs.slice(0, WORST_SHOWN).map(({ seed, share }) => `${percent(share)} on ${describeRandomRadio(seed)}`),
  );
}

export function reportSticks(seeds: number[]): Report {
  const runs = seeds.map((seed) => ({ seed, ...measureSticks(seed) }));
  runs.sort((a, b) => b.telemetryMs - a.telemetryMs);
  const late = runs.filter((run) => run.telemetryMs > TELEMETRY_TARGET_MS);
  const lossless = runs.filter(
    ({ seed }) => !randomRadio(seed).packetDrop && !randomRadio(seed).deaf?.listenMs,
  );
  const uneven = lossless.filter((run) => run.longestGapMs > 2 * run.medianGapMs + 50);
  return report(
    [
      [
        "radios on which 95% of telemetry takes over 10 s",
        `${late.length} of ${runs.length}`,
        "0",
        !late.length,
      ],
      [
        "lossless radios with a long gap between sticks",
        `${uneven.length} of ${lossless.length}`,
        "0",
        !uneven.length,
      ],
    ],
    [...new Set([...late, ...runs.slice(0, WORST_SHOWN), ...uneven])].map(
      ({ seed, telemetryMs, medianGapMs, longestGapMs }) =>
        `telemetry ${seconds(telemetryMs)}, gaps ${medianGapMs.toFixed(0)} ms and at most ${longestGapMs.toFixed(0)} on ${describeRandomRadio(seed)}`,
    ),
  );
}

/** Each figure is that of the worst seed. */
export function reportChanges(seeds: number[]): Report {
  const notes: string[] = [];
  const row = (
    what: string,
    measure: (seed: number) => number,
    show: (value: number) => string,
    target: { least: number } | { most: number },
  ): Row => {
    const values = seeds.map(measure);
    notes.push(`${what}: ${values.map((value, at) => `${show(value)} (seed ${seeds[at]})`).join(", ")}`);
    return "least" in target
      ? [what, show(Math.min(...values)), show(target.least), Math.min(...values) >= target.least]
      : [what, show(Math.max(...values)), show(target.most), Math.max(...values) <= target.most];
  };
  const pausing = (["aircraft", "ground"] as const).flatMap((role) =>
    [undefined, LIGHT_LOAD_BYTES_PER_SECOND].map((load) =>
      row(
        `the ${role} pauses, ${load ? `at ${load} B/s` : "saturated"}: least rate believed`,
        (seed) => measurePausing(seed, role, load),
        (rate) => `${rate.toFixed(0)} B/s`,
        { least: 2000 },
      ),
    ),
  );
  const rows = [
    row("bit errors begin: goodput kept", measureNoiseBeginning, percent, { least: 0.5 }),
    row("the air rate falls: longest silence", measureAirFalling, seconds, { most: 25_000 }),
    row("the radio listens first: 95% of telemetry within", measureListening, seconds, { most: 6000 }),
  ];
  return report([...rows, ...pausing], notes);
}
