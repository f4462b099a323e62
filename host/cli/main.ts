#!/usr/bin/env node
/** The `kiteline` command. This is the only file that knows both host/ and hil/. */

import { registerExport } from "./export.js";
import { registerKeygen } from "./keygen.js";
import { createProgram, runProgram } from "./program.js";
import { registerReplay } from "./replay.js";

const program = createProgram();
registerReplay(program);
registerExport(program);
registerKeygen(program);
await runProgram(program);
