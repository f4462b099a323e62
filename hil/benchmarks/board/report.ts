/** The board's figures beside their targets. */

import { type Report, tenths, whole } from "../report.js";
import type { measureSizes } from "./bundles.js";
import { LOADS, TARGETS } from "./loads.js";
import type { Figures, Growth, Variant } from "./measure.js";
import type { measureTemplate } from "./memory.js";

interface Results {
  loads: Figures[];
  growth: Growth[];
  sizes: Awaited<ReturnType<typeof measureSizes>>;
  memory: Awaited<ReturnType<typeof measureTemplate>>;
}

const millions = (instructions: number): string => (instructions / 1e6).toFixed(1);
const thousands = (instructions: number): string => `${Math.round(instructions / 1000)}k`;

const KEY_LABELS = { plain: "", keyed: ", key", encrypted: ", encrypted" };

export function label(load: string, { key, chunking, kernels }: Variant): string {
  return `${load}${KEY_LABELS[key]}${chunking === "eager" ? ", eager" : ""}${kernels ? "" : ", no kernels"}`;
}

function targetOf({ load, key, kernels }: Figures): number | undefined {
  const figure = LOADS[load][kernels ? "target" : "released"]?.[key];
  return figure && (kernels ? figure : Math.floor(10 * figure * TARGETS.withoutKernels) / 10);
}

function loadRow(report: Report, figures: Figures): string[] {
  const { load, command, longestHandlerInstructions: longest, variables } = figures;
  const name = label(load, figures);
  const rate = Number(millions(figures.instructionsPerSecond));
  if (LOADS[load].commands && !command) report.missed.push(`${name}: no command reached its handler`);
  return [
    name,
    report.atMost(`${name}: millions of instructions a second`, rate, targetOf(figures), tenths),
    report.atMost(`${name}: the longest handler`, longest, TARGETS.handlerInstructions, thousands),
    tenths(figures.goodputPercent),
    figures.framesPerSecond.toFixed(0),
    tenths(figures.blockedMs),
    `${variables.data} + ${variables.code} code`,
  ];
}

function commandRows(report: Report, { command, ...figures }: Figures): string[][] {
  if (!command) return [];
  const name = label(figures.load, figures);
  const target = figures.kernels ? TARGETS.commandInstructions : undefined;
  const own = report.atMost(`${name}: a command's own work`, command.ownMax, target, thousands);
  return [[name, own, thousands(command.median), thousands(command.p99), whole(command.deliveredPercent)]];
}

function handlerRows(figures: Figures): string[][] {
  return Object.entries(figures.handlers).map(([kind, each]) => [
    `${label(figures.load, figures)}: ${kind}`,
    each.perSecond.toFixed(0),
    thousands(each.meanInstructions),
    thousands(each.maxInstructions),
    millions(each.instructionsPerSecond),
  ]);
}

function growthRow(report: Report, { checkpoints, ...variant }: Growth): string[] {
  const name = label("growth", variant);
  const counts = checkpoints.map(({ variables }) => variables);
  const firstHalf = Math.max(...counts.slice(0, counts.length / 2));
  report.atMost(`${name}: the last count of variables`, Math.min(...counts.slice(-2)), firstHalf, whole);
  return [name, String(checkpoints[checkpoints.length - 1].messages), counts.join(" ")];
}

export function reportResults(report: Report, results: Results): void {
  const { loads, growth, sizes, memory } = results;
  Object.assign(report.figures, results);
  for (const group of ["burst", "eager", "twins"]) {
    const some = loads.filter(({ kernels, chunking }) => (kernels ? chunking : "twins") === group);
    report.table(
      `loads-${group}`,
      ["load", "M/s", "longest handler", "goodput %", "frames/s", "blocked ms", "variables"],
      some.map((figures) => loadRow(report, figures)),
    );
    report.table(
      `commands-${group}`,
      ["command to handler", "own work, most", "median", "99th", "delivered %"],
      some.flatMap((figures) => commandRows(report, figures)),
    );
  }
  report.table(undefined, ["handler", "calls/s", "mean", "most", "M/s"], loads.flatMap(handlerRows));
  const growthRows = growth.map((each) => growthRow(report, each));
  report.table("growth", ["load", "messages", "variables after each tenth"], growthRows);
  report.table(
    "sizes",
    ["the template", "program, bytes", "Storage", "kernels"],
    sizes.map((size) => [size.name, `${size.storedBytes}`, `${size.limitBytes}`, size.kernels.join(", ")]),
  );
  const memoryRows = memory.map(({ board, variables, free }) => [
    board,
    String(variables),
    report.atLeast(`the template's free variables on ${board}`, free, TARGETS.freeVariables, whole),
  ]);
  report.table("memory", ["board", "variables", "free"], memoryRows);
}
