/** Single measurements, the same for every protocol. */

import { DIRECTIONS, type Direction, uartBytesPerSecond } from "../../ether/index.js";
import { randomBytes, seededRandom } from "../../random.js";
import { type LinkEnd, Pair, type PairOptions } from "../../rig/index.js";
import { mean, percentile, sum } from "../../statistics.js";
import { percent, whole } from "../report.js";

export const RUN_MS = 120_000;
export const MESSAGE_BYTES = 32;
export const COMMAND_BYTES = 12;
export const COMMAND_HZ = 25;
const SETTLE_MS = 10_000;
/** Commands sent this near the end may still be in flight, and are not counted. */
const TAIL_MS = 2000;
const LONE_MESSAGES = 20;
const LONE_TIMEOUT_MS = 10_000;

/** Of Kiteline's endpoints, or of a peer's. */
export type AnyPair = Pair<LinkEnd>;

/** A protocol on a radio. It is Kiteline, unless `create` makes a peer. */
export type Setup = Omit<PairOptions<LinkEnd>, "seed">;

export interface CommandFigures {
  /** Infinity when none arrived. */
  p99Ms: number;
  deliveredShare: number;
}

type Commands = Record<Direction, { latenciesMs: number[]; offered: number }>;

export function flyEach<Run>(setup: Setup, seeds: readonly number[], fly: (link: AnyPair) => Run): Run[] {
  return seeds.map((seed) => fly(new Pair({ ...setup, seed })));
}

export function percentOfUart({ radio }: Setup, bytesPerSecond: readonly number[]): number {
  return (100 * mean(bytesPerSecond)) / uartBytesPerSecond(radio.baud);
}

/** The seeds' mean goodput, in percent of the UART's rate. */
export function meanGoodput(setup: Setup, seeds: readonly number[], messageBytes: number): number {
  const rates = flyEach(setup, seeds, (link) => measureGoodput(link, messageBytes));
  return percentOfUart(setup, rates);
}

export function showCommands({ p99Ms, deliveredShare }: CommandFigures): string {
  return `${whole(p99Ms)}, ${percent(deliveredShare)}`;
}

/** Delivered payload a second, while the aircraft offers random messages as fast as they are taken. */
export function measureGoodput(link: AnyPair, messageBytes: number, runMs = RUN_MS): number {
  const random = seededRandom(link.seed, "telemetry");
  let deliveredBytes = 0;
  const { onGdp } = link.ground;
  link.ground.onGdp = (payload, id) => {
    onGdp?.(payload, id);
    deliveredBytes += payload.length;
  };
  link.aircraft.saturate(() => randomBytes(random, messageBytes));
  link.run(runMs);
  // A figure counts only if what arrived is what was sent.
  link.checker.assertHeld();
  return (1000 * deliveredBytes) / runMs;
}

/** Sends commands both ways at once while GDP saturates the downlink. */
export function measureCommands(link: AnyPair, messageBytes: number, hz = COMMAND_HZ) {
  const random = seededRandom(link.seed, "commands");
  const run: Commands = { up: { latenciesMs: [], offered: 0 }, down: { latenciesMs: [], offered: 0 } };
  const counts = (sentMs: number): boolean => sentMs >= SETTLE_MS && sentMs < RUN_MS - TAIL_MS;
  for (const direction of DIRECTIONS) {
    const sentMs: number[] = [];
    link.receiver(direction).onWdp = (_channel, payload) => {
      const atMs = sentMs[new DataView(payload.buffer, payload.byteOffset).getUint32(0)];
      if (counts(atMs)) run[direction].latenciesMs.push(link.nowMs - atMs);
    };
    const send = (): void => {
      const payload = randomBytes(random, COMMAND_BYTES);
      new DataView(payload.buffer).setUint32(0, sentMs.push(link.nowMs) - 1);
      if (counts(link.nowMs)) run[direction].offered++;
      link.sender(direction).sendWdp(0, payload);
    };
    link.at((random() * 1000) / hz, () => link.every(1000 / hz, send));
  }
  return { ...run, goodputBytesPerSecond: measureGoodput(link, messageBytes) };
}

/** Pools one direction of several runs. */
export function summariseCommands(runs: readonly Commands[], direction: Direction): CommandFigures {
  const latenciesMs = runs.flatMap((run) => run[direction].latenciesMs);
  const offered = sum(runs.map((run) => run[direction].offered));
  return { p99Ms: percentile(latenciesMs, 0.99), deliveredShare: latenciesMs.length / offered };
}

/** The longest that any of a series of single GDP messages, one to five seconds apart, took on an idle link. */
export function measureLoneMessage(link: AnyPair, direction: Direction, messageBytes: number): number {
  const random = seededRandom(link.seed, "lone");
  let delivered = 0;
  let longestMs = 0;
  link.receiver(direction).onGdp = () => delivered++;
  link.run(SETTLE_MS);
  for (let sent = 1; sent <= LONE_MESSAGES; sent++) {
    link.run(1000 + 4000 * random());
    const sentMs = link.nowMs;
    link.sender(direction).sendGdp(randomBytes(random, messageBytes));
    link.runUntil(() => delivered === sent, LONE_TIMEOUT_MS);
    longestMs = Math.max(longestMs, link.nowMs - sentMs);
  }
  link.checker.assertHeld();
  return longestMs;
}
