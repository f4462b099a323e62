/** `kiteline bench-board`. */

import { type Command, Option } from "commander";
import { integerOption } from "../../../host/cli/options.js";
import type { Chunking } from "../../board/qemu/idle-loop.js";
import { type Output, Report } from "../report.js";
import { measureSizes } from "./bundles.js";
import { GROWTH_LOAD, LOADS } from "./loads.js";
import { type Figures, type Growth, measureGrowth, measureLoad, type Variant } from "./measure.js";
import { measureTemplate } from "./memory.js";
import { label, reportResults } from "./report.js";

const PAGE = "docs/internals/board-performance.md";

const PARTS = {
  ...Object.fromEntries(Object.entries(LOADS).map(([name, load]) => [name, load.description])),
  growth: GROWTH_LOAD.description,
  memory: "the variables that the template leaves free on each small board",
  sizes: "the bundles' sizes, which need no emulator",
};

interface Options extends Output {
  only: string[];
  key: "off" | "on" | "encrypt" | "both";
  events: Chunking | "both";
  kernels: "on" | "off";
  seconds: number;
  messages: number;
}

function variantsOf(options: Options, load: string): Variant[] {
  const chunkings: Chunking[] = options.events === "both" ? ["burst", "eager"] : [options.events];
  const uses = { off: "plain", on: "keyed", encrypt: "encrypted" } as const;
  const keys: Variant["key"][] = options.key === "both" ? ["plain", "keyed"] : [uses[options.key]];
  const kernels = options.kernels === "on";
  if (options.key === "both" && kernels && LOADS[load]?.target?.encrypted) keys.push("encrypted");
  return chunkings.flatMap((chunking) => keys.map((key) => ({ key, chunking, kernels })));
}

async function bench(options: Options): Promise<void> {
  const { only, seconds, messages } = options;
  const [loads, growth]: [Figures[], Growth[]] = [[], []];
  for (const name of only.filter((part) => part in LOADS || part === "growth")) {
    for (const variant of variantsOf(options, name)) {
      console.error(`measuring ${label(name, variant)}`);
      if (name === "growth") growth.push(await measureGrowth(variant, messages));
      else loads.push(await measureLoad(name, variant, LOADS[name].seconds ?? seconds));
    }
  }
  const sizes = only.includes("sizes") ? await measureSizes() : [];
  const memory = only.includes("memory") ? await measureTemplate() : [];
  const report = new Report(options, PAGE);
  reportResults(report, { loads, growth, sizes, memory });
  report.finish();
}

export function registerBoardBench(program: Command): void {
  const names = Object.keys(PARTS);
  const parts = Object.entries(PARTS).map(([name, description]) => `  ${name.padEnd(12)} ${description}`);
  program
    .command("bench-board", { hidden: true })
    .description(
      "Count the firmware's instructions and variables on Espruino's Cortex-M4 image (ESPRUINO_IMAGE).",
    )
    .addOption(new Option("--only <parts...>", "what to measure").choices(names).default(names, "all"))
    .addOption(
      new Option("--key <use>", "with a key or without; both also encrypts the loads with a target for that")
        .choices(["off", "on", "encrypt", "both"])
        .default("both"),
    )
    .addOption(
      new Option("--events <rule>", "a data event for each burst of bytes, or as soon as the board is idle")
        .choices(["burst", "eager", "both"])
        .default("burst"),
    )
    .addOption(
      new Option("--kernels <use>", "with native kernels, or with their twins")
        .choices(["on", "off"])
        .default("on"),
    )
    .option("--seconds <count>", "virtual seconds to measure each load for", integerOption(1, 9_999_999), 5)
    .option("--messages <count>", "how many messages growth runs for", integerOption(1, 9_999_999), 100_000)
    .option("--json", "print the figures as JSON")
    .option("--write-docs", `put the tables that were measured into ${PAGE}`)
    .addHelpText(
      "after",
      `\nParts:\n${parts.join("\n")}\n\nExample:\n  kiteline bench-board --only flight --key off`,
    )
    .action(bench);
}
