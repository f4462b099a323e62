/** The built-ins of Espruino that need nothing of the stand-in's clock or UARTs. */

import { createHash } from "node:crypto";
import { crcOf } from "../../shared/v8-platform.js";
import { fromBinary, toBinary } from "./board.js";
import type { FlashStorage } from "./flash-storage.js";
import { seeThrough } from "./flash-strings.js";

/** Flattens strings, numbers, arrays and buffers into bytes, as every Espruino function that takes data does. */
export function flatten(given: unknown): string {
  const value = seeThrough(given);
  if (typeof value === "string") return value;
  if (typeof value === "number" || typeof value === "boolean")
    return String.fromCharCode(Number(value) & 255);
  if (Array.isArray(value)) return value.map(flatten).join("");
  // A typed array gives one byte an element, whatever its width.
  if (ArrayBuffer.isView(value)) return toBinary(Uint8Array.from(value as Uint8Array));
  if (value && typeof value === "object" && "byteLength" in value)
    return toBinary(new Uint8Array(value as ArrayBuffer));
  throw new TypeError(`Expecting a number or something iterable, got ${typeof value}`);
}

/** Runs in the bundle's context, and bends V8's own built-ins to Espruino's ways. */
export const PRELUDE = `
  var global = globalThis;
  Date.now = () => getTime() * 1000;
  E.toUint8Array = (...parts) => new Uint8Array(E.toArrayBuffer(E.toString(parts)));
  {
    // Its strings hold bytes.
    const fromCharCode = String.fromCharCode;
    String.fromCharCode = (...codes) => fromCharCode(...codes.map((code) => code & 255));
  }
  {
    // Its search also matches the start of a needle that the string's end cuts off, and replaceAll can
    // find such a match in its own replacement for ever.
    const { indexOf, replaceAll } = String.prototype;
    const search = (text, needle, from) => {
      const firstCut = text.length - needle.length + 1;
      const whole = indexOf.call(text, needle, from);
      if (whole >= 0 || firstCut < 1) return whole;
      for (let at = firstCut; at < text.length; at++) if (needle.startsWith(text.slice(at))) return at;
      return -1;
    };
    String.prototype.indexOf = function (needle, from) {
      "use strict";
      return search(this, String(needle), from);
    };
    String.prototype.replaceAll = function (needle, replacement) {
      "use strict";
      if (typeof needle !== "string" || needle.length < 2) return replaceAll.call(this, needle, () => replacement);
      let text = this;
      for (let at = search(text, needle, 0); at >= 0; at = search(text, needle, at + replacement.length)) {
        const isCut = at + needle.length > text.length;
        if (isCut && replacement && needle.startsWith(replacement.slice(-1))) {
          throw new Error("on Espruino this replaceAll would never return: use split and join");
        }
        text = text.slice(0, at) + replacement + text.slice(at + needle.length);
      }
      return text;
    };
  }
  {
    // Its set takes a string too, and drops what does not fit.
    const typedArray = Object.getPrototypeOf(Uint8Array.prototype);
    const set = typedArray.set;
    typedArray.set = function (source, at = 0) {
      const values = typeof source === "string" || source.substr ? E.toUint8Array(source) : source;
      if (at < this.length) set.call(this, values.slice(0, this.length - at), at);
    };
  }`;

/** The data functions of `E`. */
export function dataFunctions(): Record<string, unknown> {
  const join = (...parts: unknown[]): string => flatten(parts);
  // The ESP32 and the Cortex-M4 image give the same numbers at every boot: the case that code must survive.
  let seed = 1;
  return {
    toString: join,
    toFlatString: join,
    toArrayBuffer: (text: string) => fromBinary(seeThrough(text)).buffer,
    CRC32: (data: unknown) => crcOf(flatten(data)),
    clip: (value: number, low: number, high: number) => Math.min(high, Math.max(low, value)),
    hwRand: () => {
      seed = (Math.imul(seed, 1_103_515_245) + 12_345) | 0;
      return seed;
    },
  };
}

export function createRequire(storage: FlashStorage, hasSha256: boolean): (name: string) => unknown {
  const digest = (data: unknown): Uint8Array =>
    new Uint8Array(createHash("sha256").update(flatten(data), "latin1").digest());
  const modules: Record<string, unknown> = {
    Storage: {
      read: storage.readInPlace.bind(storage),
      write: (name: string, data: unknown, offset?: number, size?: number) =>
        storage.write(name, flatten(data), offset, size),
      readJSON: (name: string) => JSON.parse(storage.read(name) ?? "null") ?? undefined,
      writeJSON: (name: string, value: unknown) => storage.write(name, JSON.stringify(value)),
      erase: storage.erase.bind(storage),
      list: (pattern?: RegExp | string, only?: { sf?: boolean }) => (only?.sf ? [] : storage.list(pattern)),
      compact: storage.compact.bind(storage),
      getFree: storage.getFree.bind(storage),
      getStats: storage.getStats.bind(storage),
    },
    crypto: hasSha256 ? { SHA256: (data: unknown) => digest(data).buffer } : undefined,
  };
  return (name) => {
    if (!modules[name]) throw new Error(`Module ${JSON.stringify(name)} not found`);
    return modules[name];
  };
}

export const PIN_NAMES = [
  ...["A", "B", "C", "D", "H"].flatMap((port) => Array.from({ length: 40 }, (_, pin) => port + pin)),
  ...["LED", "LED1", "LED2", "LED3", "BTN", "BTN1"],
];

/** Pins that are wired to nothing, so that an app which drives servos and lamps still runs. */
export function unwiredPins(): Record<string, unknown> {
  const ignore = (): void => {};
  const low = (): number => 0;
  const methods = { set: ignore, reset: ignore, write: ignore, toggle: ignore, read: low };
  const pins = Object.fromEntries(PIN_NAMES.map((name) => [name, { ...methods, toString: () => name }]));
  return { digitalWrite: ignore, pinMode: ignore, digitalRead: low, analogRead: low, ...pins };
}
