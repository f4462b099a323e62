import type { Command } from "commander";
import { boardNamed } from "../build/boards.js";
import type { ProjectConfig } from "../build/project/config.js";
import { initProject } from "../build/project/init.js";
import { checkLinkSettings } from "../build/project/target.js";
import { print } from "./output.js";
import { addAircraftOptions, givenSettings } from "./project-options.js";

export function registerInit(program: Command): void {
  addAircraftOptions(program.command("init"))
    .description("write a small working aircraft app; the options are saved in kiteline.json")
    .argument("[folder]", "where to write it; no file is ever replaced", ".")
    .addHelpText("after", "\nExample:\n  kiteline init glider --board pico")
    .action((folder: string, options: ProjectConfig) => {
      const board = options.board === undefined ? undefined : boardNamed(options.board);
      checkLinkSettings(options);
      const files = initProject(folder, givenSettings({ ...options, board: board?.name }));
      print(`Wrote ${files.join(", ")} in ${folder}`, board?.note && `Note: ${board.note}.`);
      console.log(`Next, in that folder:
  npm install && npm test          fly the app in a simulation, with no board
  kiteline ports                   find the board and the ground's radio
  kiteline flash --port BOARD      build app.ts, store it on the board and see it run
  kiteline ground --port RADIO     watch its telemetry, and send it commands`);
    });
}
