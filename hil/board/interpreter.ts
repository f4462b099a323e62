/** Espruino's Linux build as a board: the bundle is stored in its flash file, and it boots from there. */

import { type ChildProcessWithoutNullStreams, execFile, spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import type { Socket } from "node:net";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { promisify, stripVTControlCharacters } from "node:util";
import { utf8Bytes } from "../../host/build/board-text.js";
import { handlesInterrupts } from "../../host/signals.js";
import { type Board, type BoardOptions, DEFAULT_BAUD } from "./board.js";
import { adopt, end, findOnPath, isExecutable, openFifo } from "./programs.js";

const BOOT_TIMEOUT_MS = 30_000;
/** Bytes that may wait for an interpreter that has stopped reading. More are dropped, as by a UART. */
const MAX_UNREAD_BYTES = 65_536;
const TYPED_POLL_MS = 15;
/** In the interpreter's working folder. */
const RADIO_IN = "radio-in";
const RADIO_OUT = "radio-out";
const SERIAL2_IN = "serial2-in";
const TYPED = "typed";
/** On its console. */
const BOOTING = "\x02booting ";
const BOOTED = "\x02booted";
const HEARTBEAT = "\0";

export interface InterpreterOptions extends BoardOptions {
  /** Puts the radio's UART on this terminal. `write` and `onRadio` then carry nothing. */
  ttyPath?: string;
}

/** The interpreter named by `ESPRUINO_BIN`, else `espruino-linux` on the PATH. */
export function findInterpreter(): string | undefined {
  const named = process.env.ESPRUINO_BIN;
  if (!named) return findOnPath("espruino-linux");
  const path = isExecutable(named) ? resolve(named) : findOnPath(named);
  if (!path) throw new Error(`ESPRUINO_BIN names ${named}, which is not a program: correct it or unset it`);
  return path;
}

/** Runs before the bundle, and wires the UARTs to this process without the bundle knowing. */
function bootScript(options: InterpreterOptions): string {
  // A named pipe has one direction, so without a terminal the UART only reads, and writes go to a second pipe.
  const writeToPipe = `Serial1.write = function () { fs.appendFileSync("${RADIO_OUT}", E.toString(arguments)); };
    Serial1.print = function (text) { Serial1.write("" + text); };`;
  // Code to evaluate comes in files, as the interpreter's input thread garbles fast typing on a busy machine.
  // It also spins for ever once its input closes; the heartbeat's write to its closed output ends it instead.
  return `echo(0);
    USB.println(${JSON.stringify(`\n${BOOTING}`)} + process.version);
    (function (fs) {
      function wire(serial, path) {
        var setup = serial.setup;
        serial.setup = function (baud) { setup.call(serial, baud, { path: path }); };
        serial.setup(${options.baud ?? DEFAULT_BAUD});
      }
      wire(Serial1, ${quoteBinary(utf8Bytes(options.ttyPath ?? RADIO_IN))});
      wire(Serial2, "${SERIAL2_IN}");
      Serial2.write = Serial2.print = function () {};
      ${options.ttyPath ? "" : writeToPipe}
      var count = 0;
      setInterval(function () {
        for (var path; fs.statSync(path = "${TYPED}/" + count); count++) {
          setTimeout(fs.readFileSync(path), 0);
          fs.unlinkSync(path);
        }
      }, ${TYPED_POLL_MS});
    })(require("fs"));
    setInterval(function () { USB.write(${HEARTBEAT.charCodeAt(0)}); }, 1000);
    setTimeout(function () { USB.println(${JSON.stringify(BOOTED)}); }, 0);`;
}

function quoteBinary(data: string): string {
  return `atob("${Buffer.from(data, "latin1").toString("base64")}")`;
}

async function storeFiles(program: string, folder: string, files: Record<string, string>): Promise<void> {
  const writes = Object.entries(files).map(
    ([name, data]) => `require("Storage").write(${JSON.stringify(name)}, ${quoteBinary(data)});`,
  );
  // What is already stored boots under this script too, and its timers would keep the interpreter running.
  writeFileSync(join(folder, "store.js"), [...writes, "clearInterval();"].join("\n"));
  try {
    await promisify(execFile)(program, ["store.js"], { cwd: folder, timeout: BOOT_TIMEOUT_MS });
  } catch (error) {
    const cause = /Uncaught (.*)/.exec((error as { stdout?: string }).stdout ?? "")?.[1] ?? "it failed";
    throw new Error(`${program} could not store the bundle (${cause.trim()}): is it Espruino's Linux build?`);
  }
}

class Interpreter implements Board {
  readonly kind = "espruino";
  description = "";
  private child: ChildProcessWithoutNullStreams | undefined;
  private readonly pipes = new Map<string, Socket>();
  private typedCount = 0;

  constructor(
    private readonly program: string,
    private readonly folder: string,
    private readonly options: InterpreterOptions,
  ) {}

  write(bytes: Uint8Array): void {
    this.send(RADIO_IN, bytes);
  }

  writeSerial2(bytes: Uint8Array): void {
    this.send(SERIAL2_IN, bytes);
  }

  evaluate(code: string): void {
    if (!this.child) return;
    const draft = join(this.folder, TYPED, "draft");
    writeFileSync(draft, `${code}\n`, "latin1");
    renameSync(draft, join(this.folder, TYPED, String(this.typedCount++)));
  }

  async restart(code?: string): Promise<void> {
    await this.cutPower();
    if (code !== undefined) await storeFiles(this.program, this.folder, { ".bootcde": code });
    mkdirSync(join(this.folder, TYPED));
    this.typedCount = 0;
    this.openPipe(SERIAL2_IN, "write");
    if (!this.options.ttyPath) {
      this.openPipe(RADIO_IN, "write");
      this.openPipe(RADIO_OUT, "read").on("data", (bytes: Buffer) =>
        this.options.onRadio?.(new Uint8Array(bytes)),
      );
    }
    await this.boot();
  }

  async stop(): Promise<void> {
    await this.cutPower();
    rmSync(this.folder, { recursive: true, force: true });
  }

  private openPipe(name: string, direction: "read" | "write"): Socket {
    const pipe = openFifo(join(this.folder, name), direction);
    this.pipes.set(name, pipe);
    return pipe;
  }

  private send(name: string, bytes: Uint8Array): void {
    const pipe = this.pipes.get(name);
    if (pipe && pipe.writableLength < MAX_UNREAD_BYTES) pipe.write(bytes);
  }

  private async cutPower(): Promise<void> {
    const { child } = this;
    this.child = undefined;
    if (child) await end(child);
    for (const pipe of this.pipes.values()) pipe.destroy();
    for (const name of [TYPED, ...this.pipes.keys()])
      rmSync(join(this.folder, name), { recursive: true, force: true });
    this.pipes.clear();
  }

  private boot(): Promise<void> {
    const child = adopt(spawn(this.program, [], { cwd: this.folder, detached: handlesInterrupts() }));
    this.child = child;
    child.stderr.resume();
    return new Promise((booted, failed) => {
      const fail = (cause: string): void => failed(new Error(`${this.program} did not boot: ${cause}`));
      const timeout = setTimeout(fail, BOOT_TIMEOUT_MS, "the bundle's top level never returned");
      let pastBanner = false;
      createInterface({ input: child.stdout.setEncoding("latin1") }).on("line", (text) => {
        const line = stripVTControlCharacters(text).replaceAll(HEARTBEAT, "");
        if (line.startsWith(BOOTING)) {
          this.description = `Espruino ${line.slice(BOOTING.length)} (Linux build)`;
          pastBanner = true;
        } else if (line.endsWith(BOOTED)) {
          clearTimeout(timeout);
          booted();
        } else if (pastBanner && line) {
          this.options.onConsole?.(line);
        }
      });
      child.on("error", (error) => fail(error.message));
      child.on("close", (code, signal) => {
        clearTimeout(timeout);
        const reason = `the interpreter ended with ${signal ?? `status ${code}`}`;
        fail(reason);
        if (this.child === child) this.options.onExit?.(reason);
      });
    });
  }
}

export async function startInterpreter(options: InterpreterOptions): Promise<Board> {
  const program = findInterpreter();
  if (!program) {
    throw new Error(
      "Espruino's Linux build was not found: set ESPRUINO_BIN, or put espruino-linux on the PATH",
    );
  }
  const folder = mkdtempSync(join(tmpdir(), "kiteline-board-"));
  const board = new Interpreter(program, folder, options);
  try {
    await storeFiles(program, folder, {
      ".boot0": bootScript(options),
      ".bootcde": options.code,
      ...options.files,
    });
    await board.restart();
  } catch (error) {
    await board.stop();
    throw error;
  }
  return board;
}
