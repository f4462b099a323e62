/**
 * A board in Node, in the caller's time: a bundle in its own `node:vm` context, with Espruino's timers,
 * UART queues, console and Storage. The language is V8's, and code takes no time unless it blocks on a write
 * or spins on `getTime`. The context keeps globals apart; it is no sandbox for untrusted code.
 */

import { format, types } from "node:util";
import { type Context, constants, createContext, runInContext, Script } from "node:vm";
import { parseProgram } from "../../host/build/program.js";
import { type BoardOptions, fromBinary, toBinary } from "./board.js";
import { createRequire, dataFunctions, PRELUDE, unwiredPins } from "./builtins.js";
import { FlashStorage } from "./flash-storage.js";
import { SEE_THROUGH, seeThrough, withComparisonsRewritten } from "./flash-strings.js";
import { Serial } from "./serial.js";
import { Timers } from "./timers.js";
import { EVENT_MAX_BYTES, FIFO_BYTES, InputQueue, OutputQueue } from "./uart.js";

/** Reading the clock moves it, so that a loop which waits on `getTime` ends. */
const CLOCK_READ_MS = 0.001;
/** A board that is further ahead of the caller than this is still in a handler, and queues its input. */
const BUSY_MS = 1;
const PROGRAM = ".bootcde";
const NODE_FRAMES = new RegExp(`\\n\\s+at (?!.*${PROGRAM}:).*`, "g");
/** An STM32's SysTick, which wakes it if nothing else does. */
const SYSTEM_TICK_MS = 200;
/** A byte from the radio can be in by the time that so much of the program has been read. */
const FIRST_BYTE_CHARACTERS = 200;

export interface StandInOptions extends Omit<BoardOptions, "onRadio"> {
  onRadio?: (bytes: Uint8Array, nowMs: number) => void;
  storage?: FlashStorage;
  /** Follows an uncaught error with the places in the bundle that it came through. */
  printsStack?: boolean;
  /** What `process.memory()` gives, since V8 has no variables to count. Default: half of a Pico's are free. */
  memory?: { free: number; total: number };
  /** What `getSerial()` gives. */
  serialNumber?: string;
  /** False for a board without the `crypto` module. */
  sha256?: boolean;
  /** False for a board that boots unplugged: its console takes the radio's UART unless it is pinned elsewhere. */
  usb?: boolean;
  /**
   * A fault of some chips' ports, which the Linux build hides:
   * - `oversleeps`: an STM32 without USB. Once a byte has woken it, its timers wait for the next byte or system tick,
   *   unless a software PWM runs.
   * - `console-on-radio`: an nRF52, whose console opens on the radio's UART, and gets a 0x03 from it during the boot.
   * - `polled-uart`: a Raspberry Pi Pico, which holds 32 bytes each way, and drops the rest without a flag.
   */
  trap?: "oversleeps" | "console-on-radio" | "polled-uart";
  /** What `Math.random` gives, for a run that can be repeated. */
  random?: () => number;
  /** The radio's UART. Default "Serial1". */
  uart?: string;
  /** The UART that `onSerial2` and `receiveSerial2` stand for. Default "Serial2". */
  secondUart?: string;
  /** At each boot, takes the board's own globals, and gives those that are wired to something. */
  hardware?: (own: Record<string, unknown>) => Record<string, unknown>;
  /** Further globals for the bundle, such as a test's callbacks. */
  globals?: Record<string, unknown>;
}

/** All that a power cut takes. */
interface Boot {
  context: Context;
  timers: Timers;
  radio: Serial;
  second: Serial;
  input: InputQueue;
  errorFlags: Set<string>;
  errorListeners: ((error: unknown) => void)[];
  console: { device: string | null; pinned: boolean };
  /** The pins on which a software PWM runs. */
  softPwm: Set<string>;
  asleepUntilMs: number;
}

export class StandIn {
  readonly storage: FlashStorage;
  /** Time spent in writes that found the output queue full, over all boots. */
  blockedMs = 0;
  private script!: Script;
  private code = "";
  private readonly uart: string;
  private clockMs: number;
  private boot!: Boot;

  constructor(
    private readonly options: StandInOptions,
    nowMs = 0,
  ) {
    this.uart = options.uart ?? "Serial1";
    this.storage = options.storage ?? new FlashStorage();
    this.clockMs = nowMs;
    this.restart(nowMs, options.code);
  }

