/** The radios that do not take turns, against their targets. */

import { carriedBytesPerSecond, DEAF_PROFILES, type DeafProfileName, type Radio } from "../../ether/index.js";
import { randomBytes, seededRandom } from "../../random.js";
import { Pair } from "../../rig/index.js";
import { kcpLink, tuneKcp } from "./kcp.js";
import type { KcpClass, KcpTuning } from "./kcp-end.js";
import { COMMAND_BYTES, type Link, mean, measureGoodput, percentile } from "./measure.js";
import { LOSSY_SHARE_TARGET, STICK_TARGETS, TURN_TARGETS } from "./targets.js";

const RUN_MS = 300_000;
export const MESSAGE_BYTES = 32;
const COMMAND_GAP_MS = 5000;
/** A command sent this near the end may still be in flight, and is not counted. */
const TAIL_MS = 20_000;
const RANDOM_LOSS = 0.1;

export interface TurnFigures {
  /** Bytes a second. */
  goodput: number;
  /** The 95th percentile of the commands given once the link is up; Infinity if one in twenty never arrived. */
  commandMs: number;
}

export interface TurnCell {
  profile: DeafProfileName;
  /** What the radio carries one way with the air to itself. */
  carried: number;
  /** The longest over the seeds; Infinity if one never connected. */
  connectMs: number;
  kiteline: TurnFigures;
  lossyGoodput: number;
  kcp?: TurnFigures & { tuning: KcpTuning };
}

export interface StickCell {
  profile: DeafProfileName;
  hz: number;
  goodput: number;
  /** The 99th percentile. */
  gapMs: number;
}

interface TurnRun {
  goodput: number;
  connectMs: number;
  latenciesMs: number[];
  /** Of each message of the aircraft's. */
  arrivalsMs: number[];
}

/** The aircraft offers messages as fast as they are taken, and the ground sends a GDP command now and then. */
export function flyCommands(link: Link, runMs = RUN_MS): TurnRun {
  const random = seededRandom(link.seed, "commands");
  const commands: { sentMs: number; latencyMs: number }[] = [];
  let delivered = 0;
  let connectMs = Infinity;
  const arrivalsMs: number[] = [];
  link.ground.onGdp = () => arrivalsMs.push(link.nowMs);
  link.ground.onSession = () => {
    connectMs = Math.min(connectMs, link.nowMs);
  };
  link.aircraft.onGdp = () => {
    const command = commands[delivered++];
    command.latencyMs = link.nowMs - command.sentMs;
  };
  link.every(COMMAND_GAP_MS, () => {
    const taken = link.ground.sendGdp(randomBytes(random, COMMAND_BYTES));
    if (taken) commands.push({ sentMs: link.nowMs, latencyMs: Infinity });
  });
  const goodput = measureGoodput(link, MESSAGE_BYTES, runMs);
  // A protocol without sessions is up from the start.
  const fromMs = connectMs < Infinity ? connectMs : 0;
  const counted = commands.filter(({ sentMs }) => sentMs >= fromMs && sentMs < runMs - TAIL_MS);
  return { goodput, connectMs, arrivalsMs, latenciesMs: counted.map((command) => command.latencyMs) };
}

/** Starts the ground's sticks. The result fills with the times at which they arrive. */
export function sendSticks(link: Link, hz: number): number[] {
  const random = seededRandom(link.seed, "sticks");
  const timesMs: number[] = [];
  link.aircraft.onWdp = () => timesMs.push(link.nowMs);
  link.every(1000 / hz, () => link.ground.sendWdp(0, randomBytes(random, COMMAND_BYTES)));
  return timesMs;
}

/** The aircraft offers messages as fast as they are taken, and the ground sends sticks. */
export function flySticks(link: Link, hz: number, runMs = RUN_MS): { goodput: number; gapsMs: number[] } {
  const timesMs = sendSticks(link, hz);
  const goodput = measureGoodput(link, MESSAGE_BYTES, runMs);
  return { goodput, gapsMs: [...timesMs.slice(1), runMs].map((atMs, at) => atMs - (timesMs[at] ?? 0)) };
}

function summarise(runs: readonly TurnRun[]): TurnFigures {
  const latenciesMs = runs.flatMap((run) => run.latenciesMs);
  return { goodput: mean(runs.map((run) => run.goodput)), commandMs: percentile(latenciesMs, 0.95) };
}

export function measureTurnCell(profile: DeafProfileName, seeds: number[], Kcp?: KcpClass): TurnCell {
  const radio: Radio = DEAF_PROFILES[profile];
  const lossy = { ...radio, packetDrop: 1 - (1 - (radio.packetDrop ?? 0)) * (1 - RANDOM_LOSS) };
  const runs = seeds.map((seed) => flyCommands(new Pair({ radio, seed })));
  const connectsMs = runs.map((run) => run.connectMs);
  const cell: TurnCell = {
    profile,
    carried: carriedBytesPerSecond(radio, "down"),
    connectMs: percentile(connectsMs, 1),
    kiteline: summarise(runs),
    lossyGoodput: mean(seeds.map((seed) => flyCommands(new Pair({ radio: lossy, seed })).goodput)),
  };
  if (Kcp) {
    const tuning = tuneKcp(Kcp, radio, MESSAGE_BYTES, (link, runMs) => flyCommands(link, runMs).goodput);
    cell.kcp = { ...summarise(seeds.map((seed) => flyCommands(kcpLink(Kcp, tuning, radio, seed)))), tuning };
  }
  return cell;
}

/** Undefined for a radio that has no target for sticks. */
export function measureStickCell(profile: DeafProfileName, seeds: number[]): StickCell | undefined {
  const hz = STICK_TARGETS[profile]?.hz;
  if (!hz) return undefined;
  const runs = seeds.map((seed) => flySticks(new Pair({ radio: DEAF_PROFILES[profile], seed }), hz));
  const gapsMs = runs.flatMap((run) => run.gapsMs);
  return { profile, hz, goodput: mean(runs.map((run) => run.goodput)), gapMs: percentile(gapsMs, 0.99) };
}

/** One line for each target that is missed. */
export function missedTurnTargets(cells: readonly TurnCell[], sticks: readonly StickCell[]): string[] {
  const missed: string[] = [];
  const atMost = (what: string, ms: number, targetMs: number): void => {
    if (ms > targetMs) missed.push(`${what} ${ms.toFixed(0)} ms, target ${targetMs} ms`);
  };
  const atLeast = (what: string, rate: number, target: number): void => {
    if (rate < target) missed.push(`${what} ${rate.toFixed(1)} B/s, target ${target.toFixed(1)} B/s`);
  };
  for (const { profile, connectMs, kiteline, lossyGoodput } of cells) {
    const target = TURN_TARGETS[profile];
    if (!target) continue;
    atMost(`${profile}: connects in`, connectMs, target.connectMs);
    atMost(`${profile}: commands take`, kiteline.commandMs, target.commandMs);
    atLeast(`${profile}: goodput`, kiteline.goodput, target.goodput);
    atLeast(`${profile}, packets lost: goodput`, lossyGoodput, LOSSY_SHARE_TARGET * kiteline.goodput);
  }
  for (const { profile, goodput, gapMs } of sticks) {
    const target = STICK_TARGETS[profile];
    if (!target) continue;
    atMost(`${profile}: gaps between sticks`, gapMs, target.gapMs);
    atLeast(`${profile}, with sticks: goodput`, goodput, target.goodput);
  }
  return missed;
}
