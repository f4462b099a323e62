import { type Command, Option } from "commander";
import { OLDEST_FIRMWARE } from "../build/boards.js";
import { MAX_BAUD, MIN_BAUD } from "../build/settings.js";
import type { FlashResult } from "../flash/flash.js";
import { printable } from "../terminal/printable.js";
import { integerOption, numberOption } from "./options.js";
import {
  addBuildOptions,
  keepLines,
  listProblems,
  type ProjectOptions,
  projectConfig,
} from "./project-options.js";

interface FlashCommandOptions extends ProjectOptions {
  port: string;
  consoleBaud: number;
  timeout: number;
  eraseSpool?: boolean;
  removeKey?: boolean;
  watch?: boolean;
}

export function registerFlash(program: Command): void {
  const command = program
    .command("flash")
    .description("build the app, store it on the board so that it starts at power-on, and see it run")
    .requiredOption(
      "--port <path>",
      "the board's console: a serial port, tcp://host:port or a Bluetooth name or address",
    );
  addBuildOptions(command)
    .option(
      "--console-baud <rate>",
      "the console's baud rate; USB ignores it",
      integerOption(MIN_BAUD, MAX_BAUD),
      115_200,
    )
    .option("--timeout <seconds>", "give up after this long", numberOption(1, 3600), 120)
    .option("--erase-spool", "erase the spool, and with it any data not yet delivered")
    .addOption(new Option("--remove-key", "erase the board's key, and fly without one").conflicts("keyFile"))
    .option("--watch", "then show what the board prints, with errors at their TypeScript lines")
    .addHelpText(
      "after",
      `\nThe board needs Espruino ${OLDEST_FIRMWARE} or later.\n\nExample:\n  kiteline flash --port /dev/ttyACM0\n  kiteline flash --port COM4 --key-file glider.key --watch`,
    )
    .action((entry, options) => run(entry, options).catch(listProblems));
}

async function run(entry: string | undefined, options: FlashCommandOptions): Promise<void> {
  const { flash } = await import("../flash/flash.js");
  const { port, consoleBaud, typeCheck, eraseSpool = false, removeKey = false } = options;
  const config = await projectConfig(entry, options);
  const progress = progressMeter();
  await flash({
    port,
    consoleBaud,
    typeCheck,
    eraseSpool,
    removeKey,
    config: removeKey ? { ...config, keyFile: undefined } : config,
    timeoutMs: options.timeout * 1000,
    onStep: (text) => console.error(printable(text)),
    onProgress: progress,
    onBuilt: ({ bundle }) => keepLines(options, bundle),
    onFlashed: (result) => console.log(printable(options.json ? asJson(port, result) : asText(result))),
    onLine: options.watch ? (line) => console.log(printable(line)) : undefined,
  });
}

/** One line that rewrites itself on a terminal, and four lines in a log. */
function progressMeter(): (share: number) => void {
  let quarters = 0;
  return (share) => {
    const text = `  ${Math.floor(share * 100)}%`;
    if (process.stderr.isTTY) process.stderr.write(`${text}${share < 1 ? "\r" : "\n"}`);
    else if (Math.floor(share * 4) > quarters) console.error(text);
    quarters = Math.floor(share * 4);
  };
}

function asText({ build, checksum, freeVariables }: FlashResult): string {
  const key = build.settings.key ? "with a key" : "no key";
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
  });
}
