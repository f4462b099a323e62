#!/usr/bin/env node

/** The `kiteline` command. This is the only file that knows both host/ and hil/. */

import { benchServices } from "./hil/bench-services.js";
import { registerBoardBench } from "./hil/benchmarks/board/command.js";
import { registerHil } from "./hil/commands.js";
import { registerDemo } from "./hil/demo/command.js";
import { registerBuild } from "./host/cli/build.js";
import { registerExport } from "./host/cli/export.js";
import { registerFlash } from "./host/cli/flash.js";
import { registerGround } from "./host/cli/ground.js";
import { registerInit } from "./host/cli/init.js";
import { registerKeygen } from "./host/cli/keygen.js";
import { registerPorts } from "./host/cli/ports.js";
import { createProgram, runProgram } from "./host/cli/program.js";
import { registerReplay } from "./host/cli/replay.js";
import { Messenger } from "./host/messages/messenger.js";
import { packageRoot } from "./host/package-root.js";

const program = createProgram();
registerDemo(program, async (options) => (await import("./hil/demo/rig.js")).DemoRig.open(options));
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
  bundle: async (options) => (await import("./host/build/bundle.js")).bundleFirmware(options),
  createMessenger: (options) => new Messenger(options),
});
await runProgram(program);
