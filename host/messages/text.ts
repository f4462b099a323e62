import { isUtf8 } from "node:buffer";

/** A board's strings are bytes: UTF-8 where they read as such, else Latin-1, as the literal "°" is. */
export function textOf(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString(isUtf8(bytes) ? "utf8" : "latin1");
}
