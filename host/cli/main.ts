#!/usr/bin/env node

/** The `kiteline` command. This is the only file that knows both host/ and hil/. */

import { registerDemo } from "./demo.js";
import { registerExport } from "./export.js";
import { registerGround } from "./ground.js";
import { registerKeygen } from "./keygen.js";
import { createProgram, runProgram } from "./program.js";
import { registerReplay } from "./replay.js";

const program = createProgram();
registerDemo(program, async (options) => (await import("../../hil/demo/rig.js")).DemoRig.open(options));
registerGround(program);
registerReplay(program);
registerExport(program);
registerKeygen(program);
await runProgram(program);
