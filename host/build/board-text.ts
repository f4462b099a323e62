/** A board's strings hold bytes, one character each. These turn text into such strings, and back. */

const UTF8_SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;

export function utf8Bytes(text: string): string {
  return Buffer.from(text).toString("latin1");
}

/** A literal of bytes, or of Latin-1 text, stays as it is. One with any other character becomes UTF-8. */
export function literalBytes(value: string): string {
  return /[\u0100-\uffff]/.test(value) ? utf8Bytes(value) : value;
}

/** Reads what a board printed: UTF-8 where it is that, and otherwise Latin-1. */
export function printedText(bytes: string): string {
  return bytes.replace(UTF8_SEQUENCE, (sequence) => Buffer.from(sequence, "latin1").toString());
}
