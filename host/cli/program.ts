import { Command } from "commander";
import { printable } from "../terminal/printable.js";
import { packageVersion } from "../version.js";

export function createProgram(): Command {
  return new Command("kiteline")
    .description("A telemetry link between an Espruino aircraft and a ground station, over a serial radio.")
    .version(packageVersion())
    .configureOutput({ outputError: (text, write) => write(failureLine(text.replace(/^error: /, ""))) })
    .addHelpText("after", "\nExample:\n  kiteline demo    fly a simulated aircraft over a lossy radio");
}

/** Runs the command named on the command line. A failure is one line on stderr, and exit code 1. */
export async function runProgram(program: Command): Promise<void> {
  // A reader that has seen enough, such as `head`, is no failure.
  for (const stream of [process.stdout, process.stderr]) {
    stream.on("error", (error: NodeJS.ErrnoException) => {
      if (error.code !== "EPIPE") process.exitCode = 1;
    });
  }
  try {
    await program.parseAsync();
  } catch (error) {
    process.stderr.write(failureLine(error instanceof Error ? error.message : String(error)));
    if (process.env.KITELINE_DEBUG) console.error(error);
    process.exitCode = 1;
  }
}

function failureLine(message: string): string {
  return `kiteline: ${printable(message.trim().replace(/\s*\n\s*/g, " "))}\n`;
}
