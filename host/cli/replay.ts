import type { Command } from "commander";
import { MAX_SPEED, MIN_SPEED } from "../console/protocol.js";
import { watchForStop } from "../signals.js";
import { numberOption } from "./options.js";
import { progressLine, sayEnding } from "./reading.js";
import { addConsoleOptions, type ConsoleOptions, serveFlight } from "./services.js";

export function registerReplay(program: Command): void {
  const command = program
    .command("replay")
    .description("look through a recording in the browser console")
    .argument("<file>", "the recording (.mcap)")
    .option("--speed <factor>", "start playing at once, at this speed", numberOption(MIN_SPEED, MAX_SPEED));
  addConsoleOptions(command)
    .addHelpText(
      "after",
      `
Example:
  kiteline replay flight.mcap
  kiteline replay flight.mcap --speed 4 --no-console --mavlink 14550`,
    )
    .action(runReplay);
}

async function runReplay(file: string, options: ConsoleOptions & { speed?: number }): Promise<void> {
  const isHeadless = options.console === false;
  if (isHeadless && !options.mavlink && !options.plotjuggler) {
    throw new Error("with --no-console there is nothing to replay to; add --mavlink or --plotjuggler");
  }
  const { openRecording } = await import("../record/reader.js");
  const { Player } = await import("../flight/player.js");
  const recording = await openRecording(file);
  try {
    const player = new Player(recording);
    if (options.speed !== undefined || isHeadless) player.steer({ playing: true, speed: options.speed });
    const services = await serveFlight(player, options);
    const stop = watchForStop();
    void stop.requested.then(() => player.close());
    if (isHeadless) player.once("end", stop.request);
    for (const address of services.addresses) console.log(address);
    try {
      const progress = progressLine("Reading");
      await player.load(progress.show).finally(progress.end);
      sayEnding(recording);
      console.log(isHeadless ? "Playing to the end. Ctrl-C stops." : "Ready. Ctrl-C stops.");
      await player.run();
    } finally {
      await services.close();
      stop.finish();
    }
  } finally {
    recording.close();
  }
}
