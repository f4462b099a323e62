/** The radios that do not take turns, against their targets. */

import { carriedBytesPerSecond, DEAF_PROFILES, type DeafProfileName, type Radio } from "../../ether/index.js";
import { randomBytes, seededRandom } from "../../random.js";
import { mean, percentile } from "../../statistics.js";
import { percent, type Report, seconds, whole } from "../report.js";
import type { Choices } from "../suite.js";
import { tunedKcp } from "./kcp.js";
import {
  type AnyPair,
  COMMAND_BYTES,
  flyEach,
  MESSAGE_BYTES,
  measureGoodput,
  type Setup,
} from "./measure.js";
import { LOSSY_SHARE_TARGET, STICK_TARGETS, TURN_TARGETS } from "./targets.js";

const RUN_MS = 300_000;
const COMMAND_GAP_MS = 5000;
/** A command sent this near the end may still be in flight, and is not counted. */
const TAIL_MS = 20_000;
const RANDOM_LOSS = 0.1;

/** The aircraft offers messages as fast as they are taken, and the ground sends a GDP command now and then. */
export function flyCommands(link: AnyPair, runMs = RUN_MS) {
  const random = seededRandom(link.seed, "commands");
  const commands: { sentMs: number; latencyMs: number }[] = [];
  let delivered = 0;
  let connectMs = Infinity;
  /** Of each message of the aircraft's. */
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
export function sendSticks(link: AnyPair, hz: number): number[] {
  const random = seededRandom(link.seed, "sticks");
  const timesMs: number[] = [];
  link.aircraft.onWdp = () => timesMs.push(link.nowMs);
  link.every(1000 / hz, () => link.ground.sendWdp(0, randomBytes(random, COMMAND_BYTES)));
  return timesMs;
}

/** The aircraft offers messages as fast as they are taken, and the ground sends sticks. */
export function flySticks(link: AnyPair, hz: number, runMs = RUN_MS): { goodput: number; gapsMs: number[] } {
  const timesMs = sendSticks(link, hz);
  const goodput = measureGoodput(link, MESSAGE_BYTES, runMs);
  return { goodput, gapsMs: [...timesMs.slice(1), runMs].map((atMs, at) => atMs - (timesMs[at] ?? 0)) };
}

/** Connecting is the worst of the runs, and commands are their 95th percentile. */
function measure(setup: Setup, seeds: number[]) {
  const runs = flyEach(setup, seeds, flyCommands);
  const latenciesMs = runs.flatMap((run) => run.latenciesMs);
  return {
    goodput: mean(runs.map((run) => run.goodput)),
    connectMs: Math.max(...runs.map((run) => run.connectMs)),
    commandMs: percentile(latenciesMs, 0.95),
  };
}

function commandsRow(report: Report, name: DeafProfileName, radio: Radio, choices: Choices): string[] {
  const seeds = choices.seeds();
  const lossy = { ...radio, packetDrop: 1 - (1 - (radio.packetDrop ?? 0)) * (1 - RANDOM_LOSS) };
  const ours = measure({ radio }, seeds);
  const kept = measure({ radio: lossy }, seeds).goodput / ours.goodput;
  const peer = choices.kcp && tunedKcp(radio, MESSAGE_BYTES, (link, ms) => flyCommands(link, ms).goodput);
  const kcp = peer ? { ...measure(peer, seeds), tuning: peer.tuning } : undefined;
  const target = TURN_TARGETS[name];
  report.figures[name] = { ...ours, kept, kcp };
  return [
    name,
    whole(carriedBytesPerSecond(radio, "down")),
    report.atMost(`${name}: connects in, s`, ours.connectMs, target?.connectMs, seconds),
    report.atLeast(`${name}: goodput, B/s`, ours.goodput, target?.goodput, whole),
    report.atMost(`${name}: commands take, s`, ours.commandMs, target?.commandMs, seconds),
    report.atLeast(`${name}: kept at 10% loss`, kept, target && LOSSY_SHARE_TARGET, percent),
    ...(kcp ? [whole(kcp.goodput), seconds(kcp.commandMs)] : ["-", "-"]),
  ];
}

function sticksRows(report: Report, name: DeafProfileName, radio: Radio, { seeds }: Choices): string[][] {
  const target = STICK_TARGETS[name];
  if (!target) return [];
  const runs = flyEach({ radio }, seeds(), (link) => flySticks(link, target.hz));
  const gapsMs = runs.flatMap((run) => run.gapsMs);
  const [goodput, gapMs] = [mean(runs.map((run) => run.goodput)), percentile(gapsMs, 0.99)];
  report.figures[`${name}, sticks`] = { goodput, gapMs };
  const rate = report.atLeast(`${name}, with sticks: goodput, B/s`, goodput, target.goodput, whole);
  const gap = report.atMost(`${name}: gaps between sticks, ms`, gapMs, target.gapMs, whole);
  return [[name, `${target.hz}`, rate, gap]];
}

export function benchTurns(report: Report, choices: Choices): void {
  const radios = choices.only(DEAF_PROFILES);
  const ours = ["connects, s", "goodput, B/s", "commands, s", "kept at 10% loss"];
  const commands = radios.map(([name, radio]) => commandsRow(report, name, radio, choices));
  report.table("turns", ["radio", "one way, B/s", ...ours, "KCP, B/s", "KCP's commands, s"], commands);
  const sticks = radios.flatMap(([name, radio]) => sticksRows(report, name, radio, choices));
  report.table("sticks", ["radio", "sticks, Hz", "goodput, B/s", "99% of gaps within, ms"], sticks);
}
