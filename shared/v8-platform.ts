/** The core's platform on a full JavaScript engine, where loops over bytes are cheap. */

import { crc32 } from "@foxglove/crc";
import { sha256 } from "@noble/hashes/sha2.js";
import { type Check, createChecksum, createSignature } from "./link/check.js";
import { createAead, createCipher } from "./link/cipher.js";
import { Wire } from "./link/wire.js";
import type { Platform } from "./platform.js";

/** Keeps a call's argument count far below the engine's limit. */
const TEXT_STEP = 4096;

/** Converts up to `size` bytes, from `start` on. */
export function toText(bytes: Uint8Array, start = 0, size = bytes.length): string {
  const end = Math.min(bytes.length, start + size);
  let text = "";
  for (let at = start; at < end; at += TEXT_STEP) {
    // A plain array is spread several times faster than a typed one, and needs no view.
    const codes = new Array<number>(Math.min(TEXT_STEP, end - at));
    for (let index = 0; index < codes.length; index++) codes[index] = bytes[at + index];
    text += String.fromCharCode(...codes);
  }
  return text;
}

function copyInto(target: Uint8Array, text: string, at: number): void {
  const count = Math.min(text.length, target.length - at);
  for (let index = 0; index < count; index++) target[at + index] = text.charCodeAt(index);
}

export function toBytes(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  copyInto(bytes, text, 0);
  return bytes;
}

const scratch = new Uint8Array(TEXT_STEP);

/** As `toBytes`, but valid only until the next call. An array of over 64 bytes is dear to allocate. */
function toScratch(text: string): Uint8Array {
  if (text.length > scratch.length) return toBytes(text);
  copyInto(scratch, text, 0);
  return scratch.subarray(0, text.length);
}

/** The CRC-32 of a binary string, as a board's `E.CRC32` gives it. */
export function crcOf(text: string): number {
  return crc32(toScratch(text));
}

/** Reads a little-endian unsigned number of up to six bytes. */
export function readUint(text: string, at: number, size: number): number {
  let value = 0;
  for (let index = size - 1; index >= 0; index--) value = value * 256 + (text.charCodeAt(at + index) || 0);
  return value;
}

export const v8Platform: Platform = {
  crc32_: (bytes) => crcOf(bytes) | 0,
  chr_: (...bytes) => String.fromCharCode(...bytes.map((byte) => byte & 0xff)),
  words_: (words) => words.map((word) => String.fromCharCode(word & 0xff, (word >> 8) & 0xff)).join(""),
  // A first turn's grant, and so an offset, may have a fraction.
  text_: (bytes, at, size) => toText(bytes, Math.floor(at), Math.floor(at + size) - Math.floor(at)),
  writer_: (target) => (bytes, at) => copyInto(target, bytes, at),
};

/** The check that session frames carry: a cipher's, a keyed tag, or CRC-32 without a key. */
export function createV8Check(key: Uint8Array | undefined, encrypt?: boolean): Check {
  if (!key) return createChecksum(v8Platform);
  const digest = (bytes: string, size?: number): string => toText(sha256(toScratch(bytes)), 0, size);
  return encrypt
    ? createCipher(toText(key), v8Platform.chr_, digest, createAead)
    : createSignature(toText(key), (bytes) => digest(bytes, Wire.TagBytes), Wire.TagBytes);
}
