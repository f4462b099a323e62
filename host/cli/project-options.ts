/** The options that `init`, `build` and `flash` share. Each overrides its namesake in kiteline.json. */
import { resolve } from "node:path";
import type { Command } from "commander";
import { BOARD_NAMES } from "../build/boards.js";
import { BuildError, describeBuildProblem } from "../build/problems.js";
import { CONFIG_FILE, MAX_BAUD, MIN_BAUD, type ProjectConfig, readConfig } from "../project/config.js";
import { printable } from "../terminal/printable.js";
import { integerOption } from "./options.js";

const MAX_PROBLEMS_SHOWN = 20;

export interface ProjectOptions extends ProjectConfig {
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
    .option("--baud <rate>", "the radio's baud rate (default: 57600)", integerOption(MIN_BAUD, MAX_BAUD))
    .option("--radio-path <tty>", "for Espruino's Linux build: the terminal that is its radio", (path) =>
      resolve(path),
    );
}

export function addBuildOptions(command: Command): Command {
  return addRadioOptions(command)
    .argument("[entry]", "the app's main file (default: app.ts)")
    .option("--key-file <file>", 'authenticate with the key from "kiteline keygen"')
    .option("--config <file>", `read settings from this file (default: ${CONFIG_FILE})`)
    .option("--no-type-check", "build in spite of type errors")
    .option("--json", "print the result as JSON");
}

/** The settings that were given as options. */
export function givenSettings({
  entry,
  board,
  uart,
  tx,
  rx,
  baud,
  radioPath,
  keyFile,
}: ProjectConfig): ProjectConfig {
  const all = Object.entries({ entry, board, uart, tx, rx, baud, radioPath, keyFile });
  return Object.fromEntries(all.filter(([, value]) => value !== undefined));
}

export function projectConfig(entry: string | undefined, options: ProjectOptions): ProjectConfig {
  return { ...readConfig(options.config), ...givenSettings({ ...options, entry }) };
}

/** Lists a refused build's other problems, ahead of the one line that tells its first. */
export function listProblems(error: unknown): never {
  for (const problem of error instanceof BuildError ? error.problems.slice(1, MAX_PROBLEMS_SHOWN) : []) {
    console.error(printable(describeBuildProblem(problem)));
  }
  throw error;
}
