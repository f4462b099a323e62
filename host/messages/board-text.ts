/** A board's strings hold bytes, one character each. These turn text into such strings, and back. */

import { isUtf8 } from "node:buffer";

const MULTIBYTE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;

export function utf8Bytes(text: string): string {
  return Buffer.from(text).toString("latin1");
}

/** A literal of bytes, or of Latin-1 text, stays as it is. One with any other character becomes UTF-8. */
export function literalBytes(value: string): string {
  return /[\u0100-\uffff]/.test(value) ? utf8Bytes(value) : value;
}

/** Reads a board's string: UTF-8 where it is that, and otherwise Latin-1, as the literal "°" is. */
export function textOf(bytes: Uint8Array | string): string {
  const buffer = typeof bytes === "string" ? Buffer.from(bytes, "latin1") : Buffer.from(bytes);
  if (isUtf8(buffer)) return buffer.toString();
  return buffer.toString("latin1").replace(MULTIBYTE, (sequence) => {
    const character = Buffer.from(sequence, "latin1");
    return isUtf8(character) ? character.toString() : sequence;
  });
}
