/**
 * Writes JSON straight into a buffer. On Node 20, `JSON.stringify` and the encoding of its text take a fifth of a busy
 * station's time.
 *
 * - What it writes is, to the byte, the UTF-8 of `JSON.stringify`.
 * - It takes only what is common: plain objects and arrays of numbers and printable ASCII. It gives up on the rest.
 */

export const GAVE_UP = -1;

const Byte = {
  ...{ SPACE: 0x20, QUOTE: 0x22, COMMA: 0x2c, MINUS: 0x2d, POINT: 0x2e, ZERO: 0x30, COLON: 0x3a },
  ...{ OPEN_ARRAY: 0x5b, BACKSLASH: 0x5c, CLOSE_ARRAY: 0x5d, OPEN: 0x7b, CLOSE: 0x7d, TILDE: 0x7e },
} as const;

/** Below this, doubles lie less than a thousandth apart, so three decimals that name one are its shortest form. */
const THOUSANDTHS_BELOW = 2 ** 43;
const MAX_DEPTH = 4;

/** Returns where the text ends, or `GAVE_UP`, which it also does if the text does not fit. */
export function writeJson(value: unknown, bytes: Uint8Array, at: number): number {
  const end = writeValue(value, bytes, at, MAX_DEPTH);
  return end > bytes.length ? GAVE_UP : end;
}

function writeValue(value: unknown, bytes: Uint8Array, at: number, depth: number): number {
  if (typeof value === "number") return writeNumber(value, bytes, at);
  if (typeof value === "string") return writeString(value, bytes, at);
  if (value === null || typeof value === "boolean") return writeAscii(`${value}`, bytes, at);
  if (typeof value !== "object" || depth === 0) return GAVE_UP;
  if (Array.isArray(value)) return writeArray(value, bytes, at, depth - 1);
  return value.constructor === Object ? writeObject(value as never, bytes, at, depth - 1) : GAVE_UP;
}

function writeObject(
  object: Record<string, unknown>,
  bytes: Uint8Array,
  start: number,
  depth: number,
): number {
  let at = start;
  for (const key in object) {
    const value = object[key];
    if (value === undefined) continue;
    bytes[at] = Byte.COMMA;
    at = writeString(key, bytes, at + 1);
    if (at === GAVE_UP) return at;
    bytes[at] = Byte.COLON;
    at = writeValue(value, bytes, at + 1, depth);
    if (at === GAVE_UP) return at;
  }
  return enclose(bytes, start, at, Byte.OPEN, Byte.CLOSE);
}

function writeArray(values: unknown[], bytes: Uint8Array, start: number, depth: number): number {
  let at = start;
  for (const value of values) {
    bytes[at] = Byte.COMMA;
    at = writeValue(value, bytes, at + 1, depth);
    if (at === GAVE_UP) return at;
  }
  return enclose(bytes, start, at, Byte.OPEN_ARRAY, Byte.CLOSE_ARRAY);
}

/** Each member was written behind a comma. The first of those gives way to the bracket. */
function enclose(bytes: Uint8Array, start: number, end: number, open: number, close: number): number {
  const last = Math.max(end, start + 1);
  bytes[start] = open;
  bytes[last] = close;
  return last + 1;
}

function writeString(text: string, bytes: Uint8Array, at: number): number {
  const end = writeAscii(text, bytes, at + 1);
  return end === GAVE_UP ? end : enclose(bytes, at, end, Byte.QUOTE, Byte.QUOTE);
}

function writeAscii(text: string, bytes: Uint8Array, at: number): number {
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code < Byte.SPACE || code > Byte.TILDE || code === Byte.QUOTE || code === Byte.BACKSLASH)
      return GAVE_UP;
    bytes[at + index] = code;
  }
  return at + text.length;
}

function writeNumber(value: number, bytes: Uint8Array, start: number): number {
  const size = Math.abs(value);
  const whole = Math.floor(size);
  let thousandths = Math.round((size - whole) * 1000) | 0;
  if (!(size < THOUSANDTHS_BELOW && (whole * 1000 + thousandths) / 1000 === size))
    return writeAscii(JSON.stringify(value), bytes, start);
  let at = start;
  if (value < 0) bytes[at++] = Byte.MINUS;
  // In two parts, so that the digits come from small integers.
  const high = (whole / 1e8) | 0;
  if (high > 0) at = writeDigits(high, 1, bytes, at);
  at = writeDigits((whole - high * 1e8) | 0, high > 0 ? 8 : 1, bytes, at);
  if (thousandths === 0) return at;
  let places = 3;
  for (; thousandths % 10 === 0; places--) thousandths = (thousandths / 10) | 0;
  bytes[at] = Byte.POINT;
  return writeDigits(thousandths, places, bytes, at + 1);
}

function writeDigits(value: number, leastDigits: number, bytes: Uint8Array, start: number): number {
  let digits = 1;
  for (let bound = 10; value >= bound || digits < leastDigits; bound *= 10) digits++;
  for (let at = start + digits - 1, left = value; at >= start; at--) {
    const rest = (left / 10) | 0;
    bytes[at] = Byte.ZERO + left - rest * 10;
    left = rest;
  }
  return start + digits;
}
