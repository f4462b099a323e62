/** The trailer of a frame. It covers bytes that are never sent as well: the direction, session and epoch. */

import type { Platform } from "../platform.js";
import { Wire } from "./wire.js";

export interface Check {
  size_: number;
  /** The trailer for these bytes. */
  sign_(bytes: string): string;
  /** `Wire.CrcResidue` if these bytes end in their trailer. Not a boolean, so that it can be CRC-32 itself. */
  residue_(bytes: string): number;
  /** Only a cipher has these. It turns a salt, an epoch and a frame into what is sent; `sign_` then only makes salts. */
  encrypt_?(bytes: string, epoch: string): string;
  /** Of the same bytes as `residue_`: what lies between the frame's head and its trailer, if its tag holds. */
  decrypt_?(bytes: string): string | undefined;
  /** That of the last frame that `residue_` was given. */
  text_?: string;
  /** The check of its greetings. */
  signature_?: Check;
}

export function holds(check: Check, bytes: string): boolean {
  return check.residue_(bytes) === Wire.CrcResidue;
}

export function createChecksum(platform: Platform): Check {
  const crc32 = platform.crc32_;
  const chr = platform.chr_;
  return {
    size_: Wire.CrcBytes,
    sign_:
      platform.checksum_ ||
      ((bytes: string): string => {
        const sum = crc32(bytes);
        return chr(sum, sum >> 8, sum >> 16, sum >> 24);
      }),
    residue_: crc32,
  };
}

/** MAVLink 2's construction: `tag` gives the first `size` bytes of a SHA-256, here of the key and then the bytes. */
export function createSignature(key: string, tag: (bytes: string) => string, size: number): Check {
  return {
    size_: size,
    sign_: (bytes: string): string => tag(key + bytes),
    residue_: (bytes: string): number =>
      tag(key + bytes.slice(0, -size)) === bytes.slice(-size) ? Wire.CrcResidue : 0,
  };
}
