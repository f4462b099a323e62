import { type Command, InvalidArgumentError, Option } from "commander";
import { createAvoider, SIK_AVOID_BYTES } from "../../shared/link/avoid.js";
import { createBudget, type DutyCycle } from "../../shared/link/duty-cycle.js";
import { nameProblem } from "../../shared/session/name.js";
import { MAX_BAUD, MIN_BAUD } from "../build/settings.js";
import { errorText } from "../errors.js";
import { addPublishOptions, type PublishOptions } from "../mqtt/options.js";
import { DEFAULT_RECORDING_FOLDER } from "../record/default-folder.js";
import { watchForStop } from "../signals.js";
import { integerOption } from "./options.js";
import { addConsoleOptions, type ConsoleOptions } from "./services.js";

const DEFAULT_BAUD = 57_600;
const MIN_AIR_RATE = 50;
const MAX_AIR_RATE = 10_000_000;

interface GroundOptions extends ConsoleOptions, PublishOptions {
  port: string;
  baud: number;
  record?: string;
  keyFile?: string;
  avoidBytes?: readonly number[];
  wait?: boolean;
  project?: string;
  aircraft?: string;
  listen?: boolean;
  /** A share of 1. */
  dutyCycle?: number;
  /** In bits a second. */
  airRate?: number;
  json?: boolean;
}

export function registerGround(program: Command): void {
  const command = program
    .command("ground")
    .description("run the ground station: record, show and command a flight")
    .requiredOption("--port <path>", 'the radio: a serial port (see "kiteline ports") or tcp://host:port')
    .option(
      "--baud <rate>",
      "the baud rate of the radio's UART",
      integerOption(MIN_BAUD, MAX_BAUD),
      DEFAULT_BAUD,
    )
    .option(
      "--record <file>",
      `the recording, created or continued (default: in ${DEFAULT_RECORDING_FOLDER}/, resumed after a crash)`,
    )
    .option("--key-file <file>", 'the aircraft\'s key, from "kiteline keygen"')
    .option("--avoid-bytes <list>", 'byte values never to send, such as 0x11,0x13, or "sik"', parseAvoidBytes)
    .option(
      "--aircraft <name>",
      "wait for the aircraft of this name (default: the first that connects)",
      parseName,
    )
    .addOption(
      new Option("--listen", "only listen to a flight, and never transmit").conflicts([
        "dutyCycle",
        "airRate",
      ]),
    )
    .option(
      "--duty-cycle <percent>",
      "the share of each hour that the station may transmit, such as 1%",
      parsePercent,
    )
    .option(
      "--air-rate <bits>",
      "the radio's air rate in bit/s, for --duty-cycle",
      integerOption(MIN_AIR_RATE, MAX_AIR_RATE),
    )
    .option("--wait", "wait for a port that cannot be opened yet, instead of failing")
    .option("--project <folder>", "the aircraft's project, to show its errors at their TypeScript line")
    .option("--json", "print JSON Lines, as when piped, on a terminal too");
  addPublishOptions(addConsoleOptions(command))
    .addHelpText(
      "after",
      `
On a terminal, type /help for the commands, and Tab to complete them.

Example:
  kiteline ground --port /dev/ttyUSB0 --baud 57600
  kiteline ground --port COM3 --key-file glider.key --record flight.mcap
  kiteline ground --port /dev/ttyUSB1 --listen --aircraft glider
  kiteline ground --port tcp://192.168.4.1:2000 | jq 'select(.kind == "telemetry")'`,
    )
    .action(run);
}

async function run(options: GroundOptions): Promise<void> {
  const { port, baud, record, keyFile, avoidBytes, wait, project, aircraft, listen } = options;
  const dutyCycle = dutyCycleOf(options);
  const { readKeyFile } = await import("../key-file.js");
  const { Station } = await import("../station/station.js");
  const { runStation } = await import("./run-station.js");
  const locateError =
    project === undefined
      ? undefined
      : await (await import("../build/project/error-locator.js")).loadErrorLocator(project);
  const key = keyFile === undefined ? undefined : readKeyFile(keyFile);
  const stop = watchForStop();
  try {
    const station = await Station.open({
      port,
      baud,
      record,
      key,
      avoidBytes,
      wait,
      aircraft,
      listen,
      dutyCycle,
      locateError,
    });
    await runStation(station, { options, stop });
  } finally {
    stop.finish();
  }
}

function dutyCycleOf({ dutyCycle: share, airRate }: GroundOptions): DutyCycle | undefined {
  if (share === undefined && airRate === undefined) return undefined;
  if (share === undefined || airRate === undefined) {
    throw new Error("--duty-cycle and --air-rate go together, as in --duty-cycle 1% --air-rate 2400");
  }
  const dutyCycle = { share, airBytesPerSecond: airRate / 8 };
  try {
    createBudget(dutyCycle);
  } catch (error) {
    throw new Error(
      `${errorText(error).replace("dutyCycle", "--duty-cycle")}; raise the share or the air rate`,
    );
  }
  return dutyCycle;
}

/** The sign is required: "0.1" could mean a tenth, or a tenth of a percent, and one of them is illegal. */
function parsePercent(text: string): number {
  const percent = Number(/^(\d*\.?\d+) ?%$/.exec(text.trim())?.[1]);
  if (percent > 0 && percent <= 100) return percent / 100;
  throw new InvalidArgumentError("Give a share above 0% and up to 100%, with its sign, such as 1%.");
}

function parseName(text: string): string {
  const problem = nameProblem(text);
  if (problem) throw new InvalidArgumentError(problem);
  return text;
}

function parseAvoidBytes(text: string): readonly number[] {
  if (text.toLowerCase() === "sik") return SIK_AVOID_BYTES;
  const words = text.split(",").map((word) => word.trim());
  if (!words.every((word) => /^(0x[0-9a-f]{1,2}|\d{1,3})$/i.test(word))) {
    throw new InvalidArgumentError('Give byte values such as 0x11,0x13, or "sik".');
  }
  const values = [...new Set(words.map(Number))];
  try {
    createAvoider(values);
  } catch (error) {
    throw new InvalidArgumentError(errorText(error));
  }
  return values;
}
