#!/usr/bin/env node

/** The `kiteline` command. This is the only file that knows both host/ and hil/. */

import { registerBoardBench } from "../../hil/board/bench/command.js";
import { registerHil } from "../../hil/commands.js";
import { Messenger } from "../messages/messenger.js";
import { packageRoot } from "../package-root.js";
import { benchServices } from "./bench-services.js";
import { registerBuild } from "./build.js";
import { registerDemo } from "./demo.js";
import { registerExport } from "./export.js";
import { registerFlash } from "./flash.js";
import { registerGround } from "./ground.js";
import { registerInit } from "./init.js";
import { registerKeygen } from "./keygen.js";
import { registerPorts } from "./ports.js";
import { createProgram, runProgram } from "./program.js";
import { registerReplay } from "./replay.js";

const program = createProgram();
registerDemo(program, async (options) => (await import("../../hil/demo/rig.js")).DemoRig.open(options));
registerGround(program);
registerReplay(program);
registerExport(program);
registerInit(program);
registerBuild(program);
registerFlash(program);
registerPorts(program);
registerKeygen(program);
registerHil(program, benchServices);
registerBoardBench(program, {
  root: packageRoot(),
  bundle: async (options) => (await import("../build/bundle.js")).bundleFirmware(options),
  createMessenger: (options) => new Messenger(options),
});
await runProgram(program);
