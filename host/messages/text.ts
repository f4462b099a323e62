import { isUtf8 } from "node:buffer";

const MULTIBYTE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;

/** A board's strings are bytes: UTF-8 where they read as such, else Latin-1, as the literal "°" is. */
export function textOf(bytes: Uint8Array): string {
  const buffer = Buffer.from(bytes);
  if (isUtf8(buffer)) return buffer.toString();
  return buffer.toString("latin1").replace(MULTIBYTE, (sequence) => {
    const character = Buffer.from(sequence, "latin1");
    return isUtf8(character) ? character.toString() : sequence;
  });
}
