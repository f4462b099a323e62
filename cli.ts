#!/usr/bin/env node

/** The `kiteline` command. It joins host's and hil's commands, and loads only the one that runs. */

import { runProgram } from "./host/cli/program.js";

// biome-ignore format: one line for each command
await runProgram([
  ["demo", "fly a simulated aircraft, or your project, with no hardware", async () => (await import("./hil/demo/command.js")).registerDemo],
  ["ground", "run the ground station: record, show and command a flight", async () => (await import("./host/cli/ground.js")).registerGround],
  ["replay", "look through a recording in the browser console", async () => (await import("./host/cli/replay.js")).registerReplay],
  ["export", "write a recording in a format for other tools", async () => (await import("./host/cli/export.js")).registerExport],
  ["init", "write a small working aircraft app", async () => (await import("./host/cli/init.js")).registerInit],
  ["build", "bundle the app for a board, and refuse what will not fit it", async () => (await import("./host/cli/build.js")).registerBuild],
  ["flash", "build the app, store it on the board, and see it run", async () => (await import("./host/cli/flash.js")).registerFlash],
  ["pull", "fetch a board's spool and files by cable, or its files by radio", async () => (await import("./host/cli/pull.js")).registerPull],
  ["ports", "list serial ports, with the likely boards and radios first", async () => (await import("./host/cli/ports.js")).registerPorts],
  ["keygen", "make a key, so that no one else can command the aircraft", async () => (await import("./host/cli/keygen.js")).registerKeygen],
  ["hil", "the bench: play faults against firmware and radios", async () => (await import("./hil/commands.js")).registerHil],
  ["fleet", "show and record every aircraft at an MQTT broker", async () => (await import("./host/cli/fleet.js")).registerFleet],
  ["bench-board", "", async () => (await import("./hil/benchmarks/board/command.js")).registerBoardBench],
]);
