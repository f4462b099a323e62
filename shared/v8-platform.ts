/** The core's platform on a full JavaScript engine, where loops over bytes are cheap. */

import { crc32 } from "@foxglove/crc";
import { sha256 } from "@noble/hashes/sha2.js";
import { type Check, createChecksum, createSignature } from "./link/check.js";
import { Wire } from "./link/wire.js";
import type { Platform } from "./platform.js";

/** Keeps a call's argument count far below the engine's limit. */
const TEXT_STEP = 4096;

export function toText(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += TEXT_STEP) {
    text += Reflect.apply(String.fromCharCode, undefined, bytes.subarray(at, at + TEXT_STEP));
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

/** The CRC-32 of a binary string, as a board's `E.CRC32` gives it. */
export function crcOf(text: string): number {
  return crc32(toBytes(text));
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
  text_: (bytes, at, size) => toText(bytes.subarray(at, at + size)),
  writer_: (target) => (bytes, at) => copyInto(target, bytes, at),
};

/** The check that session frames carry: a keyed tag, or CRC-32 without a key. */
export function createV8Check(key: Uint8Array | undefined): Check {
  if (!key) return createChecksum(v8Platform);
  return createSignature(toText(key), (bytes) => toText(sha256(toBytes(bytes)).subarray(0, Wire.TagBytes)));
}
