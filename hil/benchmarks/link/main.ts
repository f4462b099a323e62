/** `npm run bench`. */

import { readFileSync, writeFileSync } from "node:fs";
import { Command, InvalidArgumentError, Option } from "commander";
import { DEAF_PROFILES, type DeafProfileName, PROFILES, type ProfileName } from "../../ether/index.js";
import { replaceTable } from "../../markdown.js";
import { reportChanges, reportShares, reportSticks } from "./any-radio-report.js";
import { BAD_UPLINKS, BOARD_LINKS, measureCondition, missedConditions } from "./conditions.js";
import { measureCurves } from "./curves.js";
import { measureGround, missedGroundTargets } from "./ground.js";
import { loadKcp } from "./kcp-end.js";
import { plotCurves } from "./plot.js";
import { measureCell, measureLoneMessages, missedTargets } from "./profiles.js";
import { measureRadio, OTHER_RADIOS } from "./radios.js";
import { madeUpSamples, measureSamples, readSamples, SAMPLE_RADIOS, samplesTable } from "./samples.js";
import {
  conditionsTable,
  goodputTable,
  groundTable,
  latencyTable,
  loneTable,
  radiosTable,
  sticksTable,
  turnsTable,
} from "./tables.js";
import { MESSAGE_SIZES } from "./targets.js";
import { measureStickCell, measureTurnCell, missedTurnTargets } from "./turns.js";

/** From the package's root, where npm runs scripts. */
const PAGE_PATH = "docs/internals/performance.md";
const GROUND_PAGE_PATH = "docs/internals/ground-performance.md";
const PLOT_PATH = "docs/internals/goodput.svg";
const PROFILE_NAMES = Object.keys(PROFILES) as ProfileName[];
const DEAF_NAMES = Object.keys(DEAF_PROFILES) as DeafProfileName[];
const GROUPS = [
  "profiles",
  "board",
  "uplink",
  "turns",
  "samples",
  "radios",
  "random",
  "random-sticks",
  "changes",
];

const TITLES = {
  goodput: "Goodput, % of the UART's rate, for 32-byte / 200-byte messages",
  latency: "Command latency: 99th percentile in ms (share delivered)",
  lone: "A lone GDP message on an idle, clean link",
  board: "As a board gets it: goodput at 40 frames a second, % of the UART's rate",
  uplink: "A bad uplink: goodput, % of the UART's rate",
  turns: "Radios that do not take turns (targets in brackets)",
  sticks: "The same, with sticks",
  samples: "Samples of nine 16-bit values that arrive in a second",
  radios: "Other radios, 32-byte messages",
  random: "Random radios, saturated",
  "random-sticks": "Random radios, with sticks",
  changes: "Changes in flight",
  ground: "The ground's endpoint at 921,600 baud, saturated",
};

interface Options {
  only?: string[];
  seeds?: number;
  firstSeed: number;
  kcp: boolean;
  samples?: string;
  ground?: number;
  json?: boolean;
  writeDocs?: boolean;
}

interface Outcome {
  figures: object;
  tables: Partial<Record<keyof typeof TITLES, string>>;
  missed: string[];
  plot?: string;
}

function progress(message: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${message}`);
}

/** A name is a group, a profile of either kind, or a part of another radio's name. */
function select(names: string[]): {
  profiles: ProfileName[];
  deaf: DeafProfileName[];
  radios: typeof OTHER_RADIOS;
} {
  const exact = [...GROUPS, ...PROFILE_NAMES, ...DEAF_NAMES];
  const radios = names.flatMap((name) => {
    if (exact.includes(name)) return name === "radios" ? OTHER_RADIOS : [];
    const matches = OTHER_RADIOS.filter((radio) => radio.name.includes(name));
    if (matches.length > 0) return matches;
    throw new Error(`nothing is named "${name}"; use part of a radio's name, or one of ${exact.join(", ")}`);
  });
  return {
    profiles: PROFILE_NAMES.filter((name) => names.includes(name) || names.includes("profiles")),
    deaf: DEAF_NAMES.filter((name) => names.includes(name) || names.includes("turns")),
    radios: [...new Set(radios)],
  };
}