  /** Cuts the power and boots again, with `code` as the new program if it is given. Storage is kept. */
  restart(nowMs: number, code?: string): void {
    const { trap } = this.options;
    if (code !== undefined) {
      this.code = code;
      this.script = new Script(this.storage.pointers ? withComparisonsRewritten(code) : code, {
        filename: PROGRAM,
      });
    }
    this.clockMs = nowMs;
    const boot: Boot = {
      // A contextified global would send each use of `Math` or `E` through an interceptor.
      context: createContext(constants.DONT_CONTEXTIFY),
      timers: new Timers(() => this.clockMs),
      radio: this.openUart(this.uart, this.options.onRadio),
      second: this.openUart(this.options.secondUart ?? "Serial2", this.options.onSerial2),
      input: new InputQueue(),
      errorFlags: new Set(),
      errorListeners: [],
      console: { device: trap === "console-on-radio" ? this.uart : "USB", pinned: false },
      softPwm: new Set(),
      asleepUntilMs: -Infinity,
    };
    this.boot = boot;
    const own = this.createGlobals(boot);
    Object.assign(boot.context, own, this.options.hardware?.(own), this.options.globals);
    runInContext(PRELUDE, boot.context);
    if (this.options.random) runInContext("Math", boot.context).random = this.options.random;
    if (trap === "console-on-radio" && !this.leavesRadioAtOnce()) return;
    this.guard(() => this.script.runInContext(boot.context));
    if (this.options.usb === false && !boot.console.pinned) boot.console.device = this.uart;
  }

  /** Bytes that have come in on the radio's UART by `nowMs`. */
  receive(bytes: Uint8Array, nowMs: number): void {
    const { boot } = this;
    const { trap } = this.options;
    boot.asleepUntilMs = Math.min(boot.asleepUntilMs, nowMs);
    this.advance(nowMs);
    const data = toBinary(bytes);
    for (let at = 0; at < data.length; at += EVENT_MAX_BYTES) {
      const event = data.slice(at, at + EVENT_MAX_BYTES);
      if (!this.isBusy(nowMs)) this.deliver(event);
      else if (trap === "polled-uart") boot.input.push(event.slice(0, FIFO_BYTES - boot.input.bytes));
      else if (!boot.input.push(event)) boot.errorFlags.add("FIFO_FULL");
    }
    if (trap === "oversleeps" && boot.softPwm.size === 0)
      boot.asleepUntilMs = (Math.floor(nowMs / SYSTEM_TICK_MS) + 1) * SYSTEM_TICK_MS;
  }

  /** Bytes that have come in on `Serial2` by `nowMs`. */
  receiveSerial2(bytes: Uint8Array, nowMs: number): void {
    this.interrupt(() => this.boot.second.inject(bytes), nowMs);
  }

  /** Runs one of the bundle's handlers at `nowMs`, for an event from outside. */
  interrupt(handler: () => void, nowMs: number): void {
    this.advance(nowMs);
    this.guard(handler);
  }

  /** Runs every handler that is due by `nowMs`, each at its own time. */
  advance(nowMs: number): void {
    while (this.nextEventMs() <= nowMs) {
      this.clockMs = this.nextEventMs();
      const event = this.boot.input.shift();
      if (event === undefined) this.guard(() => this.boot.timers.runNext());
      else this.deliver(event);
    }
    this.clockMs = Math.max(this.clockMs, nowMs);
  }

  /** When `advance` next has work; infinite if there is none. */
  nextEventMs(): number {
    const { input, timers, asleepUntilMs } = this.boot;
    return input.length ? this.clockMs : Math.max(this.clockMs, timers.nextDueMs(), asleepUntilMs);
  }

  /** Runs code in the bundle's global scope and returns its value. Its errors are thrown to the caller. */
  evaluate(code: string): unknown {
    return runInContext(code, this.boot.context);
  }

  /** Runs the statements that come ahead of the radio's first byte. If it finds the console, the debugger waits for ever. */
  private leavesRadioAtOnce(): boolean {
    const program = parseProgram(this.code, false);
    const early = program.nodes.findLast(
      (node) => program.parentOf(node)?.type === "Program" && node.end <= FIRST_BYTE_CHARACTERS,
    );
    this.guard(() => this.evaluate(this.code.slice(0, early?.end ?? 0)));
    return this.boot.console.device !== this.uart;
  }

  private isBusy(nowMs: number): boolean {
    return this.boot.input.length > 0 || this.clockMs > nowMs + BUSY_MS;
  }

