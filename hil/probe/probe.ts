/** Measures a pair of radios: each direction alone, with lone blocks, a flood and a steady stream, then both at once. */

import type { RadioFindings } from "../../shared/path/findings.js";
import { DIRECTIONS, type Direction, uartBytesPerSecond } from "../ether/index.js";
import { percentile, sum } from "../statistics.js";
import { blockLatenciesMs, type Flood, floodOf, type LossFigures, lossOf } from "./analysis.js";
import { BLOCK_BYTES, blockMs } from "./blocks.js";
import { tryLink } from "./link.js";
import { type RadioPair, runTrial, type Trial } from "./trial.js";

const LONE_BLOCKS = 20;
/** Not a round number, so that the blocks meet a half-duplex radio at every point of its cycle. */
const LONE_EVERY_MS = 73;
/** The share of the measured throughput at which loss is measured, so that none of it is overflow. */
const STEADY_SHARE = 0.85;
/** A flood that drains for this much longer than any lone block took was held up by the air. */
const QUEUED_MS = 100;
/** Less of a flood than this arrives, ordinary loss aside, only if the buffer overflowed. */
const OVERFLOWED_SHARE = 0.92;
/** Both directions together carry less than this share of what they carry alone only if they share the air. */
const HALF_DUPLEX_SHARE = 0.75;
/** A radio that takes turns leaves each direction half or more. Only collisions leave one less than this share. */
const DEAF_SHARE = 0.25;
/** The silence between two turns cannot be told from the turns. This is the ether's default. */
const TURN_GAP_MS = 6;

export interface DirectionMeasurement extends LossFigures {
  /** What arrives when this direction alone is flooded, and when both are. */
  throughputBytesPerSecond: number;
  sharedThroughputBytesPerSecond: number;
  /** Undefined if the air keeps up with the UART. */
  airBytesPerSecond: number | undefined;
  /** How many bytes of a flood usually come together, if they come in bursts. */
  burstBytes: number | undefined;
  delayMs: number;
  jitterMs: number;
  /** Undefined if no flood filled it. */
  bufferBytes: number | undefined;
}

export interface Measurement extends Record<Direction, DirectionMeasurement> {
  baud: number;
  /** The radios are deaf while they send. */
  deaf: boolean;
  /** Set if they are half duplex, and take turns by themselves. */
  turnMs: number | undefined;
  /**
   * What Kiteline's own link found, as a station tells it. Undefined if it did not come up. It is no measure of
   * the radios: the link also polls one that is slow, or whose test has had no verdict.
   */
  link: RadioFindings | undefined;
}

export interface ProbeOptions {
  /** Of the steady stream, in each direction. */
  steadyMs: number;
  floodMs: number;
  /** For the trial of Kiteline's own link. The others send every byte value. */
  avoidBytes?: readonly number[];
  onStep?(step: string): void;
}

type Send = (direction: Direction, bytesPerSecond: number, durationMs: number) => Promise<Trial>;

