import { createHash } from "node:crypto";
import { describe, expect, it, vi } from "vitest";
import { loadDigests } from "../../../firmware/kernels/digest.js";
import { fromBinary, toBinary } from "../../../hil/board/board.js";
import { randomBytes, seededRandom } from "../../../hil/random.js";
import { holds } from "../../../shared/link/check.js";
import { createV8Check } from "../../../shared/v8-platform.js";
import { canRunKernels, KERNEL_SKIP_NOTE } from "../../support/kernel.js";

vi.mock("../../../firmware/kernels/load.js", () => import("../../support/kernel.js"));
vi.stubGlobal("E", { toUint8Array: fromBinary });

const random = seededRandom(1, "digest");
const key = randomBytes(random, 32);

describe.skipIf(!canRunKernels)(`the SHA-256 kernel${KERNEL_SKIP_NOTE}`, () => {
  it("hashes and signs as Node does, at every length across two blocks and at its limit", () => {
    const { check_, sha256_ } = loadDigests(toBinary(key));
    for (const length of [...Array(130).keys(), 1099, 1100]) {
      const bytes = randomBytes(random, length);
      const text = toBinary(bytes);
      expect(sha256_(text), `${length} bytes`).toBe(toBinary(createHash("sha256").update(bytes).digest()));
      expect(check_.sign_(text), `${length} bytes`).toBe(createV8Check(key).sign_(text));
    }
  });

  it("accepts a tag only if every byte of it and of the frame is right", () => {
    const { check_ } = loadDigests(toBinary(key));
    const signed = `a frame${createV8Check(key).sign_("a frame")}`;
    expect(holds(check_, signed)).toBe(true);
    for (let at = 0; at < signed.length; at++) {
      const forged = fromBinary(signed);
      forged[at] ^= 1;
      expect(holds(check_, toBinary(forged))).toBe(false);
    }
    for (const text of ["", "12345", "x".repeat(1101)]) expect(holds(check_, text)).toBe(false);
  });
});