  private deliver(event: string): void {
    if (this.boot.console.device === this.uart) return;
    this.guard(() => {
      if (!this.boot.radio.deliver(event)) this.boot.errorFlags.add("BUFFER_FULL");
    });
  }

  /** Each has an output queue of its own, where a real board's UARTs share one. */
  private openUart(name: string, onBytes: StandInOptions["onRadio"]): Serial {
    const output = new OutputQueue(this.options.trap === "polled-uart" ? FIFO_BYTES : undefined);
    const transmit = (data: string, baud: number): void => {
      onBytes?.(fromBinary(data), this.clockMs);
      const waitMs = output.write(data.length, baud, this.clockMs);
      this.blockedMs += waitMs;
      this.clockMs += waitMs;
    };
    return new Serial(name, onBytes || name === this.uart ? transmit : undefined, this.options.baud);
  }

  private print(text: string): void {
    if (this.boot.console.device === this.uart) this.boot.radio.println(text);
    else for (const line of text.split("\n")) this.options.onConsole?.(line);
  }

  /** As on a board, an uncaught error goes to its listeners or else is printed, and the program goes on. */
  private guard(handler: () => void): void {
    try {
      handler();
    } catch (error) {
      const { errorListeners } = this.boot;
      // An app may send the stack, which must not depend on where Kiteline is installed.
      if (types.isNativeError(error)) Reflect.set(error, "stack", error.stack?.replace(NODE_FRAMES, ""));
      try {
        if (errorListeners.length === 0) throw error;
        for (const listener of errorListeners) listener(error);
      } catch (unheard) {
        const stack = String((unheard as Error | undefined)?.stack).split("\n");
        const places = stack.filter((line) => /^\s+at /.test(line) && line.includes(`${PROGRAM}:`));
        this.print([`Uncaught ${unheard}`, ...(this.options.printsStack ? places : [])].join("\n"));
      }
    }
  }

  private createGlobals(boot: Boot): Record<string, unknown> {
    let epochMs = this.clockMs;
    const print = (...values: unknown[]): void => this.print(values.map((value) => format(value)).join(" "));
    const ignore = (): void => {};
    return {
      ...boot.timers.globals(),
      ...unwiredPins(),
      [SEE_THROUGH]: seeThrough,
      analogWrite: (pin: unknown, share: number, options?: { forceSoft?: boolean }) => {
        if (options?.forceSoft && share > 0 && share < 1) boot.softPwm.add(String(pin));
        else boot.softPwm.delete(String(pin));
      },
      digitalPulse: (_pin: unknown, _level: unknown, timeMs: unknown) => {
        if (timeMs === 0 && boot.softPwm.size > 0)
          throw new Error("on Espruino a pulse of 0 ms would wait for ever for the software PWM to end");
      },
      [`${boot.second}`]: boot.second,
      [this.uart]: boot.radio,
      Bluetooth: new Serial("Bluetooth"),
      USB: new Serial("USB", (data) => this.options.onConsole?.(data.trimEnd())),
      LoopbackA: new Serial("LoopbackA"),
      LoopbackB: new Serial("LoopbackB"),
      getTime: () => {
        this.clockMs += CLOCK_READ_MS;
        return (this.clockMs - epochMs) / 1000;
      },
      setTime: (seconds: number) => {
        epochMs = this.clockMs - seconds * 1000;
      },
      print,
      console: { log: print, warn: print, error: print },
      atob,
      btoa,
      require: createRequire(this.storage, this.options.sha256 ?? true),
      getSerial: () => this.options.serialNumber ?? "3a0027-0f51-35343631",
      process: {
        env: { BOARD: "STANDIN", CONSOLE: "USB" },
        memory: () => {
          const { free, total } = this.options.memory ?? { free: 2550, total: 5100 };
          return { free, total, usage: total - free };
        },
        on(event: string, listener: (error: unknown) => void): void {
          if (event === "uncaughtException") boot.errorListeners.push(listener);
        },
      },
      E: {
        ...dataFunctions(),
        getErrorFlags: () => {
          const flags = [...boot.errorFlags];
          boot.errorFlags.clear();
          return flags;
        },
        getConsole: () => boot.console.device,
        setConsole: (device: unknown, options?: { force?: boolean }) => {
          boot.console = { device: device === null ? null : String(device), pinned: options?.force === true };
        },
        setFlags: ignore,
        enableWatchdog: ignore,
        kickWatchdog: ignore,
      },
    };
  }
}
