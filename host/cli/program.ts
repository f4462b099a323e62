import { Command } from "commander";
import { printable } from "../printable.js";
import { watchRepeatedOptions } from "./repeated-options.js";

/** A command's name, the line that `kiteline --help` has for it, and what loads it. An empty line hides it. */
export type LazyCommand = [name: string, summary: string, load: () => Promise<(program: Command) => void>];

/** Runs the command named on the command line. A failure is one line on stderr, and exit code 1. */
export async function runProgram(commands: readonly LazyCommand[]): Promise<void> {
  // A reader that has seen enough, such as `head`, is no failure.
  for (const stream of [process.stdout, process.stderr]) {
    stream.on("error", (error: NodeJS.ErrnoException) => {
      if (error.code !== "EPIPE") process.exitCode = 1;
    });
  }
  try {
    await (await programFor(commands, process.argv.slice(2))).parseAsync();
  } catch (error) {
    process.stderr.write(failureLine(error instanceof Error ? error.message : String(error)));
    if (process.env.KITELINE_DEBUG) console.error(error);
    process.exitCode = 1;
  }
}

/** Only the command that `args` name is loaded. The others are there by name, for the help and for suggestions. */
async function programFor(commands: readonly LazyCommand[], args: string[]): Promise<Command> {
  const wantsVersion = args.includes("--version") || args.includes("-V");
  const version = wantsVersion ? (await import("./version.js")).describeVersion() : "";
  const program = new Command("kiteline")
    .description("A telemetry link between an Espruino aircraft and a ground station, over a serial radio.")
    .version(version, "-V, --version", "print the version, and the formats that it reads and writes")
    .configureOutput({ outputError: (text, write) => write(failureLine(text.replace(/^error: /, ""))) })
    .addHelpText("after", "\nExample:\n  kiteline demo    fly a simulated aircraft over a lossy radio");
  const wanted = args.find((word) => !word.startsWith("-") && word !== "help");
  for (const [name, summary, load] of commands) {
    if (name === wanted) (await load())(program);
    else program.command(name, { hidden: summary === "" }).description(summary);
  }
  watchRepeatedOptions(program, (text) => process.stderr.write(failureLine(`warning: ${text}`)));
  return program;
}

function failureLine(message: string): string {
  return `kiteline: ${printable(message.trim().replace(/\s*\n\s*/g, " "))}\n`;
}
