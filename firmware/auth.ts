/** Authentication on the board. It is in the bundle only if the app calls `authenticate`. */

import { createSignature } from "../shared/link/check.js";
import { Limit, Wire } from "../shared/link/wire.js";
import { countBoot } from "./boot-count.js";
import type { EspruinoUtilities } from "./espruino.js";
import { inRam } from "./in-ram.js";
import { type Digests, loadDigests } from "./kernels/digest.js";

declare const E: EspruinoUtilities;
declare const KITELINE_DIGEST_KERNEL: boolean;
declare function require(name: "crypto"): { SHA256?: (bytes: string) => ArrayBuffer };

export interface Auth extends Digests {
  bootCount_: number;
}

/** The kernel's twin. */
function builtInDigests(key: string): Digests {
  try {
    const hash = require("crypto").SHA256;
    const text = E.toString;
    if (hash) {
      return {
        check_: createSignature(inRam(key), (bytes) => text(hash(bytes)).substr(0, Wire.TagBytes)),
        sha256_: (bytes) => text(hash(bytes)),
      };
    }
  } catch (_missing) {
    // A board without the module gets the same message.
  }
  throw new Error("this board has no SHA-256 and runs no kernels, so it cannot use a key");
}

/** For `openLink`'s `auth`. `key` is 32 bytes as a binary string. It throws rather than let the link run open. */
export function authenticate(key: string): Auth {
  if (typeof key !== "string" || key.length !== Limit.KeyBytes)
    throw new Error("the key is missing or not 32 bytes");
  const auth = ((KITELINE_DIGEST_KERNEL && loadDigests(key)) || builtInDigests(key)) as Auth;
  auth.bootCount_ = countBoot();
  return auth;
}
