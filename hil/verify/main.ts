/**
 * `npm run verify`, run from the package's root.
 *
 * The script bundles this file first. Under tsx, which gives every closure a name, a search is much slower.
 */

import { readFileSync, writeFileSync } from "node:fs";
import { isMainThread } from "node:worker_threads";
import { Command, Option } from "commander";
import { integerOption } from "../../host/cli/options.js";
import { type Depth, GROUP_TITLES, type Verification } from "./check.js";
import { coreChecks, longRunCheck } from "./core-checks.js";
import { formulaChecks } from "./formula-checks.js";
import { paperChecks } from "./paper-checks.js";
import { serveChecks, startChecks } from "./pool.js";
import { formatResult, formatSummary, type Result, updateTables } from "./report.js";

const PAGE = "docs/internals/verification.md";

interface Options {
  deep?: boolean;
  only?: string;
  traces?: boolean;
  seed?: number;
  seconds: number;
  writeDocs?: boolean;
}

function chooseChecks({ only = "", seed, seconds }: Options, depth: Depth): Verification[] {
  if (seed !== undefined) return [longRunCheck(seed, seed, seconds)];
  const groups = Object.keys(GROUP_TITLES);
  return [...paperChecks(depth), ...coreChecks(process.cwd(), depth), ...formulaChecks(depth)]
    .filter((check) => check.name.toLowerCase().includes(only.toLowerCase()))
    .sort((a, b) => groups.indexOf(a.group) - groups.indexOf(b.group));
}

async function verify(options: Options, command: Command): Promise<void> {
  const depth = options.deep ? "deep" : "quick";
  const checks = chooseChecks(options, depth);
  if (!isMainThread) return serveChecks(checks);
  if (checks.length === 0)
    command.error(`No check has "${options.only}" in its name: run without --only to see them.`);

  const results: Result[] = [];
  for (const [i, outcome] of startChecks(new URL(import.meta.url), checks.length).entries()) {
    const result = { check: checks[i], ...(await outcome) };
    if (checks[i].group !== checks[i - 1]?.group) console.log(`\n${GROUP_TITLES[checks[i].group]}`);
    console.log(formatResult(result, options.traces === true));
    results.push(result);
  }
  console.log(`\n${formatSummary(results)}; ${process.uptime().toFixed(0)} s.`);
  if (results.some((result) => !result.passed)) process.exitCode = 1;
  if (options.writeDocs) writeFileSync(PAGE, updateTables(readFileSync(PAGE, "utf8"), depth, results));
}

await new Command("npm run verify --")
  .description("search the papers' protocols and the shipped core for broken guarantees")
  .option("--deep", "use wider bounds and more seeds")
  .option("--only <text>", "run the checks whose names hold this text")
  .option("--traces", "print every counterexample, also those that are expected")
  .option("--seed <number>", "fly this one long run and nothing else", integerOption(0, 2 ** 32 - 1))
  .option("--seconds <number>", "of faults, with --seed", integerOption(1, 86_400), 600)
  .addOption(new Option("--write-docs", `refresh the tables of ${PAGE}`).conflicts(["only", "seed"]))
  .addHelpText("after", '\nExample:\n  npm run verify -- --only "delivered twice" --traces')
  .action(verify)
  .parseAsync();
