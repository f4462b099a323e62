/**
 * An emulated board on a timeline: each handler keeps it busy for its instructions at a Pico's speed, while
 * bytes gather in the input queue and timers fall due. Work is taken in the order of Espruino's idle loop:
 * the events that were waiting, then the timers that are due.
 */

import { byteTimeMs, EVENT_MAX_BYTES, InputQueue, OutputQueue } from "../uart.js";
import type { Emulator, Step } from "./emulator.js";

export const INSTRUCTIONS_PER_MS = 60_000;

/**
 * How received bytes become `data` events.
 * - `burst`: one event for each unbroken run of bytes, or for each 63 of it.
 * - `eager`: by the rule of the interpreter's queue on a bare UART, where an idle board gets each byte alone.
 */
export type Chunking = "burst" | "eager";

type HandlerKind = "receive" | "timer" | "app timer" | "other UART";

export interface Handled {
  kind: HandlerKind;
  startMs: number;
  /** Waiting for the output queue included. */
  instructions: number;
  blockedMs: number;
  /** The bytes that it was given. */
  received: string;
  writes: { atMs: number; data: string; path: number }[];
  /** When the app's command handler was entered, in instructions from the start. */
  marks: number[];
}

const RADIO = "Serial1";

class Uart {
  readonly queue = new InputQueue();
  overflows = 0;
  private burst = "";
  /** When the line will have been silent long enough to end the burst. */
  burstEndsMs = Infinity;

  constructor(
    readonly name: string,
    private readonly chunking: Chunking,
    private readonly byteMs: number,
  ) {}

  receive(byte: string, nowMs: number): void {
    if (this.chunking === "eager") {
      if (!this.queue.push(byte)) this.overflows++;
      return;
    }
    this.burst += byte;
    this.burstEndsMs = nowMs + this.byteMs * 1.01;
    if (this.burst.length === EVENT_MAX_BYTES - 1) this.endBurst();
  }

  endBurst(): void {
    if (!this.queue.pushEvent(this.burst)) this.overflows++;
    this.burst = "";
    this.burstEndsMs = Infinity;
  }
}

export class IdleLoop {
  private readonly uarts: Uart[];
  private readonly outputs = [new OutputQueue(), new OutputQueue()];
  private timers = new Map<number, number>();
  private appTimer = 0;
  private freeMs = 0;
  /** What is left of the idle loop's present pass. */
  private pass: (Uart | "timers")[] = [];
  private dueTimers: number[] = [];
  private passInstructions = 0;

  constructor(
    private readonly emulator: Emulator,
    private readonly baud: number,
    chunking: Chunking,
  ) {
    this.uarts = [RADIO, "Serial2"].map((name) => new Uart(name, chunking, byteTimeMs(baud)));
  }

  /** Times that the radio's input queue was full. */
  get overflows(): number {
    return this.uarts[0].overflows;
  }

  /** Calls the app's global `start`, which may leave the id of its own timer in `appTimer`; or boots a whole app. */
  async start(boots = false): Promise<Handled> {
    const step = await (boots ? this.emulator.boot() : this.emulator.call(0, "start"));
    const handled = this.account("app timer", 0, step);
    this.appTimer = await this.emulator.evaluate("global.appTimer");
    this.passInstructions = (await this.emulator.fire(this.freeMs, 0)).instructions;
    return handled;
  }

  /** A byte has come in on `Serial1` (0) or `Serial2` (1). */
  receive(uart: number, byte: number, nowMs: number): void {
    this.uarts[uart].receive(String.fromCharCode(byte), nowMs);
  }

  /** When to call `step` next. It may be in the past. */
  nextMs(): number {
    const waiting = this.pass.length > 0 || this.uarts.some((uart) => uart.queue.length > 0);
    const workMs = Math.max(this.freeMs, waiting ? 0 : Math.min(...this.timers.values()));
    return Math.min(workMs, ...this.uarts.map((uart) => uart.burstEndsMs));
  }

  /** Runs one handler, if the board is free and has one to run. */
  async step(nowMs: number): Promise<Handled | undefined> {
    for (const uart of this.uarts) if (uart.burstEndsMs <= nowMs) uart.endBurst();
    if (nowMs < this.freeMs) return undefined;
    if (this.pass.length === 0) {
      this.pass = [...this.uarts.flatMap((uart) => Array<Uart>(uart.queue.length).fill(uart)), "timers"];
    }
    const next = this.pass[0];
    if (next === "timers") return this.fireNext(nowMs);
    this.pass.shift();
    const data = next.queue.shift() as string;
    const step = await this.emulator.receive(nowMs, next.name, data);
    // The emulator is handed whole events, so the bytes' interrupts and the loop's pass are added here.
    step.instructions += data.length * this.emulator.byteInstructions + this.passInstructions;
    return this.account(next.name === RADIO ? "receive" : "other UART", nowMs, step, data);
  }

  private async fireNext(nowMs: number): Promise<Handled | undefined> {
    const isDue = (id: number): boolean => (this.timers.get(id) ?? Infinity) <= nowMs;
    this.dueTimers = (this.dueTimers.length ? this.dueTimers : [...this.timers.keys()]).filter(isDue);
    const id = this.dueTimers.shift();
    if (this.dueTimers.length === 0) this.pass = [];
    if (id === undefined) return undefined;
    const step = await this.emulator.fire(nowMs, id, this.timers.get(id));
    return this.account(id === this.appTimer ? "app timer" : "timer", nowMs, step);
  }

  private account(kind: HandlerKind, startMs: number, step: Step, received = ""): Handled {
    let blockedMs = 0;
    const writes = step.writes.map(({ atInstructions, data, path }) => {
      const atMs = startMs + atInstructions / INSTRUCTIONS_PER_MS + blockedMs;
      blockedMs += this.outputs[path].write(data.length, this.baud, atMs);
      return { atMs, data, path };
    });
    const instructions = step.instructions + blockedMs * INSTRUCTIONS_PER_MS;
    this.freeMs = startMs + instructions / INSTRUCTIONS_PER_MS;
    this.timers = new Map(
      [...step.timers].map(([id, dueMs]) => [id, dueMs ?? (this.timers.get(id) as number)]),
    );
    return { kind, startMs, instructions, blockedMs, received, writes, marks: step.marks };
  }
}
