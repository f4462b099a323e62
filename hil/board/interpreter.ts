/** Espruino's Linux build as a board: the bundle is stored in its flash file, and it boots from there. */

import { type ChildProcessWithoutNullStreams, execFile, spawn } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import type { Socket } from "node:net";
import { devNull } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { promisify, stripVTControlCharacters } from "node:util";
import { utf8Bytes } from "../../host/messages/board-text.js";
import { handlesInterrupts } from "../../host/signals.js";
import { DEFAULT_BAUD } from "../../host/transport/transport.js";
import type { Board, BoardOptions } from "./board.js";
import { INPUT_READER, InputFile } from "./input-file.js";
import { adopt, end, findProgram, makeScratchFolder, openFifo, removeFolder } from "./programs.js";

const BOOT_TIMEOUT_MS = 30_000;
/** On its console. */
const BOOTING = "\x02booting ";
const BOOTED = "\x02booted";
const HEARTBEAT = "\0";

export interface InterpreterOptions extends BoardOptions {
  /** Puts the radio's UART on this terminal. `write` and `onRadio` then carry nothing. */
  ttyPath?: string;
  /** Put in Storage before the first boot, as binary strings by name. */
  files?: Record<string, string>;
  /**
   * Runs a copy in RAM. The interpreter opens its flash file for every few bytes of stored code that it runs,
   * which is most of its work. Errors in the copy are not traced to their source.
   */
  inRam?: boolean;
}

/** The interpreter named by `ESPRUINO_BIN`, else `espruino-linux` on the PATH. */
export function findInterpreter(): string | undefined {
  return findProgram("ESPRUINO_BIN", "espruino-linux");
}

/** The UARTs that write to a pipe of their name, in the interpreter's working folder. */
function pipesOf({ ttyPath, onRadio = () => {}, onSerial2 }: InterpreterOptions) {
  return Object.entries({ ...(!ttyPath && { Serial1: onRadio }), ...(onSerial2 && { Serial2: onSerial2 }) });
}

/** Runs before the bundle, and wires the UARTs to this process without the bundle knowing. */
function bootScript(options: InterpreterOptions): string {
  const writeToPipe = ([uart]: [string, unknown]): string =>
    `${uart}.write = function () { fs.appendFileSync("${uart}", E.toString(arguments)); };
    ${uart}.print = function (text) { ${uart}.write("" + text); };`;
  // The interpreter spins for ever once its input closes; the heartbeat's write to its closed output ends it instead.
  return `echo(0);
    USB.println(${JSON.stringify(`\n${BOOTING}`)} + process.version);
    (function (fs) {
      function wire(serial, path) {
        var setup = serial.setup;
        serial.setup = function (baud) { setup.call(serial, baud, { path: path }); };
        serial.setup(${options.baud ?? DEFAULT_BAUD});
      }
      wire(Serial1, ${quoteBinary(utf8Bytes(options.ttyPath ?? devNull))});
      wire(Serial2, "${devNull}");
      Serial2.write = Serial2.print = function () {};
      ${pipesOf(options).map(writeToPipe).join("")}
    })(require("fs"));
    ${INPUT_READER}
    setInterval(function () { USB.write(${HEARTBEAT.charCodeAt(0)}); }, 1000);
    setTimeout(function () { USB.println(${JSON.stringify(BOOTED)}); }, 0);`;
}

function quoteBinary(data: string): string {
  return `atob("${Buffer.from(data, "latin1").toString("base64")}")`;
}

function bootCode(code: string, { inRam }: InterpreterOptions): string {
  return inRam ? `eval(${quoteBinary(code)});` : code;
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
  description = "";
  private child: ChildProcessWithoutNullStreams | undefined;
  private input: InputFile | undefined;
  private pipes: Socket[] = [];

  constructor(
    private readonly program: string,
    private readonly folder: string,
    private readonly options: InterpreterOptions,
  ) {}

  write(bytes: Uint8Array): void {
    if (!this.options.ttyPath) this.input?.receive("Serial1", bytes);
  }

  writeSerial2(bytes: Uint8Array): void {
    this.input?.receive("Serial2", bytes);
  }

  evaluate(code: string): void {
    this.input?.evaluate(code);
  }

  async restart(code?: string): Promise<void> {
    await this.kill();
    if (code !== undefined)
      await storeFiles(this.program, this.folder, { ".bootcde": bootCode(code, this.options) });
    this.input = new InputFile(this.folder);
    this.pipes = pipesOf(this.options).map(([uart, onBytes]) =>
      openFifo(join(this.folder, uart), "read").on("data", (bytes: Buffer) => onBytes(new Uint8Array(bytes))),
    );
    await this.boot();
  }

  async stop(): Promise<void> {
    await this.kill();
    removeFolder(this.folder);
  }

  private async kill(): Promise<void> {
    const { child, input } = this;
    this.child = this.input = undefined;
    if (child) await end(child);
    // Any sooner, and the interpreter might be about to delete the file itself.
    input?.close();
    for (const pipe of this.pipes) pipe.destroy();
    for (const [uart] of pipesOf(this.options)) rmSync(join(this.folder, uart), { force: true });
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
  const folder = makeScratchFolder("board");
  const board = new Interpreter(program, folder, options);
  try {
    await storeFiles(program, folder, {
      ".boot0": bootScript(options),
      ".bootcde": bootCode(options.code, options),
      ...options.files,
    });
    await board.restart();
  } catch (error) {
    await board.stop();
    throw error;
  }
  return board;
}
