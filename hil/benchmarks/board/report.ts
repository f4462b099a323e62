/** The board's figures as tables, and the targets that they miss. */

import * as markdown from "../../markdown.js";
import type { BundleSize } from "./bundles.js";
import { LOADS, TARGETS } from "./loads.js";
import type { Figures, Growth, Variant } from "./measure.js";
import type { MemoryFigures } from "./memory.js";

export interface Results {
  loads: Figures[];
  growth: Growth[];
  sizes: BundleSize[];
  memory: MemoryFigures[];
}

const millions = (instructions: number): string => (instructions / 1e6).toFixed(1);
const thousands = (instructions: number | undefined): string =>
  instructions === undefined ? "" : `${Math.round(instructions / 1000)}k`;

function table(header: string[], rows: string[][]): string {
  return rows.length === 0 ? "" : markdown.table(header, rows);
}

export function label(load: string, { keyed, chunking, kernels }: Variant): string {
  return `${load}${keyed ? ", key" : ""}${chunking === "eager" ? ", eager" : ""}${kernels ? "" : ", no kernels"}`;
}

function targetOf({ load, keyed, kernels }: Figures): number | undefined {
  const figure = LOADS[load][kernels ? "target" : "released"]?.[keyed ? "keyed" : "plain"];
  return figure && (kernels ? figure : Math.floor(10 * figure * TARGETS.withoutKernels) / 10);
}

function loadTable(loads: Figures[]): string {
  const header = [
    "load",
    "M/s",
    "target",
    "longest handler",
    "goodput %",
    "frames/s",
    "blocked ms",
    "variables",
  ];
  const rows = loads.map((figures) => [
    label(figures.load, figures),
    millions(figures.instructionsPerSecond),
    String(targetOf(figures) ?? ""),
    thousands(figures.longestHandlerInstructions),
    figures.goodputPercent.toFixed(1),
    figures.framesPerSecond.toFixed(0),
    figures.blockedMs.toFixed(1),
    `${figures.variables.data} + ${figures.variables.code} code`,
  ]);
  return table(header, rows);
}

function commandTable(loads: Figures[]): string {
  const rows = loads.flatMap(({ command, ...figures }) =>
    command
      ? [
          [
            label(figures.load, figures),
            ...[command.ownMax, command.median, command.p99].map(thousands),
            command.deliveredPercent.toFixed(0),
          ],
        ]
      : [],
  );
  return table(["command to handler", "own work, most", "median", "99th", "delivered %"], rows);
}

function handlerTable(loads: Figures[]): string {
  const rows = loads.flatMap((figures) =>
    Object.entries(figures.handlers).map(([kind, each]) => [
      `${label(figures.load, figures)}: ${kind}`,
      each.perSecond.toFixed(0),
      thousands(each.meanInstructions),
      thousands(each.maxInstructions),
      millions(each.instructionsPerSecond),
    ]),
  );
  return table(["handler", "calls/s", "mean", "most", "M/s"], rows);
}

function growthTable(growth: Growth[]): string {
  const rows = growth.map(({ checkpoints, ...variant }) => [
    label("growth", variant),
    String(checkpoints[checkpoints.length - 1].messages),
    checkpoints.map(({ variables }) => variables).join(" "),
  ]);
  return table(["load", "messages", "variables after each tenth"], rows);
}

function sizeTable(sizes: BundleSize[]): string {
  const rows = sizes.map((size) => [
    size.name,
    ...[size.storedBytes, size.limitBytes].map(String),
    size.kernels.join(", "),
  ]);
  return table(["the template", "program, bytes", "Storage", "kernels"], rows);
}

function memoryTable(memory: MemoryFigures[]): string {
  const rows = memory.map(({ board, variables, free }) => [board, String(variables), String(free)]);
  return table(["board", "variables", "free"], rows);
}

/** By name, without those for which nothing was measured. */
export function tables({ loads, growth, sizes, memory }: Results): [name: string, table: string][] {
  const groupOf = ({ kernels, chunking }: Figures): string => (kernels ? chunking : "twins");
  const byGroup = ["burst", "eager", "twins"].flatMap((group): [string, string][] => {
    const some = loads.filter((figures) => groupOf(figures) === group);
    return [
      [`loads-${group}`, loadTable(some)],
      [`commands-${group}`, commandTable(some)],
    ];
  });
  const others = {
    handlers: handlerTable(loads),
    growth: growthTable(growth),
    sizes: sizeTable(sizes),
    memory: memoryTable(memory),
  };
  return [...byGroup, ...Object.entries(others)].filter(([, text]) => text);
}

export function missedTargets({ loads, growth, memory }: Results): string[] {
  const missed: string[] = [];
  const atMost = (what: string, value: number | undefined, limit: number | undefined): void => {
    if (value !== undefined && limit !== undefined && value > limit)
      missed.push(`${what} is ${value}, above ${limit}`);
  };
  for (const figures of loads) {
    const name = label(figures.load, figures);
    const rate = Number(millions(figures.instructionsPerSecond));
    atMost(`${name}: millions of instructions a second`, rate, targetOf(figures));
    atMost(`${name}: the longest handler`, figures.longestHandlerInstructions, TARGETS.handlerInstructions);
    if (figures.kernels)
      atMost(`${name}: a command's own work`, figures.command?.ownMax, TARGETS.commandInstructions);
    if (LOADS[figures.load].commands && !figures.command)
      missed.push(`${name}: no command reached its handler`);
  }
  for (const { checkpoints, ...variant } of growth) {
    const counts = checkpoints.map(({ variables }) => variables);
    const firstHalf = Math.max(...counts.slice(0, counts.length / 2));
    const lastCount = Math.min(...counts.slice(-2));
    atMost(`${label("growth", variant)}: the last count of variables`, lastCount, firstHalf);
  }
  for (const { board, variables, free } of memory)
    atMost(`the template's variables on ${board}`, variables - free, variables - TARGETS.freeVariables);
  return missed;
}
