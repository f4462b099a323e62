/** Counts the variables that values would take on Espruino, by the layout in its jsvar.h. */
import { types } from "node:util";
import type { LiveScope, Probed } from "./instrument.js";

/** A variable has 13 bytes on every board of up to 8,191 variables. Larger ones hold more, and so need fewer. */
export const VARIABLE_BYTES = 13;
const NAME_BYTES = 4;
const FIRST_STRING_BYTES = 9;
const FURTHER_STRING_BYTES = 9;
/** An integer smaller than this is stored in its name. */
const INLINE_LIMIT = 2048;

/** Of a value that is part of the make-believe board: the variables that it takes, and the values that it holds. */
export type NativeParts = WeakMap<object, { variables: number; holds: unknown[] }>;

/** What the dry run knows of a value beyond what V8 shows. */
export interface ValueHints {
  isInFlash(text: string): boolean;
  probe(fn: () => unknown): Probed | undefined;
  parts: NativeParts;
}

export function countVariables(roots: unknown[], hints: ValueHints): number {
  const seen = new Set<unknown>();
  const open: object[] = [];
  const ofValues = (values: unknown[]): number =>
    values.reduce((sum: number, each) => sum + ofValue(each), 0);

  function ofValue(value: unknown): number {
    if (value === undefined || typeof value === "boolean") return 0;
    if (typeof value === "number") return Number.isInteger(value) && Math.abs(value) < INLINE_LIMIT ? 0 : 1;
    if (value === null) return 1;
    if (typeof value !== "object" && typeof value !== "function") {
      const text = String(value);
      return hints.isInFlash(text) ? 1 : ofString(text.length);
    }
    if (!seen.has(value)) open.push(value);
    seen.add(value);
    return 0;
  }

  function ofScope(scope: LiveScope | undefined): number {
    if (!scope || seen.has(scope)) return 0;
    seen.add(scope);
    let variables = 1 + ofScope(scope.parent);
    for (const entry of scope.names) {
      const name = entry.replace("=", "");
      const value = attempt(() => scope.read(name));
      // A number that changes will in time be a fraction, or large.
      variables += ofName(name) + (name !== entry && typeof value === "number" ? 1 : ofValue(value));
    }
    return variables;
  }

  function ofProperties(object: object): number {
    let variables = 0;
    for (const [name, { value, get, set, enumerable }] of Object.entries(
      Object.getOwnPropertyDescriptors(object),
    )) {
      if (!enumerable && /^(length|name|prototype|arguments|caller|constructor|stack)$/.test(name)) continue;
      variables += (/^\d+$/.test(name) ? 1 : ofName(name)) + ofValue(value);
      if (get || set) variables += 3 + ofValue(get) + ofValue(set);
    }
    return variables;
  }

  function ofFunction(fn: () => unknown): number {
    const source = Function.prototype.toString.call(fn);
    if (source.endsWith("[native code] }")) return 1;
    const [scope, parameters, codeBytes] = hints.probe(fn) ?? [undefined, 1, 0];
    let depth = 0;
    for (let outer = scope; outer; outer = outer.parent) depth++;
    // Itself, its parameters, its code with a name, and its scope's name, or a list of several scopes.
    const own = 2 + parameters + ofString(codeBytes) + (depth > 1 ? 2 + depth : depth);
    const hasMethods = fn.prototype && Object.getOwnPropertyNames(fn.prototype).length > 1;
    return own + ofScope(scope) + ofProperties(fn) + (hasMethods ? 4 + ofValue(fn.prototype) : 0);
  }

  function ofObject(value: object): number {
    const native = hints.parts.get(value);
    if (native) return native.variables + ofValues(native.holds);
    if (typeof value === "function") return ofFunction(value as () => unknown);
    if (ArrayBuffer.isView(value)) return (types.isDataView(value) ? 8 : 1) + ofValue(value.buffer);
    if (types.isArrayBuffer(value)) return 2 + Math.ceil(value.byteLength / VARIABLE_BYTES);
    const parent = Object.getPrototypeOf(value);
    const isInstance = parent && Object.getPrototypeOf(parent) && !Array.isArray(value);
    const isOwnClass = isInstance && !String(parent.constructor).endsWith("[native code] }");
    return 1 + ofProperties(value) + (isInstance ? 2 : 0) + (isOwnClass ? ofValue(parent) : 0);
  }

  let total = ofValues(roots);
  for (let value = open.pop(); value; value = open.pop()) total += ofObject(value);
  return total;
}

export function ofName(name: string): number {
  return 1 + Math.ceil(Math.max(0, name.length - NAME_BYTES) / FURTHER_STRING_BYTES);
}

function ofString(bytes: number): number {
  return 1 + Math.ceil(Math.max(0, bytes - FIRST_STRING_BYTES) / FURTHER_STRING_BYTES);
}

/** A variable that its scope has not reached yet cannot be read. */
function attempt(read: () => unknown): unknown {
  try {
    return read();
  } catch {
    return undefined;
  }
}
