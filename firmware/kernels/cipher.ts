import { Size } from "../../shared/kernels/ascon.js";
import type { Aead } from "../../shared/link/cipher.js";
import { CIPHER_CODE } from "./built/cipher.js";
import { loadKernel } from "./load.js";

declare const E: { toUint8Array(bytes: string): Uint8Array };

/** The tag of nothing, under a key and a nonce of zeros. */
const enum Known {
  Tag = "\xf1\xe8\xda\x91\xf9\xfb\xf0\x90",
}

export function loadCipher(key: string): Aead | undefined {
  // Espruino scatters an array that only holds the key, and such a one has no address.
  const work = new Uint8Array(2 * Size.KeyBytes);
  const kernel = loadKernel(
    CIPHER_CODE,
    work,
    "JsVar(JsVar,int,int)",
    (run) => run("\0".repeat(16), 16, Size.FrontBytes) === Known.Tag,
  );
  work.set(E.toUint8Array(key));
  return kernel;
}
