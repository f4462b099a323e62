/**
 * Boots a bundle on a make-believe board, runs its timers for a while, and counts what it then holds. Whatever
 * the board would have beyond the few things here is `anything`: it can be called, read and added, and is 0.
 */

import { createHash } from "node:crypto";
import { constants, createContext, runInContext } from "node:vm";
import { crc32 } from "@foxglove/crc";
import { getOrAdd } from "../../collections.js";
import type { FirmwareBundle } from "../bundle.js";
import { parseProgram } from "../program.js";
import { countVariables, type NativeParts, ofName, type ValueHints } from "./count.js";
import { canProbe, instrument, type Probed } from "./instrument.js";
import { PRELUDE } from "./prelude.js";

/** Long enough for a start-up that waits for its sensors. Counts are taken at each of these times. */
const COUNT_AT_MS = [0, 3000, 10_000];
const MAX_TURNS = 3000;
const FUEL_A_TURN = 100_000;
/** Only code that escapes its fuel, such as an endless recursion that catches its errors, takes this long. */
const TIMEOUT_MS = 30_000;
/** A variable's address, as the loader of kernels expects it of a Cortex-M. */
const RAM_ADDRESS = 0x2000_0000;

export interface DryRun {
  variables: number;
  /** And went on to the end of its boot. */
  hasOpenedLink: boolean;
}

/** The bundles run in turn, in one interpreter. `files` are those in Storage, one character a byte. */
export function dryRun(bundles: FirmwareBundle[], files: Map<string, string>, storageBytes: number): DryRun {
  const mock = new MockBoard(files, storageBytes, bundles.map(({ image }) => image).join());
  for (const bundle of bundles) mock.boot(bundle);
  const counts = COUNT_AT_MS.map((atMs) => mock.countAt(atMs));
  return { variables: Math.max(...counts), hasOpenedLink: mock.hasOpenedLink && !mock.hasThrown };
}

type Callback = (...values: unknown[]) => unknown;
type Timer = { dueMs: number; periodMs?: number; run: Callback; values: unknown[] };

class MockBoard implements ValueHints {
  hasOpenedLink = false;
  hasThrown = false;
  private readonly listeners = new Map<string, unknown[]>();
  private nowMs = 0;
  private turns = 0;
  private readonly timers = new Map<number, Timer>();
  private lastTimerId = 0;
  readonly parts: NativeParts = new WeakMap();
  /** What kernels have locked, and what the board's own objects were given. */
  private readonly held: unknown[] = [];
  private readonly inFlash = new Set<string>();
  private readonly usedGlobals = new Set<string>();
  private readonly dry = {
    probing: false,
    fuel: 0,
    anything: this.anything("anything"),
    instrument: (code: string) => instrument(parseProgram(code, false)),
    holds: this.native.bind(this),
    runTimers: this.runTimers.bind(this),
  };
  /** With an ordinary global object: every call reads `__dry`, which is slow through an interceptor. */
  private readonly context = createContext(constants.DONT_CONTEXTIFY);
  private readonly own: Set<string>;

  constructor(
    private readonly files: Map<string, string>,
    private readonly storageBytes: number,
    private readonly image: string,
  ) {
    Object.assign(this.context, this.globals(), { __dry: this.dry });
    runInContext(PRELUDE, this.context);
    this.own = new Set(Object.keys(this.context));
  }

  boot({ code, tokens }: FirmwareBundle): void {
    const program = parseProgram(code, false);
    for (const name of new Set(program.scopes[0].through.map((use) => use.identifier.name))) {
      // What the bundle puts on `global` itself must start out undefined.
      if (!code.includes(`global.${name}=`) && runInContext(`!("${name}" in global)`, this.context)) {
        this.context[name] = this.anything(name);
        this.own.add(name);
      }
      if (/^[A-Z]|^process$/.test(name)) this.usedGlobals.add(name);
    }
    const files = new Map(tokens.map(({ codeOffset, place }) => [codeOffset, place?.file]));
    this.run(instrument(program, (offset) => files.get(offset)));
  }

