/** Authentication on the board. It is in the bundle only if the app calls `authenticate`. */

import { type Check, createSignature } from "../shared/link/check.js";
import { Limit, Wire } from "../shared/link/wire.js";
import type { EspruinoStorage, EspruinoUtilities } from "./espruino.js";

declare const E: EspruinoUtilities;
declare function require(name: "Storage"): EspruinoStorage;
declare function require(name: "crypto"): { SHA256?: (bytes: string) => ArrayBuffer };

export interface Auth {
  check_: Check;
  bootCount_: number;
}

/**
 * Stores and returns a number higher than that of any boot before. Replacing a file is not atomic, so two
 * take turns: a power cut can spoil only the older, and only before the new number has been used.
 */
function countBoot(): number {
  const storage = require("Storage");
  const stored = (slot: number): number => Number(storage.read("kl.boot" + slot)) || 0;
  const count = Math.max(stored(0), stored(1)) + 1;
  storage.write("kl.boot" + (count % 2), "" + count);
  if (stored(count % 2) !== count) throw new Error("the boot count cannot be stored: free some Storage");
  return count;
}

function findSha256(): (bytes: string) => ArrayBuffer {
  try {
    const sha256 = require("crypto").SHA256;
    if (sha256) return sha256;
  } catch (_missing) {
    // A board without the module gets the same message.
  }
  throw new Error("this board has no SHA-256, so it cannot use a key");
}

/** For `openLink`'s `auth`. `key` is 32 bytes as a binary string. It throws rather than let the link run open. */
export function authenticate(key: string): Auth {
  if (typeof key !== "string" || key.length !== Limit.KeyBytes)
    throw new Error("the key is missing or not 32 bytes");
  const sha256 = findSha256();
  const text = E.toString;
  return {
    check_: createSignature(key, (bytes) => text(sha256(bytes)).substr(0, Wire.TagBytes)),
    bootCount_: countBoot(),
  };
}
