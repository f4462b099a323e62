import { addAbortListener } from "node:events";
import { dirname, join } from "node:path";
import { type Command, Option } from "commander";
import type { OfferedFile } from "../files/file-list.js";
import { keyOf } from "../key-file.js";
import type { Pulled } from "../pull/by-cable.js";
import type { PullFilesOptions } from "../pull/pull-files.js";
import { DEFAULT_RECORDING_FOLDER, FILE_FOLDER } from "../record/default-folder.js";
import { interruptible } from "./interruptible.js";
import { addLinkOptions, addSecondPortOptions, linkOptionsOf, type StationFlags } from "./link-options.js";
import { numberOption, parseBaud } from "./options.js";
import { print, say } from "./output.js";
import { progressMeter } from "./progress.js";

interface PullOptions extends StationFlags {
  list?: boolean;
  folder?: string;
  timeout: number;
  json?: boolean;
  consoleBaud: number;
  project?: string;
  eraseSpool?: boolean;
  overRadio?: boolean;
}

const STEP_MS = 100;
const HELP = `
Example:
  kiteline pull --port /dev/ttyACM0
  kiteline pull --port COM4 --record flight.mcap --erase-spool
  kiteline pull --over-radio --port /dev/ttyUSB0 --baud 9600 photo.jpg`;

export function registerPull(program: Command): void {
  const command = program
    .command("pull")
    .description("fetch a board's spool and its offered files by cable, or the files by radio")
    .argument("[files...]", "the files to fetch (default: all that the app offers)")
    .requiredOption("--port <path>", "the board's console, or with --over-radio the ground's radio")
    .addOption(new Option("--list", "only list the files").conflicts("eraseSpool"))
    .option(
      "--record <file>",
      `the recording (default: the flight's in ${DEFAULT_RECORDING_FOLDER}/, or a new one)`,
    )
    .option(
      "--folder <folder>",
      `where files go, by aircraft (default: ${FILE_FOLDER}/ beside the recording)`,
    )
    .option(
      "--timeout <seconds>",
      "give up once nothing has come for this long",
      numberOption(1, 86_400),
      120,
    )
    .option("--json", "print the result as JSON")
    .option("--console-baud <rate>", "the console's baud rate; USB ignores it", parseBaud, 115_200)
    .option("--project <folder>", "the app's project, for definitions that neither spool nor recording has")
    .option("--erase-spool", "once the spool is on disk, erase it and restart the app")
    .addOption(new Option("--over-radio", "fetch the files by radio").conflicts(["eraseSpool", "project"]))
    .option("--baud <rate>", "over the radio: its baud rate (default: 57600)", parseBaud)
    .option("--key-file <file>", "over the radio: the aircraft's key")
    .option("--encrypt", "over the radio: for an aircraft that was flashed with --encrypt")
    .option(
      "--aircraft <name>",
      "over the radio: the aircraft to wait for (default: the first that connects)",
    );
  addSecondPortOptions(addLinkOptions(command)).addHelpText("after", HELP).action(run);
}

async function run(names: string[], options: PullOptions): Promise<void> {
  const { spool, files } = await interruptible((signal) =>
    (options.overRadio ? overRadio : byCable)(options, {
      names: names.length > 0 ? names : undefined,
      onlyList: options.list,
      timeoutMs: options.timeout * 1000,
      signal,
      onStep: say,
      startMeter: progressMeter,
    }),
  );
  if (options.json) print(JSON.stringify({ spool, files }));
  else {
    if (spool) printSpool(spool);
    print(...files.map(describeFile), files.length === 0 && "No running app offers files.");
  }
  const failed = files.find(({ state }) => state === "failed");
  if (failed) throw new Error(`${failed.name} was not fetched: ${failed.problem}`);
  if (spool?.undecoded && options.eraseSpool && !spool.erased)
    throw new Error("the spool was kept, as not all of it was decoded; the same command again erases it");
}

async function overRadio(options: PullOptions, common: PullFilesOptions): Promise<Pulled> {
  const link = { ...linkOptionsOf(options), key: keyOf(options) };
  const { pullFiles } = await import("../pull/pull-files.js");
  const { Station } = await import("../station/station.js");
  const station = await Station.open({ ...options, ...link, fileFolder: options.folder });
  try {
    say(`Calling the aircraft on ${options.port}; its telemetry goes to ${station.recordingPath}`);
    const carrier = {
      act: station.actOnFiles.bind(station),
      list: () => station.fileList,
      step: () => station.wait(STEP_MS),
      why: () => station.status().why,
    };
    return { files: await pullFiles(carrier, common) };
  } finally {
    await station.close();
  }
}

async function byCable(
  options: PullOptions,
  common: PullFilesOptions & { signal: AbortSignal },
): Promise<Pulled> {
  const { port, record, project, eraseSpool, baud, keyFile, encrypt, aircraft } = options;
  if ([baud, keyFile, encrypt, aircraft, ...Object.values(linkOptionsOf(options))].some(Boolean))
    throw new Error("the radio's options go with --over-radio; the cable needs none of them, and no key");
  const { BoardConsole } = await import("../flash/board-console.js");
  const { pullByCable } = await import("../pull/by-cable.js");
  const definitions = project === undefined ? [] : [await definitionsOf(project)];
  const fileFolder = options.folder ?? join(record ? dirname(record) : DEFAULT_RECORDING_FOLDER, FILE_FOLDER);
  const board = new BoardConsole();
  addAbortListener(common.signal, () => board.fail("stopped; nothing is lost, so pull again"));
  try {
    await board.open(port, options.consoleBaud);
    const target = { record, recordFolder: DEFAULT_RECORDING_FOLDER, definitions, fileFolder };
    return await pullByCable(board, { ...common, ...target, eraseSpool });
  } finally {
    await board.close();
  }
}

async function definitionsOf(project: string): Promise<string> {
  const { readProject } = await import("../build/project/read-project.js");
  const { bundleFirmware } = await import("../build/bundle.js");
  const { definitions } = await bundleFirmware({ entry: readProject(project).entry });
  if (definitions) return (await import("../messages/parse.js")).definitionsText(definitions);
  throw new Error(`the app in ${project} has no definitions that its build can read; leave out --project`);
}

function printSpool(spool: NonNullable<Pulled["spool"]>): void {
  const { recording, messages, undecoded, unplaced, losses, erased } = spool;
  print(
    recording ? `Added ${messages} messages to ${recording}.` : "The spool holds nothing new.",
    ...losses.map((text) => `${text}.`),
    unplaced &&
      `${unplaced} are of a boot that no station heard: their spacing is true, and their time of day a guess.`,
    undecoded &&
      `${undecoded} could not be decoded, and are recorded raw. If the app has definitions, pull again with --project and a new --record.`,
    erased && "The spool is erased, and the app has restarted.",
  );
}

function describeFile({ name, sizeBytes, state, path }: OfferedFile): string {
  return `${`${sizeBytes}`.padStart(8)}  ${name}${state === "saved" ? `  saved as ${path}` : state === "failed" ? "  failed" : ""}`;
}
