import { type Command, Option } from "commander";
import { OLDEST_FIRMWARE } from "../build/boards.js";
import type { FlashResult } from "../flash/flash.js";
import { interruptible } from "./interruptible.js";
import { addLinkOptions, addSecondPortOptions, linkOptionsOf, type StationFlags } from "./link-options.js";
import { integerOption, numberOption, parseBaud } from "./options.js";
import { print, say } from "./output.js";
import { progressMeter } from "./progress.js";
import { addBuildOptions, listProblems, openProject, type ProjectOptions } from "./project-options.js";

interface FlashCommandOptions extends ProjectOptions, StationFlags {
  consoleBaud: number;
  timeout: number;
  eraseSpool?: boolean;
  removeKey?: boolean;
  watch?: boolean;
  overRadio?: boolean;
  groundBaud?: number;
  trial?: number;
  allowCompaction?: boolean;
}

const HELP = `
The board needs Espruino ${OLDEST_FIRMWARE} or later.

Example:
  kiteline flash --port /dev/ttyACM0
  kiteline flash --port COM4 --key-file glider.key --updates --watch
  kiteline flash --over-radio --port /dev/ttyUSB0 --key-file glider.key`;

export function registerFlash(program: Command): void {
  const command = program
    .command("flash")
    .description("build the app, store it on the board so that it starts at power-on, and see it run")
    .requiredOption(
      "--port <path>",
      "the board's console: a serial port, tcp://host:port or a Bluetooth name or address",
    );
  addBuildOptions(command)
    .option("--console-baud <rate>", "the console's baud rate; USB ignores it", parseBaud, 115_200)
    .option(
      "--timeout <seconds>",
      "give up after this long; over the radio, after this long without a link",
      numberOption(1, 3600),
      120,
    )
    .option("--erase-spool", "erase the spool, and with it any data not yet delivered")
    .addOption(new Option("--remove-key", "erase the board's key, and fly without one").conflicts("keyFile"))
    .option("--watch", "then show what the board prints, with errors at their TypeScript lines")
    .addOption(
      new Option(
        "--over-radio",
        "update a board that was flashed with --updates; --port is the ground's radio",
      ).conflicts(["eraseSpool", "removeKey", "watch"]),
    )
    .option("--aircraft <name>", "over the radio: the aircraft's present name (default: the project's)")
    .option(
      "--ground-baud <rate>",
      "over the radio: the ground radio's baud rate (default: --baud)",
      parseBaud,
    )
    .option(
      "--trial <seconds>",
      "over the radio: the time that the new app has to link (default: 60, or more on a slow radio)",
      integerOption(10, 3600),
    )
    .option(
      "--allow-compaction",
      "over the radio: accept a few seconds in which a power cut needs the cable",
    );
  addSecondPortOptions(addLinkOptions(command))
    .addHelpText("after", HELP)
    .action((entry, options) => (options.overRadio ? runOverRadio : run)(entry, options).catch(listProblems));
}

async function runOverRadio(entry: string | undefined, options: FlashCommandOptions): Promise<void> {
  const { flashOverRadio } = await import("../flash/radio/over-radio.js");
  const progress = progressMeter();
  const job = {
    ...options,
    ...linkOptionsOf(options),
    ...(await openProject(entry, options)),
    timeoutMs: options.timeout * 1000,
    trialSeconds: options.trial,
    onStep: say,
    onProgress: (bytes: number, totalBytes: number) => progress(bytes / totalBytes),
  };
  const { build, ...sent } = await interruptible((signal) => flashOverRadio({ ...job, signal }));
  const { buildId } = build.bundle;
  const figures = { port: options.port, board: build.board.name, buildId, ...sent };
  const text =
    buildId === sent.previousBuildId
      ? `Build ${buildId} runs already, so nothing was sent.`
      : `Build ${buildId} runs in place of ${sent.previousBuildId}, and starts at power-on.`;
  print(options.json ? JSON.stringify(figures) : text);
}

async function run(entry: string | undefined, options: FlashCommandOptions): Promise<void> {
  if (options.aircraft || options.groundBaud || options.trial || options.allowCompaction) {
    throw new Error(
      "--aircraft, --ground-baud, --trial and --allow-compaction go with --over-radio; add that, or leave them out",
    );
  }
  if (options.dutyCycle || options.airRate || Object.values(linkOptionsOf(options)).some(Boolean)) {
    throw new Error(
      "--avoid-bytes, --duty-cycle, --air-rate and the second port's options are the ground's, and go with --over-radio; the aircraft's are avoidBytes in the app, and dutyCycle and secondRadio in kiteline.json",
    );
  }
  const { flash } = await import("../flash/flash.js");
  const { config, projectFolder } = await openProject(entry, options);
  await flash({
    ...options,
    config: options.removeKey ? { ...config, keyFile: undefined, encrypt: options.encrypt } : config,
    timeoutMs: options.timeout * 1000,
    onStep: say,
    onProgress: progressMeter(),
    projectFolder,
    onFlashed: (result) => print(options.json ? asJson(options.port, result) : asText(result)),
    onLine: options.watch ? print : undefined,
  });
}

function asText({ build, checksum, freeVariables }: FlashResult): string {
  const keyed = `with ${build.settings.encrypt ? "encryption" : "a key"}${build.slots ? " and updates" : ""}`;
  const key = build.settings.key ? keyed : "no key";
  return `Build ${build.bundle.buildId} runs, and starts at power-on (checksum ${checksum}, ${key}, ${freeVariables} variables free).`;
}

function asJson(port: string, { build, facts, checksum, freeVariables }: FlashResult): string {
  return JSON.stringify({
    port,
    board: build.board.name,
    version: facts.version,
    buildId: build.bundle.buildId,
    checksum,
    storageBytes: build.storageBytes,
    freeVariables,
    key: build.settings.key !== undefined,
    encrypt: build.settings.encrypt === true,
    updates: build.slots !== undefined,
  });
}
