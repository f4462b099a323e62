/** Renode with a Pico in it, which runs one step at a time and stands still in between. platform/Pico.cs is the other side. */

import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { closeSync, constants, cpSync, openSync, read, readFileSync, readSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify, stripVTControlCharacters } from "node:util";
import { packageRoot } from "../../../host/package-root.js";
import { handlesInterrupts } from "../../../host/signals.js";
import { adopt, end, findProgram, makeScratchFolder, removeFolder } from "../programs.js";
import { INSTRUCTIONS_PER_MS } from "../qemu/idle-loop.js";

/** Of the chip's time. Bytes enter and leave between steps. */
export const STEP_MS = 2;
const START_TIMEOUT_MS = 180_000;
const MAX_LOG_CHARACTERS = 4096;
const MAX_ERROR_CHARACTERS = 300;
const LENGTH_BYTES = 4;

export const enum Request {
  Step,
  /** The number is a UART's place in `Stepped.sent`. */
  Feed,
  Write,
  Read,
  /** The power fails during the flash operation that is this many from now. */
  FailPowerAt,
  /** The number chooses which bits an unfinished flash operation has changed. */
  CutPower,
  /** The number is the frequency of the oscillator that keeps the time. */
  PowerOn,
}

/** Since Renode started. */
export interface Counters {
  instructions: number;
  /** The time for which erases and writes of flash have stopped the processor. */
  stalledMs: number;
  erases: number;
  wordsWritten: number;
  /** Bytes that a UART lost, because the one before had not been read. */
  overruns: number;
  resets: number;
}

export interface Stepped {
  counters: Counters;
  powerFailed: boolean;
  /** By Serial1, Serial2 and the console. */
  sent: Buffer[];
}

const SCRIPT = `logFile $CWD/errors true
logLevel 3
include @Pico.cs
mach create
machine LoadPlatformDescription @pico.repl
cpu PerformanceInMips ${INSTRUCTIONS_PER_MS / 1000}
sysbus WriteDoubleWord 0x0 0x20018000
sysbus WriteDoubleWord 0x4 0x9
sysbus WriteWord 0x8 0xE7FE
macro reset "cpu VectorTableOffset 0"
runMacro $reset
emulation SetGlobalQuantum "${STEP_MS / 1000}"
emulation SetGlobalAdvanceImmediately true
emulation SetGlobalSerialExecution true
start
`;

/** The program named by `RENODE`, else `renode` on the PATH. */
export function findRenode(): string | undefined {
  return findProgram("RENODE", "renode");
}

export class Renode {
  private readonly unsent: Uint8Array[] = [];
  private readonly buffer = Buffer.alloc(65_536);
  private unread = Buffer.alloc(0);
  private closed = false;

  private constructor(
    private readonly child: ChildProcess,
    private readonly folder: string,
    private readonly requests: number,
    private readonly answers: number,
  ) {}

  /** The chip's flash is blank but for an endless loop. */
  static async start(program: string): Promise<Renode> {
    const folder = makeScratchFolder("pico");
    cpSync(join(packageRoot(), "hil/board/pico/platform"), folder, { recursive: true });
    writeFileSync(join(folder, "pico.resc"), SCRIPT);
    const [requests, answers] = ["requests", "answers"].map((name) => openPipe(join(folder, name)));
    // Its monitor is on its input, so it opens no port, and its settings and history stay in the folder.
    const flags = ["--disable-gui", "--console", "--plain", "--config", "config", "pico.resc"];
    const child = spawn(program, flags, {
      cwd: folder,
      // .NET would spend time on profiling its own code, and on threads that spin while they wait.
      env: { DOTNET_TieredPGO: "0", DOTNET_ThreadPool_UnfairSemaphoreSpinLimit: "0", ...process.env },
      stdio: ["pipe", "pipe", "ignore", requests.reader, answers.writer],
      detached: handlesInterrupts(),
    });
    for (const theirs of [requests.reader, answers.writer]) closeSync(theirs);
    const renode = new Renode(adopt(child), folder, requests.writer, answers.reader);
    await renode.awaitStart().catch(async (error) => {
      await renode.stop();
      throw error;
    });
    return renode;
  }

