/** Espruino's Cortex-M4 image under QEMU, run one handler at a time, with each handler's instructions counted. */

import { type ChildProcess, spawn } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { sum } from "../../statistics.js";
import { adopt, end, findOnPath, makeScratchFolder, openFifo, removeFolder } from "../programs.js";
import * as monitor from "./monitor.js";

const QEMU = "qemu-system-arm";
/** 16 ns an instruction, so that the clock inside a handler runs nearly as a Pico's does. */
const ICOUNT_SHIFT = 4;
/** The idle loop takes further events, and no timers, until it has made up for the line typed on the console. */
const SETTLING_STEPS = 20;
const REPLY_TIMEOUT_MS = 60_000;

/** What one event or timer did. Moments are in instructions from its start. */
export interface Step {
  instructions: number;
  writes: { atInstructions: number; data: string; path: number }[];
  marks: number[];
  /** Every timer that exists now. Those that the step set, or ran and kept, have the time at which they are due. */
  timers: Map<number, number | undefined>;
}

/** Durations on the emulator's clock, in seconds. */
interface Calibration {
  /** Of the loop of known length. */
  loop: number;
  /** Of one byte through the real `Serial.write` and its interrupt. */
  byte: number;
  /** What noting a write takes beyond a real write of nothing. */
  note: number;
  version: string;
}

export function findImage(): string {
  const image = process.env.ESPRUINO_IMAGE;
  if (!image)
    throw new Error("ESPRUINO_IMAGE is not set: point it at Espruino's STM32F405RG image (a .bin file)");
  if (!existsSync(image))
    throw new Error(`ESPRUINO_IMAGE names ${image}, which does not exist: correct the path`);
  if (!findOnPath(QEMU))
    throw new Error(`${QEMU} is not on the PATH: install it (on Debian, apt install ${QEMU})`);
  return resolve(image);
}

function quote(data: string): string {
  return `"${Buffer.from(data, "latin1").toString("hex").replace(/../g, "\\x$&")}"`;
}

function inGroups<Group>(values: unknown[], size: number): Group[] {
  return values.flatMap((_, at) => (at % size === 0 ? [values.slice(at, at + size) as Group] : []));
}

/** Boots the image with the bundle in its flash, for as long as `use` takes. */
export async function withEmulator<Result>(bundle: string, use: (emulator: Emulator) => Promise<Result>) {
  const emulator = await Emulator.start(bundle);
  return use(emulator).finally(() => emulator.stop());
}

export class Emulator {
  private readonly folder = makeScratchFolder("qemu");
  private readonly commands = openFifo(join(this.folder, monitor.COMMAND_PIPE), "write");
  private readonly replies = openFifo(join(this.folder, monitor.REPLY_PIPE), "read");
  private readonly qemu: ChildProcess;
  private waiting: { answer(line: string): void; fail(error: Error): void } | undefined;
  private calibration!: Calibration;
  /** What opening and closing a step takes by itself. */
  private bracketSeconds = 0;

  /** Boots the image with the bundle in its flash. */
  static async start(bundle: string): Promise<Emulator> {
    if (bundle.length > monitor.BUNDLE_MAX_BYTES) {
      throw new Error(
        `the bundle has ${bundle.length} bytes, and the emulator takes ${monitor.BUNDLE_MAX_BYTES}`,
      );
    }
    const emulator = new Emulator(findImage(), bundle);
    try {
      await emulator.ask(undefined);
      emulator.calibration = await emulator.evaluate("calibrate()");
      for (let step = 0; step < SETTLING_STEPS; step++) {
        emulator.bracketSeconds = (await emulator.ask<monitor.StepReply>("receive(0)"))[0];
      }
    } catch (error) {
      await emulator.stop();
      throw error;
    }
    return emulator;
  }

  private constructor(
    image: string,
    private readonly bundle: string,
  ) {
    createInterface({ input: this.replies.setEncoding("latin1") }).on("line", (line) =>
      this.waiting?.answer(line),
    );
    const loads = [
      [monitor.ROUTINES_ADDRESS, monitor.ROUTINES],
      [monitor.MONITOR_ADDRESS, Buffer.from(monitor.MONITOR)],
      [monitor.BUNDLE_ADDRESS, Buffer.from(bundle, "latin1")],
    ] as const;
    const args =
      `-M netduinoplus2 -display none -monitor none -serial stdio -icount shift=${ICOUNT_SHIFT},sleep=off
      -semihosting-config enable=on,target=native -kernel`.split(/\s+/);
    args.push(image);
    for (const [address, bytes] of loads) {
      writeFileSync(join(this.folder, `${address}.bin`), bytes);
      args.push("-device", `loader,file=${address}.bin,addr=${address},force-raw=on`);
    }
    const qemu = adopt(spawn(QEMU, args, { cwd: this.folder }));
    this.qemu = qemu;
    let prompted = false;
    qemu.stdout.on("data", (text: Buffer) => {
      if (prompted || !text.includes(">")) return;
      prompted = true;
      qemu.stdin.write(`\x10eval(E.memoryArea(${monitor.MONITOR_ADDRESS},${monitor.MONITOR.length}))\n`);
    });
    let complaint = "";
    qemu.stderr.on("data", (text) => {
      complaint ||= String(text).split("\n")[0];
    });
    qemu.on("close", () =>
      this.waiting?.fail(new Error(`${QEMU} ended (${complaint}): check ESPRUINO_IMAGE`)),
    );
  }

