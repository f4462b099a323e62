/** A measurement as a table for people, and as a radio profile for scenarios. */

import { stringify } from "yaml";
import { describeRadio, stickWarning } from "../../shared/path/findings.js";
import { PATH_LIMITS, uartBytesPerSecond } from "../ether/index.js";
import { showDuration, showShare, tidy } from "../scenario/quantities.js";
import { showSettings } from "../scenario/radio.js";
import { round } from "../statistics.js";
import { BLOCK_BYTES } from "./blocks.js";
import type { Measurement, PathMeasurement } from "./probe.js";

/** Less than this is as likely the computer's own timing as the radio's. */
const MIN_JITTER_MS = 5;

export function profileYaml({ baud, turnMs, link, up, down }: Measurement, description: string): string {
  if (link?.takesTurns === false) {
    const uartRate = uartBytesPerSecond(baud);
    // Such a radio takes a whole packet in before it sends it, and the far one hands it on only after that.
    const blockMs = (1000 * BLOCK_BYTES) / uartRate;
    const airRate =
      down.airBytesPerSecond ??
      Math.max(uartRate, (1000 * BLOCK_BYTES) / Math.max(1, down.delayMs - blockMs));
    const [upward, downward] = [up, down].map((path) =>
      pathProfile({
        ...path,
        airBytesPerSecond: undefined,
        delayMs: 0,
        jitterMs: 0,
        packetBytes: (path.airBytesPerSecond && path.burstBytes) || path.packetBytes,
      }),
    );
    return stringify({
      description,
      baud,
      deaf: { airRate: `${Math.ceil(airRate)} B/s` },
      up: upward,
      down: downward,
    });
  }
  const turn = turnMs === undefined ? undefined : showDuration(Math.round(turnMs));
  return stringify({ description, baud, turn, up: pathProfile(up), down: pathProfile(down) });
}

function pathProfile(path: PathMeasurement): Record<string, string | boolean> {
  const whole = (value: number | undefined): number | undefined => value && Math.ceil(value);
  const rate = (value: number): number | undefined => (value > 0 ? tidy(value, 3) : undefined);
  return showSettings({
    delayMs: round(path.delayMs),
    jitterMs: path.jitterMs >= MIN_JITTER_MS ? Math.round(path.jitterMs) : undefined,
    airBytesPerSecond: whole(path.airBytesPerSecond),
    bufferBytes: path.bufferBytes && Math.min(Math.ceil(path.bufferBytes), PATH_LIMITS.bufferBytes[1]),
    packetBytes: path.packetBytes && Math.min(path.packetBytes, PATH_LIMITS.packetBytes[1]),
    packetDrop: rate(path.packetLoss),
    byteLoss: rate(path.byteLoss),
    bitErrorRate: rate(path.bitErrorRate),
  });
}

const ROWS: [string, (path: PathMeasurement) => string][] = [
  ["throughput, alone", (path) => `${Math.round(path.throughputBytesPerSecond)} B/s`],
  ["throughput, both at once", (path) => `${Math.round(path.sharedThroughputBytesPerSecond)} B/s`],
  [
    "air rate",
    (path) =>
      path.airBytesPerSecond ? `${Math.round(path.airBytesPerSecond)} B/s` : "keeps up with the UART",
  ],
  ["buffer", (path) => (path.bufferBytes ? `${Math.round(path.bufferBytes)} bytes` : "never filled")],
  ["delay", (path) => `${round(path.delayMs)} ms, jitter ${round(path.jitterMs)} ms`],
  ["loss", (path) => `${showShare(tidy(path.packetLoss + path.byteLoss, 3))} (${path.gaps} gaps)`],
  [
    "bit error rate",
    (path) => `${path.wrongBits > 0 ? path.bitErrorRate.toExponential(2) : 0} (${path.wrongBits} bits)`,
  ],
  ["blocks out of order", (path) => String(path.blocksOutOfOrder)],
];

export function measurementLines({ turnMs, link, up, down }: Measurement): string[] {
  const duplex =
    turnMs === undefined ? "Full duplex." : `Half duplex, in turns of about ${Math.round(turnMs)} ms.`;
  const warning = link && stickWarning(link);
  const row = (...cells: string[]): string =>
    cells
      .map((cell) => cell.padEnd(28))
      .join("")
      .trimEnd();
  return [
    row("", "up", "down"),
    ...ROWS.map(([name, show]) => row(name, show(up), show(down))),
    link?.takesTurns === false ? "Deaf while it sends." : duplex,
    link ? `For Kiteline, ${describeRadio(link)}.` : "Kiteline's link did not come up over these radios.",
    ...(warning ? [`Warning: ${warning}.`] : []),
  ];
}
