import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { onTestFinished } from "vitest";
import { findInterpreter } from "../../../hil/board/interpreter.js";
import { hasSocat, openPtyPair } from "../../../hil/board/pty.js";
import { tempDir, until } from "../../support/cli.js";

export const canFlash = findInterpreter() !== undefined && hasSocat();
if (!canFlash) console.warn("espruino-linux or socat is not installed: the tests that flash it are skipped");

/** Serves each connection on loopback, and gives the address as `flash` takes it. */
export async function listen(onConnection) {
  const server = createServer((socket) => {
    onTestFinished(() => void socket.destroy());
    onConnection(socket.on("error", () => {}));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return `tcp://127.0.0.1:${(server.address() as { port: number }).port}`;
}

const PROCESSOR_FIELD = 38;

/**
 * Espruino's input queue is safe only if it is filled by an interrupt, which the main loop cannot overtake. The Linux
 * build fills it from a thread, and on a busy machine garbles a line, or hangs, once in some megabytes. On one
 * processor and at real-time priority, that thread is as an interrupt. Where this is not allowed, the risk stays.
 */
function inputAsInterrupt(pid: number) {
  if (process.platform !== "linux") return;
  const processor = readFileSync(`/proc/${pid}/stat`, "utf8").split(" ")[PROCESSOR_FIELD];
  const input = readdirSync(`/proc/${pid}/task`).find((thread) => thread !== `${pid}`);
  if (spawnSync("chrt", ["--fifo", "--pid", "1", input]).status === 0)
    spawnSync("taskset", ["--all-tasks", "--pid", "--cpu-list", processor, `${pid}`]);
}

/**
 * An empty Espruino interpreter with its console on a loopback socket and a pseudo-terminal for a radio.
 * `board.cable` may change what the flasher sends, or return undefined to pull the cable.
 */
export async function blankBoard() {
  const folder = tempDir();
  const radio = await openPtyPair();
  let child = spawn(findInterpreter(), [], { cwd: folder });
  let client: Socket | undefined;
  const powerOff = async () => {
    if (child.exitCode === null && child.kill("SIGKILL")) await once(child, "close");
  };
  const wire = () => {
    const started = child;
    child.stdin.on("error", () => {});
    child.stdout.once("data", () => started.killed || inputAsInterrupt(started.pid));
    child.stdout.setEncoding("latin1").on("data", (text) => {
      board.printed += text;
      client?.write(text, "latin1");
    });
  };
  const board = {
    printed: "",
    cable: (text): string | undefined => text,
    boardRadio: radio.a,
    groundRadio: radio.b,
    port: await listen((socket) => {
      client = socket.setEncoding("latin1").setNoDelay();
      socket.on("data", (text) => {
        const arriving = board.cable(text);
        if (arriving === undefined) socket.destroy();
        else child.stdin.write(arriving, "latin1");
      });
    }),
    type: (text) => child.stdin.write(text),
    async powerCycle() {
      await powerOff();
      child = spawn(findInterpreter(), [], { cwd: folder });
      wire();
    },
    async evaluate(expression) {
      board.printed = "";
      child.stdin.write(`\x10print("[["+JSON.stringify([${expression}])+"]]")\n`);
      return JSON.parse((await until(() => /\[\[(\[.*\])\]\]/.exec(board.printed)))[1])[0];
    },
  };
  wire();
  onTestFinished(async () => {
    await powerOff();
    await radio.close();
  });
  return board;
}
