/**
 * Espruino's pretokenised form, in which keywords, operators and literals are single bytes. The board lexes
 * its code every time it runs or skips it, and does not tokenise code that runs from flash by itself.
 */
import { KernelText } from "../../shared/kernels/marker.js";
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

/** After one of these, a minus is a sign. */
const BEFORE_OPERAND = /^([([,:?*]|[=<>!&|]+)$/;

/** A kernel's code runs in place from flash only if it starts on a word. */
const WORD_BYTES = 4;

/**
 * Espruino 2v29 leaves a first line out of its count if the letters of "Modules.addCached" come up in it, however
 * far apart. After an empty line its positions are right.
 */
const EMPTY_LINE = "\n";

const enum Raw {
  String8 = 0xd1,
  String16,
  Zero,
  Int8,
  Int16,
}

/** Needs Espruino 2v26 or later. */
export function pretokenise(tokens: readonly Token[]): Rendering {
  const encoded = tokens.map(encode);
  tokens.forEach((_token, at) => {
    const literal = literalAt(tokens, at);
    if (literal) encoded.splice(at, 2, encode(literal), "");
  });
  encoded[0] = EMPTY_LINE + (encoded[0] ?? tokens[0].text);
  return render(tokens, encoded, (at, offset) => {
    const { value } = tokens[at];
    if (typeof value !== "string" || !value.startsWith(KernelText.Marker)) return 0;
    const headBytes = (encoded[at] as string).length - value.length;
    return -(offset + headBytes) & (WORD_BYTES - 1);
  });
}

/** The one literal that an operator and a number stand for. The board would work it out each time. */
function literalAt(tokens: readonly Token[], at: number): Pick<Token, "text" | "value"> | undefined {
  const value = tokens[at + 1]?.value;
  if (typeof value !== "number" || /^[.[]$/.test(tokens[at + 2].text)) return undefined;
  const { text } = tokens[at];
  if (text === "!") return { text: String(!value) };
  if (text === "void") return { text: "undefined" };
  const before = tokens[at - 1].text;
  const isSign =
    text === "-" && (BEFORE_OPERAND.test(before) || (before === "return" && tokens[at - 2].text !== "."));
  return isSign && value > 0 && fitsInt16(value) ? { text: `-${value}`, value: -value } : undefined;
}

function fitsInt16(value: number): boolean {
  return Number.isInteger(value) && Math.abs(value) <= 0x7fff;
}

function encode({ text, value }: Pick<Token, "text" | "value">): string | undefined {
  const bytes = String.fromCharCode;
  if (typeof value === "string") {
    const { length } = value;
    if (length === 0 || length > 0xffff) return undefined;
    return (
      (length < 0x100 ? bytes(Raw.String8, length) : bytes(Raw.String16, length & 0xff, length >> 8)) + value
    );
  }
  if (typeof value === "number") {
    if (!fitsInt16(value)) return undefined;
    if (value === 0) return bytes(Raw.Zero);
    return Math.abs(value) < 0x80
      ? bytes(Raw.Int8, value & 0xff)
      : bytes(Raw.Int16, value & 0xff, (value >> 8) & 0xff);
  }
  const code = TOKEN_CODES.get(text);
  return code === undefined ? undefined : bytes(code);
}
