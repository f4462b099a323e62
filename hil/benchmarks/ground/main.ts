/** `npm run bench:ground`: the ground station while it records a saturated 921,600-baud link. */

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Command, Option } from "commander";
import { integerOption, numberOption } from "../../../host/cli/options.js";
import { runProgram } from "../../../host/cli/program.js";
import { type CpuRow, measureCpu } from "./cpu.js";
import { LOADS } from "./loads.js";
import { type MemoryRow, measureMemory } from "./memory.js";

const MAX_CORE_SHARE = 0.25;
/** A run that fills less of the line than this has not measured a saturated link. */
const MIN_LINE_SHARE = 0.9;
/** From the end of the first flight to the end of the last. */
const MAX_GROWTH_MB = 2;

const percent = (share: number) => `${(100 * share).toFixed(1)}%`;

interface Options {
  only?: "cpu" | "memory";
  load?: string;
  seconds: number;
  flights: number;
  minutes: number;
  json?: boolean;
}

async function run({ only, load, seconds, flights, minutes, json }: Options, folder: string): Promise<void> {
  const results = { cpu: [] as CpuRow[], memory: [] as MemoryRow[], misses: [] as string[] };
  const print = (...cells: unknown[]) => json || console.log(`| ${cells.join(" | ")} |`);
  if (only !== "memory") {
    print("load", "messages a second", "line used", "one core");
    for (const name of load ? [load] : Object.keys(LOADS)) {
      const row = await measureCpu(name, seconds, folder);
      results.cpu.push(row);
      print(name, Math.round(row.messagesPerSecond), percent(row.lineShare), percent(row.coreShare));
      if (row.coreShare >= MAX_CORE_SHARE)
        results.misses.push(`${name} took ${percent(row.coreShare)} of a core`);
    }
  }
  if (only !== "cpu") {
    print("flight", "messages", "line used", "recorded MB", "heap and buffers MB", "resident MB");
    for await (const row of measureMemory(load ?? "raw-200", flights, minutes, folder)) {
      results.memory.push(row);
      const sizes = [row.recordedMb, row.liveMb, row.residentMb].map((size) => size.toFixed(1));
      print(row.flight, row.messages, percent(row.lineShare), ...sizes);
    }
    const growthMb = results.memory[flights - 1].liveMb - results.memory[0].liveMb;
    if (growthMb > MAX_GROWTH_MB) results.misses.push(`memory grew by ${growthMb.toFixed(1)} MB`);
  }
  if (
    [...results.cpu, ...results.memory].some(
      (row) =>
        row.lineShare < MIN_LINE_SHARE || ("messages" in row ? row.messages : row.messagesPerSecond) === 0,
    )
  ) {
    results.misses.push("the line was not kept full; run it on a quieter machine");
  }
  if (json) console.log(JSON.stringify(results, undefined, 2));
  if (results.misses.length > 0) throw new Error(results.misses.join("; "));
}

function register(program: Command): void {
  program
    .command("ground")
    .description("needs socat, a build, and 2 GB in the temporary folder")
    .addOption(new Option("--only <part>").choices(["cpu", "memory"]))
    .addOption(
      new Option("--load <name>", "default: all for cpu, raw-200 for memory").choices(Object.keys(LOADS)),
    )
    .option("--seconds <n>", "of each cpu run", numberOption(1, 3600), 20)
    .option("--flights <n>", "in the memory run", integerOption(2, 100), 10)
    .option("--minutes <n>", "of each flight", numberOption(0.1, 600), 30)
    .option("--json")
    .action(async (options: Options) => {
      const folder = mkdtempSync(join(tmpdir(), "kiteline-bench-"));
      await run(options, folder).finally(() => rmSync(folder, { recursive: true, force: true }));
    });
}

process.argv.splice(2, 0, "ground");
await runProgram([["ground", "", async () => register]]);
