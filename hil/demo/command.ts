import { type Command, Option } from "commander";
import { integerOption, numberOption } from "../../host/cli/options.js";
import { addConsoleOptions } from "../../host/cli/services.js";
import { addPublishOptions } from "../../host/mqtt/options.js";
import type { DemoOptions } from "./demo.js";

const MAX_SECONDS = 86_400;

export function registerDemo(program: Command): void {
  const command = program
    .command("demo")
    .description("fly a simulated aircraft, or your own project, over a lossy radio with no hardware")
    .addOption(
      new Option("--project [folder]", "fly your own app, and reload it when a file changes")
        .preset(".")
        .conflicts("input"),
    )
    .option("--no-type-check", "with --project, fly in spite of type errors")
    .option("--input <file.tlog>", "send a real flight's MAVLink frames, at their recorded times")
    .option("--encrypt", "encrypt the link, with the project's key or with one that is made up")
    .option("--headless", "print only a summary; exits non-zero if a guarantee broke or nothing flowed")
    .option(
      "--seconds <n>",
      "stop after flying this long (with --headless: 10, or the whole input)",
      numberOption(0.1, MAX_SECONDS),
    )
    .option(
      "--radio <name>",
      "clean, lossy, bad, downlink-cut or cut; a profile such as sik, hc12-9600 or e32-2.4k; or a profile file",
      "lossy",
    )
    .addOption(
      new Option("--second-radio <name>", "a second radio, named in the same way").conflicts("input"),
    )
    .addOption(
      new Option("--board <kind>", "what runs the app (default: Espruino if installed)").choices([
        "espruino",
        "stand-in",
        "pico",
      ]),
    )
    .option("--seed <n>", "the seed of the radio's faults", integerOption(0, 2 ** 32 - 1), 1)
    .option("--record <file>", "the recording (default: in recordings/; with --headless, none is kept)")
    .option("--json", "print JSON Lines, as when piped; with --headless, the summary as JSON");
  addPublishOptions(addConsoleOptions(command))
    .addHelpText(
      "after",
      `
While it runs, type /radio cut, /radio lossy or /reboot, or use the console's buttons.

Example:
  kiteline demo
  kiteline demo --project glider --radio hc12-9600
  kiteline demo --radio sik --second-radio e32-2.4k
  kiteline demo --board pico
  kiteline demo --input flight.tlog --mavlink 14550
  kiteline demo --headless --seconds 5`,
    )
    .action(async (options: DemoOptions) => {
      // A headless run needs no page, and must not fail because another run has the port.
      if (options.headless && command.getOptionValueSource("httpPort") === "default") options.console = false;
      const { runDemo } = await import("./demo.js");
      await runDemo(options);
    });
}
