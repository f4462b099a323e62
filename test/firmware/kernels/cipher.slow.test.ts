import { describe, expect, it, vi } from "vitest";
import { loadCipher } from "../../../firmware/kernels/cipher.js";
import { fromBinary, toBinary } from "../../../hil/board/board.js";
import { randomBytes, seededRandom } from "../../../hil/random.js";
import { createAscon } from "../../../shared/kernels/ascon.js";
import { expectKnownAnswers, expectNoForgery } from "../../support/ascon.js";
import { canRunKernels, KERNEL_SKIP_NOTE } from "../../support/kernel.js";

vi.mock("../../../firmware/kernels/load.js", () => import("../../support/kernel.js"));
vi.stubGlobal("E", { toUint8Array: fromBinary });

describe.skipIf(!canRunKernels)(`the cipher's kernel${KERNEL_SKIP_NOTE}`, () => {
  it("gives every known answer, and decrypts each", () => expectKnownAnswers(loadCipher));
  it("gives nothing for a frame that is changed or cut anywhere", () => expectNoForgery(loadCipher));

  it("agrees with its twin up to its limit, and gives nothing beyond", () => {
    const random = seededRandom(1, "cipher");
    const text = (length) => toBinary(randomBytes(random, length));
    const key = text(16);
    const [kernel, twin] = [loadCipher(key), createAscon(key)];
    for (const bytes of [33, 97, 255, 700, 1099, 1100].map(text))
      expect(kernel(bytes, 28, 15)).toBe(twin(bytes, 28, 15));
    expect(kernel(text(1101), 28, 15)).toBeUndefined();
  });
});
