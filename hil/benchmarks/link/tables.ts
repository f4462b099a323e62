/** The results as Markdown tables. */

import { cpus } from "node:os";
import { DIRECTIONS } from "../../ether/index.js";
import { table } from "../../markdown.js";
import type { ConditionResult } from "./conditions.js";
import type { GroundSample } from "./ground.js";
import type { CommandFigures } from "./measure.js";
import type { Cell, LoneMessage } from "./profiles.js";
import type { RadioResult } from "./radios.js";
import {
  GOODPUT_TARGETS,
  LATENCY_TARGETS,
  LONE_MESSAGE_TARGET_MS,
  STICK_TARGETS,
  TURN_TARGETS,
} from "./targets.js";
import type { StickCell, TurnCell } from "./turns.js";

const NOT_RUN = "not run";

function byProfile(cells: readonly Cell[]): Cell[][] {
  const names = new Set(cells.map((cell) => cell.profile));
  return [...names].map((name) => cells.filter((cell) => cell.profile === name));
}

function commands({ p99Ms, deliveredPercent }: CommandFigures): string {
  return p99Ms === Infinity ? "none arrived" : `${p99Ms.toFixed(0)} (${deliveredPercent.toFixed(1)}%)`;
}

/** The worse latency and the worse share of the message sizes. */
function worstCommands(figures: (CommandFigures | undefined)[]): string {
  const known = figures.filter((each) => each !== undefined);
  if (known.length === 0) return NOT_RUN;
  const p99Ms = Math.max(...known.map((each) => each.p99Ms));
  const deliveredPercent = Math.min(...known.map((each) => each.deliveredPercent));
  return commands({ p99Ms, deliveredPercent });
}

export function goodputTable(cells: readonly Cell[]): string {
  const rows = byProfile(cells).map((sizes) => {
    const each = (figure: (cell: Cell) => string | number | undefined): string =>
      sizes.map(figure).join(" / ");
    return [
      sizes[0].profile,
      each((cell) => cell.kiteline.goodput.toFixed(1)),
      each((cell) => GOODPUT_TARGETS[cell.profile][cell.messageBytes]),
      sizes[0].kcp ? each((cell) => cell.kcp?.goodput.toFixed(1)) : NOT_RUN,
      sizes[0].ideal.toFixed(1),
      each((cell) => cell.kiteline.goodputWithCommands.toFixed(1)),
    ];
  });
  return table(["profile", "Kiteline", "target", "KCP, tuned", "ideal ARQ", "Kiteline with commands"], rows);
}

export function latencyTable(cells: readonly Cell[]): string {
  const rows = byProfile(cells).map((sizes) => [
    sizes[0].profile,
    ...DIRECTIONS.flatMap((direction) => [
      worstCommands(sizes.map((cell) => cell.kiteline[direction])),
      String(LATENCY_TARGETS[sizes[0].profile]?.[direction].p99Ms ?? ""),
      worstCommands(sizes.map((cell) => cell.kcp?.[direction])),
    ]),
  ]);
  return table(["profile", "up", "target", "up beside KCP", "down", "target", "down beside KCP"], rows);
}

export function loneTable(lone: readonly LoneMessage[]): string {
  const rows = lone.map(({ direction, messageBytes, longestMs }) => [
    `${messageBytes} bytes ${direction}`,
    longestMs.toFixed(0),
    String(LONE_MESSAGE_TARGET_MS),
  ]);
  return table(["message", "longest, ms", "target"], rows);
}

export function radiosTable(radios: readonly RadioResult[]): string {
  const rows = radios.map((radio) => [
    radio.name,
    radio.goodput.toFixed(1),
    radio.ideal.toFixed(1),
    `${radio.overflowPercent.toFixed(1)}%`,
    String(radio.commandHz),
    commands(radio.up),
    commands(radio.down),
  ]);
  return table(["radio", "goodput", "ideal ARQ", "overflow", "commands, Hz", "up", "down"], rows);
}

export function conditionsTable(heading: string, results: readonly ConditionResult[]): string {
  const rows = results.map(({ name, goodput, target }) => [name, goodput.toFixed(1), String(target ?? "")]);
  return table([heading, "goodput", "target"], rows);
}

function whole(value: number): string {
  return Math.round(value).toLocaleString("en");
}

function seconds(ms: number): string {
  return ms === Infinity ? "never" : (ms / 1000).toFixed(ms < 995 ? 2 : 1);
}

/** A figure, with its target in brackets if it has one. */
function against(figure: string, target: number | undefined, scale = 1): string {
  return target === undefined ? figure : `${figure} (${(target / scale).toLocaleString("en")})`;
}

export function turnsTable(cells: readonly TurnCell[]): string {
  const rows = cells.map(({ profile, carried, connectMs, kiteline, lossyGoodput, kcp }) => [
    profile,
    whole(carried),
    against(seconds(connectMs), TURN_TARGETS[profile]?.connectMs, 1000),
    against(whole(kiteline.goodput), TURN_TARGETS[profile]?.goodput),
    against(seconds(kiteline.commandMs), TURN_TARGETS[profile]?.commandMs, 1000),
    `${((100 * lossyGoodput) / kiteline.goodput).toFixed(0)}%`,
    kcp ? whole(kcp.goodput) : NOT_RUN,
    kcp ? seconds(kcp.commandMs) : NOT_RUN,
  ]);
  const ours = ["connects, s", "goodput, B/s", "commands, s", "kept at 10% loss"];
  return table(["radio", "one way, B/s", ...ours, "KCP, B/s", "KCP's commands, s"], rows);
}

export function sticksTable(cells: readonly StickCell[]): string {
  const rows = cells.map(({ profile, hz, goodput, gapMs }) => [
    profile,
    String(hz),
    against(whole(goodput), STICK_TARGETS[profile]?.goodput),
    against(gapMs === Infinity ? "endless" : whole(gapMs), STICK_TARGETS[profile]?.gapMs),
  ]);
  return table(["radio", "sticks, Hz", "goodput, B/s", "99% of gaps within, ms"], rows);
}

export function groundTable(samples: readonly GroundSample[]): string {
  const rows = samples.map((sample) => [
    String(Number(sample.minutes.toPrecision(6))),
    sample.messages.toLocaleString("en"),
    sample.goodput.toFixed(1),
    `${sample.cpuPercent.toFixed(2)}%`,
    (sample.memoryBytes / 1e6).toFixed(2),
  ]);
  const header = ["minutes flown", "messages", "goodput", "of one core", "live memory, MB"];
  return `${table(header, rows)}\n\nMeasured with Node ${process.versions.node} on ${cpus()[0]?.model.trim() ?? process.arch}.`;
}
