#!/usr/bin/env node
/** The `kiteline` command. This is the only file that knows both host/ and hil/. */

import { registerKeygen } from "./keygen.js";
import { createProgram, runProgram } from "./program.js";

const program = createProgram();
registerKeygen(program);
await runProgram(program);
