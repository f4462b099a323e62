import { type Command, InvalidArgumentError, Option } from "commander";
import { nameProblem } from "../../shared/session/name.js";
import { keyOf } from "../key-file.js";
import { addPublishOptions, type PublishOptions } from "../mqtt/options.js";
import { DEFAULT_RECORDING_FOLDER } from "../record/default-folder.js";
import { watchForStop } from "../signals.js";
import { DEFAULT_BAUD } from "../transport/transport.js";
import { addLinkOptions, addSecondPortOptions, linkOptionsOf, type StationFlags } from "./link-options.js";
import { parseBaud, quantityOption } from "./options.js";
import { addConsoleOptions, type ConsoleOptions } from "./services.js";

const parseSize = quantityOption(
  { kb: 1e3, mb: 1e6, gb: 1e9 },
  1e6,
  "a size of at least 1MB, such as 100MB or 2GB",
);
const parseAge = quantityOption(
  { s: 1e3, min: 60e3, h: 3600e3, d: 86_400e3 },
  1e3,
  "a time of at least 1s, such as 30min, 6h or 1d",
);

interface GroundOptions extends StationFlags, ConsoleOptions, PublishOptions {
  rotateSize?: number;
  rotateAge?: number;
  wait?: boolean;
  project?: string;
  listen?: boolean;
  json?: boolean;
  events?: boolean;
}

export function registerGround(program: Command): void {
  const command = program
    .command("ground")
    .description("run the ground station: record, show and command a flight")
    .requiredOption(
      "--port <path>",
      'the radio: a serial port (see "kiteline ports"), tcp://host:port or listen:port',
    )
    .option("--baud <rate>", "the baud rate of the radio's UART", parseBaud, DEFAULT_BAUD)
    .option(
      "--record <file>",
      `the recording, created or continued (default: in ${DEFAULT_RECORDING_FOLDER}/, resumed after a crash)`,
    )
    .addOption(
      new Option("--rotate-size <size>", "go on in a new recording at this size, such as 100MB")
        .argParser(parseSize)
        .conflicts("record"),
    )
    .addOption(
      new Option("--rotate-age <time>", "go on in a new recording at this age, such as 6h")
        .argParser(parseAge)
        .conflicts("record"),
    )
    .option("--key-file <file>", 'the aircraft\'s key, from "kiteline keygen"')
    .option("--encrypt", "for an aircraft that was flashed with --encrypt; needs the key")
    .option(
      "--aircraft <name>",
      "wait for the aircraft of this name (default: the first that connects)",
      parseName,
    )
    .addOption(
      new Option("--listen", "only listen to a flight, and never transmit").conflicts([
        "dutyCycle",
        "airRate",
        "secondPort",
      ]),
    )
    .option("--wait", "wait for a port that cannot be opened yet, instead of failing")
    .option("--project <folder>", "the aircraft's project, to show its errors at their TypeScript line")
    .option("--json", "print JSON Lines, as when piped, on a terminal too")
    .option("--events", "print only events, as for a service's log: as text, or with --json as JSON Lines");
  addPublishOptions(addConsoleOptions(addSecondPortOptions(addLinkOptions(command))))
    .addHelpText(
      "after",
      `
On a terminal, type /help for the commands, and Tab to complete them.

Example:
  kiteline ground --port /dev/ttyUSB0 --baud 57600
  kiteline ground --port COM3 --key-file glider.key --record flight.mcap
  kiteline ground --port /dev/ttyUSB0 --second-port /dev/ttyUSB1 --second-baud 9600
  kiteline ground --port /dev/ttyUSB1 --listen --aircraft glider
  kiteline ground --port tcp://192.168.4.1:2000 | jq 'select(.kind == "telemetry")'`,
    )
    .action(run);
}

async function run(options: GroundOptions): Promise<void> {
  const { project, rotateSize: rotateBytes, rotateAge: rotateMs } = options;
  const link = { ...linkOptionsOf(options), key: keyOf(options) };
  const { Station } = await import("../station/station.js");
  const { runStation } = await import("./run-station.js");
  const locateError =
    project === undefined
      ? undefined
      : await (await import("../build/project/error-locator.js")).loadErrorLocator(project);
  const stop = watchForStop();
  try {
    const station = await Station.open({ ...options, ...link, rotateBytes, rotateMs, locateError });
    await runStation(station, { options, stop });
  } finally {
    stop.finish();
  }
}

function parseName(text: string): string {
  const problem = nameProblem(text);
  if (problem) throw new InvalidArgumentError(problem);
  return text;
}