  countAt(atMs: number): number {
    this.run(`__dry.runTimers(${atMs})`);
    const globals = Object.keys(this.context).filter((name) => !this.own.has(name));
    const timers = [...this.timers.values()];
    const roots = [
      ...globals.map((name) => this.context[name]),
      ...timers.flatMap(({ run, values }) => [run, ...values]),
      ...this.listeners.values(),
      ...this.held,
    ];
    const names = [...globals, ...this.usedGlobals, ...this.listeners.keys()];
    // A timer is an object with its time, period and callback. A built-in class gets an object once it is used.
    const ofBoard =
      7 * timers.length + this.usedGlobals.size + names.reduce((sum, name) => sum + ofName(name), 0);
    return ofBoard + countVariables(roots, this);
  }

  isInFlash(text: string): boolean {
    return this.inFlash.has(text) || this.image.includes(text);
  }

  probe(fn: Callback): Probed | undefined {
    if (!canProbe(fn)) return undefined;
    this.dry.probing = true;
    const probed = fn() as Probed;
    this.dry.probing = false;
    return probed;
  }

  /** As on a board, an uncaught error ends only the code that threw it. */
  private run(code: string): void {
    this.dry.fuel = FUEL_A_TURN;
    try {
      runInContext(code, this.context, { timeout: TIMEOUT_MS });
    } catch (error) {
      this.hasThrown = true;
      if (process.env.KITELINE_DEBUG) console.error(error);
    }
  }

  private runTimers(untilMs: number): void {
    while (this.turns < MAX_TURNS) {
      const [first] = [...this.timers].sort((a, b) => a[1].dueMs - b[1].dueMs);
      if (!first || first[1].dueMs > untilMs) return;
      const [id, timer] = first;
      this.turns++;
      this.nowMs = Math.max(this.nowMs, timer.dueMs);
      if (timer.periodMs === undefined) this.timers.delete(id);
      else timer.dueMs += timer.periodMs;
      this.dry.fuel = FUEL_A_TURN;
      try {
        timer.run(...timer.values);
      } catch {
        // With make-believe readings, a sample may well be out of range.
      }
    }
  }

  private native<T extends object>(value: T, variables: number, ...holds: unknown[]): T {
    this.parts.set(value, { variables, holds });
    return value;
  }

  /** `known` gives some of its members. What the app sets on it, or has it listen to, is kept. */
  private anything(name: string, known: Record<string, unknown> = {}): object {
    const members: Record<string | symbol, unknown> = {
      ...known,
      [Symbol.toPrimitive]: () => 0,
      length: 0,
      on: (event: string, listener: unknown) => {
        getOrAdd(this.listeners, `${name}.${event}`, () => []).push(listener);
      },
      setup: (...settings: unknown[]) => this.held.push(settings, { _baudrate: 1e5, _options: 0 }),
      bind: () => this.native(() => {}, 4),
    };
    for (const member of Object.values(members)) if (typeof member === "function") this.native(member, 1);
    const keep = (values: unknown[]): object => {
      this.held.push(...values.filter((value) => typeof value === "function" && !this.held.includes(value)));
      return proxy;
    };
    // It has a prototype of its own, which an app may add to.
    const proxy: object = new Proxy(class {}, {
      get: (target, key) =>
        key === "prototype" ? target.prototype : Object.hasOwn(members, key) ? members[key] : proxy,
      set: (_target, key, value) => {
        if (!Object.hasOwn(members, key)) this.held.push({ [key]: value });
        members[key] = value;
        return true;
      },
      apply: (_target, _self, values) => keep(values),
      construct: (_target, values) => keep(values),
    });
    return this.native(proxy, 1);
  }

