import type { Check } from "../../shared/link/check.js";
import { Limit, Wire } from "../../shared/link/wire.js";
import { DIGEST_CODE } from "./built/digest.js";
import { loadKernel } from "./load.js";

declare const E: { toUint8Array(bytes: string): Uint8Array };

const enum Operation {
  Hash,
  Sign,
  Residue,
}

export interface Digests {
  check_: Check;
  /** Of up to 1,100 bytes. */
  sha256_(bytes: string): string;
}

export function loadDigests(key: string): Digests | undefined {
  const work = new Uint8Array(Limit.KeyBytes);
  work.set(E.toUint8Array(key));
  const kernel = loadKernel(
    DIGEST_CODE,
    work,
    "JsVar(int,JsVar)",
    // The first example of FIPS 180.
    (run) => run(Operation.Hash, "abc").substr(0, 8) === "\xba\x78\x16\xbf\x8f\x01\xcf\xea",
  );
  return (
    kernel && {
      check_: {
        size_: Wire.TagBytes,
        sign_: kernel.bind(undefined, Operation.Sign),
        residue_: kernel.bind(undefined, Operation.Residue),
      },
      sha256_: kernel.bind(undefined, Operation.Hash),
    }
  );
}