  /** It is carried out before the next step or read. */
  request(request: Request, number = 0, bytes: Uint8Array = new Uint8Array()): void {
    const head = Buffer.alloc(1 + 2 * LENGTH_BYTES, request);
    head.writeUInt32LE(number, 1);
    head.writeUInt32LE(bytes.length, 1 + LENGTH_BYTES);
    this.unsent.push(head, bytes);
  }

  step(): Stepped {
    this.request(Request.Step);
    return this.readStepped();
  }

  readMemory(address: number, sizeBytes: number): Buffer {
    this.request(Request.Read, address, new Uint8Array(Uint32Array.of(sizeBytes).buffer));
    return this.readAnswer();
  }

  async stop(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    // Closing this also ends a Renode that was started by a script, which the signal does not reach.
    closeSync(this.requests);
    await end(this.child);
    closeSync(this.answers);
    removeFolder(this.folder);
  }

  private async awaitStart(): Promise<void> {
    const { child } = this;
    let log = "";
    const giveUp = setTimeout(() => child.kill("SIGKILL"), START_TIMEOUT_MS);
    child.on("error", (error) => (log += error.message));
    child.stdout?.on("data", (text) => {
      log = (log + text).slice(-MAX_LOG_CHARACTERS);
      // After an error in its script, it would wait for commands.
      if (/error/i.test(log)) child.stdin?.end("quit\n");
    });
    const { bytesRead } = await promisify(read)(this.answers, this.buffer, 0, this.buffer.length, null);
    clearTimeout(giveUp);
    if (bytesRead === 0) {
      const lines = stripVTControlCharacters(log)
        .trim()
        .split(/\s*\n\s*/);
      const said = lines.slice(-5).join(" ") || "it said nothing";
      throw new Error(`Renode did not start (${said}); check that it runs, and is version 1.16`);
    }
    child.stdout?.removeAllListeners("data").resume();
    this.unread = Buffer.from(this.buffer.subarray(0, bytesRead));
    this.readStepped();
  }

  private readStepped(): Stepped {
    const figures = new Float64Array(Uint8Array.from(this.readAnswer()).buffer);
    const [instructions, stalledMs, erases, wordsWritten, overruns, resets, powerFailed] = figures;
    return {
      counters: { instructions, stalledMs, erases, wordsWritten, overruns, resets },
      powerFailed: powerFailed > 0,
      sent: [this.readAnswer(), this.readAnswer(), this.readAnswer()],
    };
  }

  private readAnswer(): Buffer {
    try {
      if (this.closed) throw new Error("it was stopped");
      if (this.unsent.length > 0) writeFileSync(this.requests, Buffer.concat(this.unsent.splice(0)));
      return this.take(this.take(LENGTH_BYTES).readUInt32LE());
    } catch (cause) {
      const said = this.closed
        ? ""
        : readFileSync(join(this.folder, "errors"), "utf8").trim().slice(-MAX_ERROR_CHARACTERS);
      throw new Error(`Renode ended: ${said || "it was stopped, or it hung"}`, { cause });
    }
  }

  private take(count: number): Buffer {
    while (this.unread.length < count) {
      const bytesRead = readSync(this.answers, this.buffer);
      if (bytesRead === 0) throw new Error("its pipe closed");
      this.unread = Buffer.concat([this.unread, this.buffer.subarray(0, bytesRead)]);
    }
    const taken = this.unread.subarray(0, count);
    this.unread = this.unread.subarray(count);
    return taken;
  }
}

/** Both ends of a pipe that blocks, which those that Node makes do not. */
function openPipe(path: string): { reader: number; writer: number } {
  execFileSync("mkfifo", [path]);
  // Either end alone would wait for the other to be opened.
  const both = openSync(path, constants.O_RDWR);
  const ends = { reader: openSync(path, constants.O_RDONLY), writer: openSync(path, constants.O_WRONLY) };
  closeSync(both);
  return ends;
}
