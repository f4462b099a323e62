/** The options that `init`, `build` and `flash` share. Each overrides its namesake in kiteline.json. */
import { dirname, resolve } from "node:path";
import type { Command } from "commander";
import { BOARD_NAMES } from "../build/boards.js";
import { BuildError, describeBuildProblem } from "../build/problems.js";
import type { ProjectConfig } from "../build/project/config.js";
import { CONFIG_FILE } from "../build/project/files.js";
import { parseBaud } from "./options.js";
import { say } from "./output.js";

const MAX_PROBLEMS_SHOWN = 20;
const SETTINGS = "entry board uart tx rx baud radioPath keyFile encrypt name broadcast kernels updates".split(
  " ",
) as (keyof GivenSettings)[];

/** The aircraft's duty cycle has no option: `--duty-cycle` is the ground's. */
type GivenSettings = Omit<ProjectConfig, "dutyCycle">;

export interface ProjectOptions extends GivenSettings {
  config?: string;
  typeCheck: boolean;
  json?: boolean;
}

export function addRadioOptions(command: Command): Command {
  return command
    .option("--board <name>", `one of ${BOARD_NAMES}`)
    .option("--uart <name>", "the radio's UART, such as Serial2 (default: the board's usual one)")
    .option("--tx <pin>", "the board's pin that goes to the radio's RX")
    .option("--rx <pin>", "the board's pin that comes from the radio's TX")
    .option("--baud <rate>", "the radio's baud rate (default: 57600)", parseBaud)
    .option("--radio-path <tty>", "for Espruino's Linux build: the terminal that is its radio", (path) =>
      resolve(path),
    );
}

export function addAircraftOptions(command: Command): Command {
  return addRadioOptions(command)
    .option("--name <name>", "the aircraft's name (default: made from the board's serial number)")
    .option("--broadcast", "send each message once, to listeners, and wait for no station");
}

export function addBuildOptions(command: Command): Command {
  return addAircraftOptions(command)
    .argument("[entry]", "the app's main file (default: app.ts)")
    .option("--key-file <file>", 'authenticate with the key from "kiteline keygen"')
    .option("--encrypt", "also hide every message from those without the key")
    .option("--no-encrypt", "only authenticate, even if the project or the board encrypts")
    .option("--config <file>", `read settings from this file (default: ${CONFIG_FILE})`)
    .option("--updates", "with the means to be updated over the radio; needs a key")
    .option("--kernels", "use the native kernels where the board can run them (default)")
    .option("--no-kernels", "leave the native kernels out")
    .option("--no-type-check", "build in spite of type errors")
    .option("--json", "print the result as JSON");
}

/** The settings that were given as options. */
export function givenSettings(options: GivenSettings): ProjectConfig {
  const given = SETTINGS.filter((name) => options[name] !== undefined);
  return Object.fromEntries(given.map((name) => [name, options[name]]));
}

/** The project's settings with the options over them, and its folder, which is where builds are kept. */
export async function openProject(
  entry: string | undefined,
  options: ProjectOptions,
): Promise<{ config: ProjectConfig; projectFolder: string }> {
  const { readConfig } = await import("../build/project/config.js");
  const config = { ...readConfig(options.config), ...givenSettings({ ...options, entry }) };
  return { config, projectFolder: dirname(resolve(options.config ?? CONFIG_FILE)) };
}

/** Lists a refused build's other problems, ahead of the one line that tells its first. */
export function listProblems(error: unknown): never {
  const others = error instanceof BuildError ? error.problems.slice(1, MAX_PROBLEMS_SHOWN) : [];
  others.map(describeBuildProblem).forEach(say);
  throw error;
}
