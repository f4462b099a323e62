/** A measurement as a table for people, and as a radio profile for scenarios. */

import { stringify } from "yaml";
import { describeRadio, stickWarning } from "../../shared/path/findings.js";
import { SETTING_LIMITS, uartBytesPerSecond } from "../ether/index.js";
import { showDuration, showShare, tidy } from "../scenario/quantities.js";
import { showSettings } from "../scenario/radio.js";
import { round } from "../statistics.js";
import { BLOCK_BYTES, blockMs } from "./blocks.js";
import type { DirectionMeasurement, Measurement } from "./probe.js";

/** Less than this is as likely the computer's own timing as the radio's. */
const MIN_JITTER_MS = 5;

export function profileYaml({ baud, deaf, turnMs, up, down }: Measurement, description: string): string {
  const turn = turnMs === undefined ? undefined : showDuration(Math.round(turnMs));
  const air = deaf ? { airRate: `${Math.ceil(deafAirRate(down, baud))} B/s` } : undefined;
  const [upward, downward] = [up, down].map((way) => directionProfile(deaf ? withoutAir(way) : way));
  return stringify({ description, baud, turn, deaf: air, up: upward, down: downward });
}

/** Such a radio takes a whole packet in before it sends it, and the far one hands it on only after that. */
function deafAirRate({ airBytesPerSecond, delayMs }: DirectionMeasurement, baud: number): number {
  const uartRate = uartBytesPerSecond(baud);
  const airMs = Math.max(1, delayMs - blockMs(uartRate));
  return airBytesPerSecond ?? Math.max(uartRate, (1000 * BLOCK_BYTES) / airMs);
}

/** A deaf radio's air rate accounts for all its timing. */
function withoutAir(way: DirectionMeasurement): DirectionMeasurement {
  const packetBytes = (way.airBytesPerSecond && way.burstBytes) || way.packetBytes;
  return { ...way, airBytesPerSecond: undefined, delayMs: 0, jitterMs: 0, packetBytes };
}

function directionProfile(way: DirectionMeasurement): Record<string, string | boolean> {
  const whole = (value: number | undefined): number | undefined => value && Math.ceil(value);
  const rate = (value: number): number | undefined => (value > 0 ? tidy(value, 3) : undefined);
  return showSettings({
    delayMs: round(way.delayMs),
    jitterMs: way.jitterMs >= MIN_JITTER_MS ? Math.round(way.jitterMs) : undefined,
    airBytesPerSecond: whole(way.airBytesPerSecond),
    bufferBytes: way.bufferBytes && Math.min(Math.ceil(way.bufferBytes), SETTING_LIMITS.bufferBytes[1]),
    packetBytes: way.packetBytes && Math.min(way.packetBytes, SETTING_LIMITS.packetBytes[1]),
    packetDrop: rate(way.packetLoss),
    byteLoss: rate(way.byteLoss),
    bitErrorRate: rate(way.bitErrorRate),
  });
}

/** One direction's cells, by their rows' names. */
function columnOf(way: DirectionMeasurement): Record<string, string> {
  return {
    "throughput, alone": `${Math.round(way.throughputBytesPerSecond)} B/s`,
    "throughput, both at once": `${Math.round(way.sharedThroughputBytesPerSecond)} B/s`,
    "air rate": way.airBytesPerSecond ? `${Math.round(way.airBytesPerSecond)} B/s` : "keeps up with the UART",
    buffer: way.bufferBytes ? `${Math.round(way.bufferBytes)} bytes` : "never filled",
    delay: `${round(way.delayMs)} ms, jitter ${round(way.jitterMs)} ms`,
    loss: `${showShare(tidy(way.packetLoss + way.byteLoss, 3))} (${way.gaps} gaps)`,
    "bit error rate": `${way.wrongBits > 0 ? way.bitErrorRate.toExponential(2) : 0} (${way.wrongBits} bits)`,
    "blocks out of order": String(way.blocksOutOfOrder),
  };
}

export function measurementLines({ deaf, turnMs, link, up, down }: Measurement): string[] {
  const duplex =
    turnMs === undefined ? "Full duplex." : `Half duplex, in turns of about ${Math.round(turnMs)} ms.`;
  const warning = link && stickWarning(link);
  const [upward, downward] = [up, down].map(columnOf);
  const row = (name: string, left: string, right: string): string =>
    name.padEnd(28) + left.padEnd(28) + right;
  return [
    row("", "up", "down"),
    ...Object.keys(upward).map((name) => row(name, upward[name], downward[name])),
    deaf ? "Deaf while it sends." : duplex,
    link ? `For Kiteline, ${describeRadio(link)}.` : "Kiteline's link did not come up over these radios.",
    ...(warning ? [`Warning: ${warning}.`] : []),
  ];
}
