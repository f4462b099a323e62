/**
 * Espruino's pretokenised form, in which keywords, operators and literals are single bytes. The board lexes
 * its code every time it runs or skips it, and does not tokenise code that runs from flash by itself.
 */
import { type Rendering, render, type Token } from "./tokens.js";

/** In the order of LEX_TYPES in Espruino's jslex.h, which is fixed. */
const TOKEN_TEXTS = `== === != !== <= << <<= >= >> >>> >>= >>>= += -= ++ -- *= /= %= &= && |= || ^= =>
  if else do while for break continue function return var let const this throw try catch finally true false
  null undefined new in instanceof switch case default delete typeof void debugger class extends super static
  of`.split(/\s+/);
const FIRST_TOKEN = 0x8a;
const TOKEN_CODES = new Map([
  ...TOKEN_TEXTS.map((text, at) => [text, FIRST_TOKEN + at] as const),
  ["??", 0xd0],
]);

const enum Raw {
  String8 = 0xd1,
  String16,
  Zero,
  Int8,
  Int16,
}

/** Needs Espruino 2v26 or later. */
export function pretokenise(tokens: readonly Token[]): Rendering {
  return render(tokens, encode);
}

function encode({ text, value }: Token): string | undefined {
  const bytes = String.fromCharCode;
  if (typeof value === "string") {
    const { length } = value;
    if (length === 0 || length > 0xffff) return undefined;
    return (
      (length < 0x100 ? bytes(Raw.String8, length) : bytes(Raw.String16, length & 0xff, length >> 8)) + value
    );
  }
  if (typeof value === "number") {
    if (!Number.isInteger(value) || value > 0x7fff) return undefined;
    if (value === 0) return bytes(Raw.Zero);
    return value < 0x80 ? bytes(Raw.Int8, value) : bytes(Raw.Int16, value & 0xff, value >> 8);
  }
  const code = TOKEN_CODES.get(text);
  return code === undefined ? undefined : bytes(code);
}
