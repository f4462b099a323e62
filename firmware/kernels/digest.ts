import { DIGEST_CODE } from "./built/digest.js";
import { loadKernel } from "./load.js";

/** The first `size` bytes of the SHA-256 of up to 704 bytes. */
export type Digest = (bytes: string, size: number) => string;

/** The known answer is the first example of FIPS 180. */
export function loadDigest(): Digest | undefined {
  return loadKernel(
    DIGEST_CODE,
    undefined,
    "JsVar(JsVar,int)",
    (digest) => digest("abc", 8) === "\xba\x78\x16\xbf\x8f\x01\xcf\xea",
  );
}
