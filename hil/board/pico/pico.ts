/**
 * An Espruino Pico in Renode, with Espruino's own firmware. Its time passes only in `step`, so a busy computer
 * changes nothing that it does. There is no USB: a boot file moves the console to the UART that shares the plug's pins.
 */

import type { BoardOptions } from "../board.js";
import { ConsoleLines, NO_ECHO } from "../console-lines.js";
import { INSTRUCTIONS_PER_MS } from "../qemu/idle-loop.js";
import { FLASH_ADDRESS, HOW_TO_GET_IMAGE, readFlashImage, STORAGE, storageWith } from "./image.js";
import { type Counters, findRenode, Renode, Request, STEP_MS } from "./renode.js";
import { countFree, VARIABLE_TABLE_EXPRESSION, type VariableTable } from "./variables.js";

const HOW_TO_GET_RENODE =
  "install Renode 1.16 (renode.io, or renode-cli from conda-forge), and put it on the PATH or set RENODE to it";
const BOOTING = "\x02";
const CONSOLE_FILE = { name: ".boot0", code: `E.setConsole(Serial6,{force:1});Serial6.write(2)` };
const ANSWER = "\x05";
const BOOT_LIMIT_MS = 5000;
const ANSWER_LIMIT_MS = 10_000;
const SERIAL_NUMBER = { address: 0x1fff7a10, bytes: Buffer.from("kiteline-emu") };
/** What Espruino takes a Pico's RC oscillator to run at. */
const CLOCK_HERTZ = 32_000;
/** It shares no factor with the usual timers, so that the looks fall all over their handlers. */
const LOOK_EVERY_STEPS = 7;

const enum Uart {
  Radio,
  Second,
  Console,
}

export interface ChipFigures extends Omit<Counters, "instructions"> {
  /** The share of its time under power for which the processor was running or stalled by flash, and not asleep. */
  loadPercent: number;
  leastFreeVariables: number;
}

export function describeChip({ loadPercent, leastFreeVariables, erases, stalledMs }: ChipFigures): string {
  const flash = stalledMs > 0 ? `; flash stopped it for ${stalledMs} ms, with ${erases} erases` : "";
  return `load ${loadPercent}%; at least ${leastFreeVariables} variables free${flash}`;
}

type PicoWires = Pick<BoardOptions, "onRadio" | "onSerial2" | "onConsole"> & {
  /** All that comes from the console, as it is. */
  onConsoleBytes?: (bytes: Uint8Array) => void;
};

/** What is needed to emulate a Pico and is not there, with how to get it; or nothing. */
export function whyNoPico(): string | undefined {
  const steps = [
    ...(findRenode() ? [] : [HOW_TO_GET_RENODE]),
    ...(process.env.ESPRUINO_PICO_IMAGE ? [] : [HOW_TO_GET_IMAGE]),
  ];
  return steps.length > 0 ? `to emulate a Pico, ${steps.join("; then ")}` : undefined;
}

export class EmulatedPico {
  description = "";
  wires: PicoWires = {};
  /** How fast its clock runs from the next power-on: 0.15 is 15% fast. Its UARTs keep their rate. */
  drift = 0;
  /** Chooses what a power cut leaves of a write or an erase. Each cut adds one. */
  cutSeed = 1;
  powered = false;
  private lines = new ConsoleLines();
  private hasBooted = false;
  private answer: string | undefined;
  private variables: VariableTable | undefined;
  private counters!: Counters;
  private since!: Counters;
  private steps = 0;
  private leastFree = Infinity;

  private constructor(private readonly renode: Renode) {}

  /** A new board, switched on. It takes some ten seconds, so one should serve many runs. */
  static async start(): Promise<EmulatedPico> {
    const missing = whyNoPico();
    if (missing) throw new Error(missing);
    const flash = readFlashImage(process.env.ESPRUINO_PICO_IMAGE as string);
    const renode = await Renode.start(findRenode() as string);
    const pico = new EmulatedPico(renode);
    try {
      renode.request(Request.Write, FLASH_ADDRESS, flash);
      renode.request(Request.Write, SERIAL_NUMBER.address, SERIAL_NUMBER.bytes);
      pico.boot(storageWith(CONSOLE_FILE.name, CONSOLE_FILE.code));
      pico.description = `Espruino ${pico.ask("process.version")} on an emulated Pico`;
      pico.variables = pico.ask(VARIABLE_TABLE_EXPRESSION) as VariableTable;
      return pico;
    } catch (error) {
      await pico.stop();
      throw error;
    }
  }