  get version(): string {
    return this.calibration.version;
  }

  /** What the UART's queue and interrupt take for one byte. */
  get byteInstructions(): number {
    return this.instructions(this.calibration.byte);
  }

  /** Runs the bundle's top level, from flash as a board does. It must set no timer. */
  async load(): Promise<void> {
    await this.evaluate("clock=0");
    await this.boot();
  }

  /** Runs the bundle's top level as a board's boot does: in the global scope, and with timers. */
  boot(): Promise<Step> {
    return this.step(
      `fire(0,setTimeout(E.memoryArea(${monitor.BUNDLE_ADDRESS},${this.bundle.length}),1e9),0)`,
    );
  }

  /** Takes variables away for good, until as many are free as on a bare interpreter that has `total`. */
  async cutDown(total: number): Promise<void> {
    await this.evaluate(`clock=0,global.ballast=[],0`);
    const spare = (): Promise<number> => this.evaluate(`process.memory().free+bareVariables-${total}`);
    // Small enough to fit between the monitor's variables; the last are taken one at a time.
    for (let left = await spare(); left > 0; left = await spare()) {
      const taken =
        left > 10 ? `new ArrayBuffer(${Math.min(left - 8, 500)}*process.memory().blocksize)` : "0";
      await this.evaluate(`ballast.push(${taken})`);
    }
    if ((await spare()) < -1)
      throw new Error(`the image has fewer than ${total} variables beside the monitor`);
  }

  freeVariables(): Promise<number> {
    return this.evaluate("process.memory().free");
  }

  /** Runs an expression between steps, uncounted. It must set no timer. */
  async evaluate<Value>(code: string): Promise<Value> {
    return (await this.ask<{ value: Value }>(code)).value;
  }

  /** Counting collects garbage, which also puts the free list in order. */
  usedVariables(): Promise<number> {
    return this.evaluate("process.memory().usage");
  }

  /** Those of the used variables that are functions, and not the data that they close over. */
  functionVariables(): Promise<number> {
    return this.evaluate("countFunctionVariables()");
  }

  /** One `data` event of up to 63 bytes, from the input queue to the end of its handler. */
  receive(nowMs: number, uart: string, data: string): Promise<Step> {
    return this.step(`receive(${nowMs / 1000},${uart},${quote(data)})`);
  }

  /** One pass of the idle loop, in which this timer is due; none is with id 0. */
  fire(nowMs: number, timerId: number, dueMs = nowMs): Promise<Step> {
    return this.step(`fire(${nowMs / 1000},${timerId},${dueMs / 1000})`);
  }

  /** Calls one of the bundle's global functions, as a timer would. */
  call(nowMs: number, name: string): Promise<Step> {
    return this.step(`fire(${nowMs / 1000},setTimeout(global.${name},1e9),0)`);
  }

  async stop(): Promise<void> {
    await end(this.qemu);
    this.commands.destroy();
    this.replies.destroy();
    removeFolder(this.folder);
  }

  private instructions(seconds: number): number {
    return (seconds / this.calibration.loop) * 2 * monitor.CALIBRATION_TURNS;
  }

  private async step(command: string): Promise<Step> {
    const [seconds, flatWrites, flatTimers, marks] = await this.ask<monitor.StepReply>(command);
    const writes = inGroups<[atSeconds: number, data: string, path: number]>(flatWrites, 3);
    const timers = inGroups<[id: number, dueSeconds: number | null]>(flatTimers, 2);
    const { byte, note } = this.calibration;
    const moment = (atSeconds: number): number => {
      // Each noted write is charged as the real one that it stands for.
      const charges = writes.map(([writtenAt, data]) =>
        writtenAt < atSeconds ? data.length * byte - note : 0,
      );
      return this.instructions(atSeconds + sum(charges));
    };
    return {
      instructions: moment(seconds) - this.instructions(this.bracketSeconds),
      writes: writes.map(([atSeconds, data, path]) => ({ atInstructions: moment(atSeconds), data, path })),
      marks: marks.map(moment),
      timers: new Map(timers.map(([id, due]) => [id, due === null ? undefined : due * 1000])),
    };
  }

  private async ask<Reply>(command: string | undefined): Promise<Reply> {
    let timeout: NodeJS.Timeout | undefined;
    const line = await new Promise<string>((answer, fail) => {
      this.waiting = { answer, fail };
      const silence = command
        ? "a handler on the emulated board never returned: look for a loop that does not end"
        : "the emulated board does not boot: its image needs the UART changes in docs/internals/board-performance.md";
      timeout = setTimeout(() => fail(new Error(silence)), REPLY_TIMEOUT_MS);
      if (command) this.commands.write(command, "latin1");
    }).finally(() => clearTimeout(timeout));
    const reply = JSON.parse(line);
    if (reply.error) throw new Error(`on the emulated board: ${reply.error}`);
    return reply;
  }
}
