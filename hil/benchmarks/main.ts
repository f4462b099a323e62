/** `npm run bench`. The board's benchmark is `kiteline bench-board`. */

import { Argument, Command, Option } from "commander";
import { integerOption } from "../../host/cli/options.js";
import { errorText } from "../../host/errors.js";
import { hasKcp } from "./link/kcp-end.js";
import { type Output, Report } from "./report.js";
import type { Choices, Suite } from "./suite.js";

const LINK_PAGE = "docs/internals/performance.md";

type Entry = [summary: string, load: () => Promise<Suite>];

// biome-ignore format: one line for each suite
const LINK_SUITES: Record<string, Entry> = {
  profiles: ["Goodput in % of the UART's rate, and latency in ms, on the reference radios", async () => (await import("./link/profiles.js")).benchProfiles],
  board: ["Goodput at a board's 40 frames a second, in % of the UART's rate", async () => (await import("./link/conditions.js")).benchBoardCap],
  uplink: ["Goodput with a bad uplink or an echo, in % of the UART's rate", async () => (await import("./link/conditions.js")).benchUplinks],
  turns: ["Half-duplex radios", async () => (await import("./link/turns.js")).benchTurns],
  random: ["Radios drawn at random, saturated (100 seeds)", async () => (await import("./link/random.js")).benchShares],
  "random-sticks": ["Radios drawn at random, with sticks (40 seeds)", async () => (await import("./link/random.js")).benchSticks],
  changes: ["Changes in flight: the worst seed", async () => (await import("./link/changes.js")).benchChanges],
  radios: ["Other radios, which have no targets (1 seed)", async () => (await import("./link/radios.js")).benchRadios],
  samples: ["Samples a second, beside MAVLink and KCP (made up, or the readings in --file)", async () => (await import("./packing/samples.js")).benchSamples],
};

// biome-ignore format: one line for each suite
const OTHER_SUITES: Record<string, Entry> = {
  packing: ["What packing gains on --file: readings, or a .tlog", async () => (await import("./packing/packing.js")).benchPacking],
  station: ["The station's processor time at 921,600 baud (20 --seconds a load)", async () => (await import("./ground/cpu.js")).benchCpu],
  memory: ["The station's memory (--count of 10 flights, each of 1,800 --seconds)", async () => (await import("./ground/memory.js")).benchMemory],
  fleet: ["A fleet behind Mosquitto (--count of 50 aircraft, for 600 --seconds)", async () => (await import("./fleet/fleet.js")).benchFleet],
};

const SUITES = { ...LINK_SUITES, ...OTHER_SUITES };

interface Options extends Output, Pick<Choices, "kcp" | "file" | "seconds" | "count"> {
  only?: string[];
  seeds?: number;
  firstSeed: number;
}

function choicesOf(options: Options): Choices {
  const { only: words, seeds, firstSeed } = options;
  const kcp = options.kcp && hasKcp();
  if (options.kcp && !kcp) {
    const missing = "KCP is not installed (node-kcp needs a C++ compiler at npm install)";
    if (options.writeDocs) throw new Error(`${missing}, and the page needs its figures; install it first`);
    console.error(`${missing}; running the rest.`);
  }
  return {
    ...options,
    kcp,
    seeds: (count = 3) => Array.from({ length: seeds ?? count }, (_, at) => firstSeed + at),
    only<Name extends string, Row>(rows: Record<Name, Row>) {
      const names = Object.keys(rows) as Name[];
      const unknown = words?.find((word) => !names.some((name) => name.includes(word)));
      if (unknown)
        throw new Error(`no row here is named "${unknown}"; use part of one of: ${names.join("; ")}`);
      const chosen = names.filter((name) => words?.some((word) => name.includes(word)) ?? true);
      return chosen.map((name): [Name, Row] => [name, rows[name]]);
    },
  };
}

async function run(names: string[], options: Options): Promise<void> {
  const report = new Report(options);
  const choices = choicesOf(options);
  for (const name of names.length > 0 ? names : Object.keys(LINK_SUITES)) {
    const [summary, load] = SUITES[name];
    report.page = name in LINK_SUITES ? LINK_PAGE : undefined;
    report.say(`## ${summary}`);
    await (await load())(report, choices);
  }
  report.finish();
}

const listOf = (suites: Record<string, Entry>): string =>
  Object.entries(suites)
    .map(([name, [summary]]) => `  ${name.padEnd(14)} ${summary}`)
    .join("\n");

const writeDocs = new Option("--write-docs", `rewrite the tables of ${LINK_PAGE}`);
const HELP = `
The link, in virtual time (the default):
${listOf(LINK_SUITES)}

The ground, after npm run build:
${listOf(OTHER_SUITES)}

Example:
  npm run bench -- profiles --only sik slow-air --no-kcp --seeds 1`;

await new Command("npm run bench --")
  .description("Measure on simulated radios. Targets are in brackets, and missing one makes the exit code 1.")
  .addArgument(new Argument("[suites...]").choices(Object.keys(SUITES)))
  .option("--only <words...>", "only the rows whose names hold one of these")
  .option(
    "--seeds <count>",
    "runs for each figure; 3 unless the suite says otherwise",
    integerOption(1, 9999),
  )
  .option(
    "--first-seed <seed>",
    "the first run's seed, which also draws its random radio",
    integerOption(1, 1e9),
    1,
  )
  .option("--no-kcp", "leave out the comparison with KCP")
  .option(
    "--file <path>",
    "readings are CSV rows of a time in milliseconds and nine whole numbers of 16 bits",
  )
  .option("--seconds <count>", "how long", integerOption(10, 86_400))
  .option("--count <count>", "how many", integerOption(2, 1000))
  .option("--json", "print the unrounded figures as JSON")
  .addOption(writeDocs.conflicts(["only", "seeds", "firstSeed", "kcp"]))
  .addHelpText("after", HELP)
  .action(run)
  .parseAsync()
  .catch((error) => {
    console.error(`bench: ${errorText(error)}`);
    // The programs that a suite has started would keep this one waiting. They end with it.
    process.exit(1);
  });