  /** Runs for `STEP_MS`, if it has power. */
  step(): void {
    if (!this.powered) return;
    const { counters, powerFailed, sent } = this.renode.step();
    this.counters = counters;
    if (++this.steps % LOOK_EVERY_STEPS === 0 && this.hasBooted)
      this.leastFree = Math.min(this.leastFree, this.freeVariables());
    // What it sent after its power had failed never left it.
    if (powerFailed) this.powerOff();
    else this.pass(sent);
  }

  /** Steps until `done`, or for `limitMs`. Returns whether it was done. */
  runUntil(done: () => boolean, limitMs: number): boolean {
    for (let ranMs = 0; ranMs < limitMs && !done(); ranMs += STEP_MS) this.step();
    return done();
  }

  write(bytes: Uint8Array): void {
    this.feed(Uart.Radio, bytes);
  }

  writeSerial2(bytes: Uint8Array): void {
    this.feed(Uart.Second, bytes);
  }

  writeConsole(bytes: Uint8Array): void {
    this.feed(Uart.Console, bytes);
  }

  /** Types one line on the console. */
  evaluate(code: string): void {
    this.writeConsole(Buffer.from(`${NO_ECHO}${code}\n`, "latin1"));
  }

  /** The value of an expression. `run` lets the time pass, and on a rig is the rig's `runUntil`. */
  ask(expression: string, run = this.runUntil.bind(this)): unknown {
    this.answer = undefined;
    this.evaluate(`print("\\x05"+JSON.stringify([${expression}]))`);
    if (!run(() => this.answer !== undefined, ANSWER_LIMIT_MS))
      throw new Error(`the emulated Pico gave no answer to ${expression}`);
    return JSON.parse(String(this.answer))[0];
  }

  /** A write or an erase that is under way is left half done. */
  powerOff(): void {
    if (this.powered) this.renode.request(Request.CutPower, this.cutSeed++ >>> 0);
    this.powered = false;
  }

  /** The power will fail in the middle of that many-th erase or word written from now. */
  failPowerAt(operation: number): void {
    this.renode.request(Request.FailPowerAt, operation);
  }

  /** Cuts the power, if it is on, and gives it back. */
  powerOn(): void {
    this.powerOff();
    this.renode.request(Request.PowerOn, Math.round(CLOCK_HERTZ * (1 + this.drift)));
    this.lines = new ConsoleLines();
    this.hasBooted = false;
    this.powered = true;
  }

  /** Switches it on with this Storage, and runs it until the app is about to start. The figures count from there. */
  boot(storage: Uint8Array): void {
    this.powerOff();
    this.renode.request(Request.Write, STORAGE.address, storage);
    this.powerOn();
    if (!this.runUntil(() => this.hasBooted, BOOT_LIMIT_MS))
      throw new Error(`the firmware in ESPRUINO_PICO_IMAGE did not boot; ${HOW_TO_GET_IMAGE}`);
    this.resetFigures();
  }

  readStorage(): Buffer {
    return this.renode.readMemory(STORAGE.address, STORAGE.sizeBytes);
  }

  freeVariables(): number {
    const table = this.variables;
    return table
      ? countFree(this.renode.readMemory(table.address, table.count * table.sizeBytes), table)
      : Infinity;
  }

  resetFigures(): void {
    this.since = this.counters;
    this.steps = 0;
    this.leastFree = Infinity;
  }

  figures(): ChipFigures {
    const added = (name: keyof Counters): number => this.counters[name] - this.since[name];
    const busyMs = added("instructions") / INSTRUCTIONS_PER_MS + added("stalledMs");
    return {
      loadPercent: Math.round((1000 * busyMs) / (Math.max(1, this.steps) * STEP_MS)) / 10,
      leastFreeVariables: Math.min(this.leastFree, this.freeVariables()),
      stalledMs: Math.round(added("stalledMs")),
      erases: added("erases"),
      wordsWritten: added("wordsWritten"),
      overruns: added("overruns"),
      resets: added("resets"),
    };
  }

  stop(): Promise<void> {
    this.powered = false;
    return this.renode.stop();
  }

  private feed(uart: Uart, bytes: Uint8Array): void {
    if (this.powered) this.renode.request(Request.Feed, uart, bytes);
  }

  private pass([radio, second, console]: Buffer[]): void {
    const { wires } = this;
    if (radio.length > 0) wires.onRadio?.(new Uint8Array(radio));
    if (second.length > 0) wires.onSerial2?.(new Uint8Array(second));
    if (console.length === 0) return;
    wires.onConsoleBytes?.(console);
    const text = console.toString("latin1");
    this.hasBooted ||= text.includes(BOOTING);
    for (const line of this.lines.take(text.replaceAll(BOOTING, ""))) {
      if (line.startsWith(ANSWER)) this.answer = line.slice(ANSWER.length);
      else wires.onConsole?.(line);
    }
  }
}
