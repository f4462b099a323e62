import { spawn } from "node:child_process";
import { once } from "node:events";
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
    child.stdin.on("error", () => {});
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