export async function probe(pair: RadioPair, options: ProbeOptions): Promise<Measurement> {
  const uartRate = uartBytesPerSecond(pair.baud);
  let series = 0;
  const send: Send = (direction, bytesPerSecond, durationMs) =>
    runTrial(pair, direction, { bytesPerSecond, durationMs, series: series++ });
  const up = await probeAlone("up", send, uartRate, options);
  const down = await probeAlone("down", send, uartRate, options);
  const ways = [up, down];

  options.onStep?.("both directions at once");
  const trials = await Promise.all(DIRECTIONS.map((direction) => send(direction, uartRate, options.floodMs)));
  const floods = trials.map((trial, at) => floodOf(trial, ways[at].delayMs));
  const together = floods[0].bytesPerSecond + floods[1].bytesPerSecond;
  const shared = together < HALF_DUPLEX_SHARE * (up.throughputBytesPerSecond + down.throughputBytesPerSecond);
  const deaf = ways.some((way, at) => floods[at].bytesPerSecond < DEAF_SHARE * way.throughputBytesPerSecond);
  const silenceMs = floods[0].silenceMs ?? floods[1].silenceMs ?? 0;
  const turnMs = shared && !deaf ? Math.max(1, silenceMs - 2 * TURN_GAP_MS) : undefined;
  const sentRate = sum(ways.map((way, at) => floods[at].bytesPerSecond / survival(way)));
  for (const [at, way] of ways.entries()) {
    way.sharedThroughputBytesPerSecond = floods[at].bytesPerSecond;
    // What was lost to collisions says nothing of the buffer.
    if (deaf) continue;
    // A busy computer reads late, which can only make a buffer seem larger.
    const sizes = [way.bufferBytes ?? [], bufferOf(floods[at], way) ?? []].flat();
    way.bufferBytes = sizes.length > 0 ? Math.min(...sizes) : undefined;
    if (turnMs === undefined) continue;
    way.airBytesPerSecond = (sentRate * (turnMs + TURN_GAP_MS)) / turnMs;
    // The turns account for it.
    way.jitterMs = 0;
  }
  options.onStep?.("Kiteline's own link");
  return { baud: pair.baud, deaf, turnMs, link: await tryLink(pair, options.avoidBytes), up, down };
}

async function probeAlone(
  direction: Direction,
  send: Send,
  uartRate: number,
  options: ProbeOptions,
): Promise<DirectionMeasurement> {
  const nothing = new Error(
    `no test block crossed the ${direction}link; check the wiring, the radios' pairing and --baud`,
  );
  options.onStep?.(`${direction}link: delay`);
  const loneRate = Math.min(uartRate / 2, (1000 * BLOCK_BYTES) / LONE_EVERY_MS);
  const latenciesMs = blockLatenciesMs(
    await send(direction, loneRate, (1000 * LONE_BLOCKS * BLOCK_BYTES) / loneRate),
  );
  if (latenciesMs.length === 0) throw nothing;
  const leastMs = Math.min(...latenciesMs);
  const usualWorstMs = percentile(latenciesMs, 0.9);

  options.onStep?.(`${direction}link: throughput and buffer`);
  const flooded = await send(direction, uartRate, options.floodMs);
  const flood = floodOf(flooded, Math.max(0, leastMs - blockMs(uartRate)));
  if (flood.bytesPerSecond === 0) throw nothing;

  options.onStep?.(`${direction}link: loss and bit errors`);
  const queued = flood.drainMs > usualWorstMs - leastMs + QUEUED_MS;
  const damage = lossOf(await send(direction, STEADY_SHARE * flood.bytesPerSecond, options.steadyMs));
  if (!damage) throw nothing;
  // A buffer too small to make a queue shows as loss that the steady stream does not have.
  const airLimited = queued || flood.arrivedShare < OVERFLOWED_SHARE * survival(damage);
  const airBytesPerSecond = airLimited ? flood.bytesPerSecond / survival(damage) : undefined;
  return {
    ...damage,
    burstBytes: flood.burstBytes,
    throughputBytesPerSecond: flood.bytesPerSecond,
    sharedThroughputBytesPerSecond: 0,
    airBytesPerSecond,
    delayMs: Math.max(0, leastMs - blockMs(airBytesPerSecond ?? uartRate)),
    jitterMs: usualWorstMs - leastMs,
    bufferBytes: bufferOf(flood, damage),
  };
}

function survival({ packetLoss, byteLoss }: LossFigures): number {
  return 1 - packetLoss - byteLoss;
}

/** A full buffer is what still goes on the air after the last byte was written. */
function bufferOf(flood: Flood, damage: LossFigures): number | undefined {
  if (flood.arrivedShare >= OVERFLOWED_SHARE * survival(damage)) return undefined;
  return Math.max(1, ((flood.bytesPerSecond / survival(damage)) * flood.drainMs) / 1000);
}
