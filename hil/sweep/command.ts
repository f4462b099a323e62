/** `kiteline hil sweep`. */

import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Command, Option } from "commander";
import { integerOption } from "../../host/cli/options.js";
import { errorCode } from "../../host/errors.js";
import { FORMULA_TOLERANCE } from "./formulas.js";
import { MIN_MESSAGE_BYTES } from "./messages.js";
import { plotAxis } from "./plot.js";
import { PROTOCOLS, type ProtocolName } from "./protocols.js";
import { AXES, type AxisName, BASE } from "./setting.js";
import { agreementOf, formatCsv, type Point, study } from "./study.js";

const UNSWEPT = "where it is not swept";

interface SweepOptions
  extends Record<"messages" | "seed" | "baud" | "window" | "packet" | "roundTrip" | "loss", number> {
  out: string;
  axis: AxisName[];
  protocol: ProtocolName[];
  json?: boolean;
}

function choiceOf(flags: string, description: string, table: object): Option {
  return new Option(flags, description).choices(Object.keys(table)).default(Object.keys(table), "all");
}

function formatRow(label: string, cells: readonly number[]): string {
  return `  ${label.padEnd(32)}${cells.map((cell) => String(Math.round(cell)).padStart(7)).join("")}`;
}

function sweep(options: SweepOptions): void {
  const { out, messages, seed, json, baud, window, packet, roundTrip, loss } = options;
  const base = { baud, window, packetBytes: packet, roundTripMs: roundTrip, dataLoss: loss / 100 };
  const say = json ? (): void => {} : console.log;
  try {
    mkdirSync(out, { recursive: true });
  } catch (error) {
    throw new Error(`Cannot make the folder ${out} (${errorCode(error)}): give another with --out.`);
  }
  const points: Point[] = [];
  const files: string[] = [];
  const save = (name: string, content: string): void => {
    writeFileSync(join(out, name), content);
    files.push(join(out, name));
  };
  for (const axis of new Set(options.axis)) {
    say(`Throughput in bytes a second\n${formatRow(AXES[axis].title, AXES[axis].ticks)}`);
    for (const protocol of new Set(options.protocol)) {
      const row = study({ axis, protocol, messages, seed, base });
      const throughputs = row.map((point) => point.bytesPerSecond);
      say(formatRow(PROTOCOLS[protocol].label, throughputs));
      points.push(...row);
    }
    save(`${axis}.svg`, plotAxis(axis, points));
    say("");
  }
  save("sweep.csv", formatCsv(points));

  const agreement = agreementOf(points);
  const worst = `${(100 * agreement.worstError).toFixed(1)}%`;
  if (json) console.log(JSON.stringify({ seed, files, formulas: agreement, points }));
  if (agreement.compared > 0)
    say(`${agreement.compared} points have a textbook formula; the furthest is ${worst} off.`);
  say(`Wrote ${files.join(", ")}`);
  if (!agreement.agrees) {
    throw new Error(
      `A point is ${worst} off its formula, beyond the ${100 * FORMULA_TOLERANCE}% allowed: find it in sweep.csv, and try it with more --messages.`,
    );
  }
}

export function registerSweep(hil: Command): void {
  hil
    .command("sweep")
    .description("compare the papers' protocols and Kiteline on one simulated ether, as CSV and SVG plots")
    .option("--out <folder>", "where to write sweep.csv and a plot for each axis", "sweep")
    .addOption(choiceOf("--axis <names...>", "the parameters to sweep", AXES))
    .addOption(choiceOf("--protocol <names...>", "the protocols to run", PROTOCOLS))
    .option("--messages <count>", "the least to deliver at each point", integerOption(10, 1_000_000), 1000)
    .option("--seed <number>", "of the ether's losses", integerOption(0, 2 ** 32 - 1), 1)
    .option("--baud <rate>", "of the line", integerOption(9600, 921_600), BASE.baud)
    .option("--window <messages>", UNSWEPT, integerOption(1, 64), BASE.window)
    .option("--packet <bytes>", UNSWEPT, integerOption(MIN_MESSAGE_BYTES, 1024), BASE.packetBytes)
    .option("--round-trip <ms>", UNSWEPT, integerOption(0, 2000), BASE.roundTripMs)
    .option("--loss <percent>", `of data frames, ${UNSWEPT}`, integerOption(0, 30), 100 * BASE.dataLoss)
    .option("--json", "print every point as JSON")
    .addHelpText(
      "after",
      "\nExample:\n  kiteline hil sweep --axis window loss --protocol go-back-n kiteline --out study",
    )
    .action(sweep);
}