  private globals(): Record<string, unknown> {
    const start =
      (repeats: boolean) =>
      (run: Callback, delayMs: number, ...values: unknown[]) => {
        // The link's own timers are counted and never run: its kernels do nothing here, and would lead it astray.
        const isLinks = this.probe(run)?.[3] === false;
        const waitMs = isLinks ? Infinity : Math.max(repeats ? 1 : 0, Number(delayMs) || 0);
        const periodMs = repeats ? waitMs : undefined;
        this.timers.set(++this.lastTimerId, { dueMs: this.nowMs + waitMs, periodMs, run, values });
        return this.lastTimerId;
      };
    const stop = (id: number): boolean => this.timers.delete(id);
    const modules: Record<string, unknown> = {
      Storage: this.anything("Storage", this.storage()),
      crypto: this.anything("crypto", {
        SHA256: (data: unknown) =>
          Uint8Array.from(createHash("sha256").update(bytesOf(data)).digest()).buffer,
      }),
    };
    const functions = {
      setTimeout: start(false),
      setInterval: start(true),
      clearTimeout: stop,
      clearInterval: stop,
      atob,
      btoa,
      // Reading the clock moves it, so that a loop which waits on it ends.
      getTime: () => {
        this.nowMs += 0.01;
        return this.nowMs / 1000;
      },
      getSerial: () => "00000000-00000000-00000000",
      peek32: (_address: number, count?: number) => (count ? new Uint32Array(count) : 1),
      peek16: (address: number) => (address === RAM_ADDRESS ? 0 : RAM_ADDRESS >> 16),
      require: (name: string) => {
        this.usedGlobals.add(name);
        return modules[name] ?? this.dry.anything;
      },
    };
    for (const fn of Object.values(functions)) this.native(fn, 1);
    // The text of a whole array is that array's own bytes.
    const sharing = (...data: unknown[]): string => {
      const text = textOf(data);
      if (data.length === 1 && typeof data[0] === "object" && !Array.isArray(data[0])) this.inFlash.add(text);
      return text;
    };
    return {
      ...functions,
      console: this.dry.anything,
      process: this.anything("process", {
        env: { BOARD: "", EXPTR: 4 },
        memory: () => ({ free: 1e4, total: 1e4 }),
      }),
      E: this.anything("E", {
        toString: sharing,
        toFlatString: textOf,
        toUint8Array: bytesOf,
        toArrayBuffer: (text: string) => bytesOf(text).buffer,
        CRC32: (data: unknown) => crc32(bytesOf(data)),
        // The link asks this as it opens.
        getErrorFlags: () => {
          this.hasOpenedLink = true;
          return [];
        },
        getConsole: () => {},
        setConsole: () => {},
        getAddressOf: () => RAM_ADDRESS,
        nativeCall: (_address: number, signature: string) =>
          this.native((value: unknown) => {
            // This is how a kernel's loader locks a value.
            if (signature === "int(JsVar)") return this.held.push(value);
            // A cipher refuses to start without a whole digest.
            if (signature === "JsVar(int,JsVar)") return "d".repeat(32);
            return signature.startsWith("JsVar") ? "" : 0;
          }, 1),
      }),
    };
  }

  private storage(): Record<string, unknown> {
    const { files, storageBytes } = this;
    const freeBytes = (): number =>
      [...files.values()].reduce((free, file) => free - file.length, storageBytes);
    return {
      read: (name: string, at = 0, size = 0) => {
        const text = files.get(name)?.slice(at, size > 0 ? at + size : undefined);
        if (text) this.inFlash.add(text);
        return text;
      },
      write: (name: string, data: unknown, at = 0, size = 0) => {
        const bytes = textOf(data);
        const file = (at > 0 && files.get(name)) || "\xff".repeat(size);
        return !!files.set(name, file.slice(0, at) + bytes + file.slice(at + bytes.length));
      },
      erase: (name: string) => files.delete(name),
      list: () => [...files.keys()],
      readJSON: () => undefined,
      getFree: freeBytes,
      getStats: () => ({ freeBytes: freeBytes(), trashBytes: 0, totalBytes: storageBytes }),
    };
  }
}

const bytesOf = (...data: unknown[]): Uint8Array => Uint8Array.from(bytesIn(data));
const textOf = (...data: unknown[]): string => Buffer.from(bytesIn(data)).toString("latin1");

/** Flattens what Espruino takes as data. */
function bytesIn(data: unknown): number[] {
  if (typeof data === "string") return [...Buffer.from(data, "latin1")];
  if (Array.isArray(data)) return data.flatMap(bytesIn);
  if (ArrayBuffer.isView(data)) return Array.from(data as Uint8Array);
  return typeof data === "object" && data ? [...new Uint8Array(data as ArrayBuffer)] : [Number(data)];
}
