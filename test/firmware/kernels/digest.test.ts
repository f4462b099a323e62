import { createHash } from "node:crypto";
import { describe, expect, it, vi } from "vitest";
import { loadDigest } from "../../../firmware/kernels/digest.js";
import { toBinary } from "../../../hil/board/board.js";
import { randomBytes, seededRandom } from "../../../hil/random.js";
import { canRunKernels, KERNEL_SKIP_NOTE } from "../../support/kernel.js";

vi.mock("../../../firmware/kernels/load.js", () => import("../../support/kernel.js"));

describe.skipIf(!canRunKernels)(`the SHA-256 kernel${KERNEL_SKIP_NOTE}`, () => {
  it("agrees with Node at every length across two blocks, and at its limit", () => {
    const digest = loadDigest();
    const random = seededRandom(1, "digest");
    for (const length of [...Array(130).keys(), 703, 704]) {
      const bytes = randomBytes(random, length);
      const size = length % 2 ? 32 : 6;
      const expected = createHash("sha256").update(bytes).digest().subarray(0, size);
      expect(digest(toBinary(bytes), size), `${length} bytes`).toBe(toBinary(expected));
    }
  });

  it("gives nothing for a string or a digest that is too long", () => {
    const digest = loadDigest();
    expect([digest("x".repeat(705), 6), digest("x", 33), digest("x", -1)]).toEqual(Array(3).fill(undefined));
  });
});
