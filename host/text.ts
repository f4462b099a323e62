import { isUtf8 } from "node:buffer";
import { legacyHookDecode } from "@exodus/bytes/encoding-lite.js";

/**
 * Reads a text file that a person saved, and ends every line with "\n". This is the WHATWG's "decode": UTF-8, or
 * what a byte-order mark says. It throws on anything else, and the caller adds the file's name.
 */
export function decodeText(bytes: Uint8Array): string {
  const text = legacyHookDecode(bytes, "utf-8").replace(/\r+\n|\r/g, "\n");
  // It puts U+FFFD for what it cannot read, which a sound file may hold too.
  const unreadable = text.search(isUtf8(bytes) ? /\0/ : /[\0\ufffd]/);
  if (unreadable < 0) return text;
  const line = text.slice(0, unreadable).split("\n").length;
  throw new Error(`line ${line} is not UTF-8, or UTF-16 with a byte-order mark; save the file as UTF-8`);
}
