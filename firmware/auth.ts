/** Authentication on the board, and encryption in a build that has it. They are in the bundle only with `authenticate`. */

import { createSignature } from "../shared/link/check.js";
import { type Aead, createAead, createCipher } from "../shared/link/cipher.js";
import { Limit, Wire } from "../shared/link/wire.js";
import { BootCount } from "../shared/session/storage-names.js";
import { countBoot } from "./boot-count.js";
import type { EspruinoUtilities } from "./espruino.js";
import { inRam } from "./in-ram.js";
import { loadCipher } from "./kernels/cipher.js";
import { type Digests, loadDigests } from "./kernels/digest.js";

declare const E: EspruinoUtilities;
declare const KITELINE_DIGEST_KERNEL: boolean;
declare const KITELINE_KERNELS: boolean;
declare const KITELINE_ENCRYPT: boolean;
/** False in a simulation's bundle, which holds its own key. */
declare const KITELINE_KEY_IS_STORED: boolean;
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
        check_: createSignature(
          inRam(key),
          (bytes) => text(hash(bytes)).substr(0, Wire.TagBytes),
          Wire.TagBytes,
        ),
        sha256_: (bytes) => text(hash(bytes)),
      };
    }
  } catch (_missing) {
    // A board without the module gets the same message.
  }
  throw new Error("this board has no SHA-256 and runs no kernels, so it cannot use a key");
}

/** The twin is far too slow for a real board, and stays out of its bundle. */
function loadAead(key: string): Aead {
  const aead =
    (KITELINE_KERNELS && loadCipher(key)) ||
    (!(KITELINE_KERNELS && KITELINE_KEY_IS_STORED) && createAead(key));
  if (!aead) throw new Error("the cipher's kernel does not run, so this board cannot encrypt");
  return aead;
}

/** For `openLink`'s `auth`. `key` is 32 bytes as a binary string. It throws rather than let the link run open. */
export function authenticate(key: string): Auth {
  if (typeof key !== "string" || key.length !== Limit.KeyBytes)
    throw new Error("the key is missing or not 32 bytes");
  const auth = ((KITELINE_DIGEST_KERNEL && loadDigests(key)) || builtInDigests(key)) as Auth;
  auth.bootCount_ = countBoot();
  if (KITELINE_ENCRYPT) {
    // A count that has begun again could repeat a salt.
    if (KITELINE_KEY_IS_STORED && auth.bootCount_ < BootCount.LeastStart)
      throw new Error("the boot count is lost: flash by cable");
    auth.check_ = createCipher(inRam(key), String.fromCharCode, auth.sha256_, loadAead);
  }
  return auth;
}