async function benchLinks(options: Options): Promise<Outcome> {
  const names = options.only ?? GROUPS;
  const selected = select(names);
  if (options.writeDocs && names.some((name) => !GROUPS.includes(name)))
    throw new Error(`--write-docs rewrites whole tables, so --only takes only ${GROUPS.join(", ")}`);
  const seedsOr = (count: number): number[] =>
    Array.from({ length: options.seeds ?? count }, (_, at) => options.firstSeed + at);
  const seeds = seedsOr(3);
  const reports = Object.entries({
    ...(names.includes("random") && { random: reportShares(seedsOr(100)) }),
    ...(names.includes("random-sticks") && { "random-sticks": reportSticks(seedsOr(40)) }),
    ...(names.includes("changes") && { changes: reportChanges(seeds) }),
  });
  const Kcp = options.kcp ? loadKcp() : undefined;
  if (options.kcp && !Kcp) {
    const missing = "KCP is not installed (node-kcp needs a C++ compiler at npm install)";
    if (options.writeDocs) throw new Error(`${missing}, and the page needs its figures; install it first`);
    console.error(`${missing}; running the rest.`);
  }
  const rows = options.samples ? readSamples(options.samples) : madeUpSamples();
  const cells = selected.profiles.flatMap((name) => {
    progress(name);
    return MESSAGE_SIZES.map((messageBytes) => measureCell(name, messageBytes, seeds, Kcp));
  });
  const lone = selected.profiles.includes("clean") ? measureLoneMessages(seeds) : [];
  progress("a board, and a bad uplink");
  const board = names.includes("board") ? BOARD_LINKS.map((link) => measureCondition(link, seeds)) : [];
  const uplink = names.includes("uplink") ? BAD_UPLINKS.map((link) => measureCondition(link, seeds)) : [];
  const turns = selected.deaf.map((name) => {
    progress(name);
    return measureTurnCell(name, seeds, Kcp);
  });
  const sticks = selected.deaf.flatMap((name) => measureStickCell(name, seeds) ?? []);
  const samples = [];
  for (const name of names.includes("samples") ? SAMPLE_RADIOS : []) {
    progress(`samples over ${name}`);
    samples.push(await measureSamples(name, rows, Kcp));
  }
  const radios = selected.radios.map((radio) => {
    progress(radio.name);
    // One seed is enough where there is no target, and the fast radios take most of the run's time.
    return measureRadio(radio, seeds[0]);
  });
  progress("goodput against loss");
  const curves =
    options.writeDocs && Kcp && names.includes("profiles") ? measureCurves(seeds, Kcp) : undefined;
  return {
    figures: { seeds, cells, lone, board, uplink, turns, sticks, samples, radios, curves },
    tables: {
      ...(cells.length > 0 && { goodput: goodputTable(cells), latency: latencyTable(cells) }),
      ...(lone.length > 0 && { lone: loneTable(lone) }),
      ...(board.length > 0 && { board: conditionsTable("profile", board) }),
      ...(uplink.length > 0 && { uplink: conditionsTable("the uplink", uplink) }),
      ...(turns.length > 0 && { turns: turnsTable(turns) }),
      ...(sticks.length > 0 && { sticks: sticksTable(sticks) }),
      ...(samples.length > 0 && { samples: samplesTable(samples) }),
      ...(radios.length > 0 && { radios: radiosTable(radios) }),
      ...Object.fromEntries(
        reports.map(([name, { table, notes }]) => [name, [table, "", ...notes].join("\n")]),
      ),
    },
    missed: [
      ...missedTargets(cells, lone),
      ...missedConditions("a board on", board),
      ...missedConditions("an uplink with", uplink),
      ...reports.flatMap(([, report]) => report.missed),
      ...missedTurnTargets(turns, sticks),
    ],
    plot: curves && plotCurves(curves),
  };
}

function benchGround(minutes: number): Outcome {
  progress(`flying for ${minutes} minutes of virtual time`);
  const ground = measureGround(minutes);
  return {
    figures: { ground },
    tables: { ground: groundTable(ground) },
    missed: missedGroundTargets(ground),
  };
}

async function run(options: Options): Promise<void> {
  const { figures, tables, missed, plot } = options.ground
    ? benchGround(options.ground)
    : await benchLinks(options);
  progress("");
  if (options.json) {
    console.log(JSON.stringify({ ...figures, missed }, undefined, 2));
  } else {
    for (const [name, table] of Object.entries(tables))
      console.log(`${TITLES[name as keyof typeof TITLES]}\n\n${table}\n`);
    console.log(
      missed.length > 0
        ? `Missed:\n  ${missed.join("\n  ")}`
        : "No target was missed. All figures are simulated.",
    );
  }
  if (options.writeDocs) {
    const path = options.ground ? GROUND_PAGE_PATH : PAGE_PATH;
    let page = readFileSync(path, "utf8");
    for (const [name, table] of Object.entries(tables)) page = replaceTable(page, name, table);
    writeFileSync(path, page);
    if (plot) writeFileSync(PLOT_PATH, plot);
  }
  if (missed.length > 0) process.exitCode = 1;
}

function parseCount(text: string): number {
  if (!/^[1-9]\d{0,3}$/.test(text)) throw new InvalidArgumentError("Give a whole number from 1 to 9999.");
  return Number(text);
}

const program = new Command("npm run bench --")
  .description("Measure goodput and command latency on simulated radios. Exits 1 if a target is missed.")
  .option("--only <names...>", `profiles by name, part of another radio's name, or ${GROUPS.join(", ")}`)
  .option(
    "--seeds <count>",
    "runs for each figure (default: 3; 100 random radios, and 40 with sticks)",
    parseCount,
  )
  .option("--first-seed <seed>", "the first run's seed, which also draws a random radio", parseCount, 1)
  .option(
    "--samples <file>",
    "a CSV file of a time and nine 16-bit numbers a row, in place of made-up samples",
  )
  .option("--no-kcp", "leave out the comparison with KCP")
  .addOption(
    new Option("--ground <minutes>", "instead, measure the ground's processor time and memory over a flight")
      .argParser(parseCount)
      .conflicts(["only", "seeds"]),
  )
  .option("--json", "print the figures as JSON")
  .addOption(
    new Option("--write-docs", `rewrite the tables of ${PAGE_PATH} and its plot`).conflicts(["seeds", "kcp"]),
  )
  .addHelpText("after", "\nExample:\n  npm run bench -- --only sik slow-air --no-kcp --seeds 1")
  .action(run);

try {
  await program.parseAsync();
} catch (error) {
  progress("");
  console.error(`bench: ${error instanceof Error ? error.message : error}`);
  process.exitCode = 1;
}
