import { describe, expect, it, vi } from "vitest";
import { loadCipher } from "../../../firmware/kernels/cipher.js";
import { fromBinary, toBinary } from "../../../hil/board/board.js";
import { randomBytes, seededRandom } from "../../../hil/random.js";
import { createAead } from "../../../shared/link/cipher.js";
import { expectKnownAnswers, expectNoForgery } from "../../support/ascon.js";
import { canRunKernels, KERNEL_SKIP_NOTE } from "../../support/kernel.js";

vi.mock("../../../firmware/kernels/load.js", () => import("../../support/kernel.js"));
vi.stubGlobal("E", { toUint8Array: fromBinary });

describe.skipIf(!canRunKernels)(`the cipher's kernel${KERNEL_SKIP_NOTE}`, () => {
  it("gives every known answer, and decrypts each", () => expectKnownAnswers(loadCipher));
  it("gives nothing for a frame that is changed or cut anywhere", () => expectNoForgery(loadCipher));

  it("finds each kind of head as its twin does, up to its limit, and gives nothing beyond", () => {
    const random = seededRandom(1, "cipher");
    const text = (length) => toBinary(randomBytes(random, length));
    const key = text(16);
    const [kernel, twin] = [loadCipher(key), createAead(key)];
    const epoch = "\0\x01\0\0";
    for (const head of [
      "\x81",
      ...["\x7f", "\x80", "\x8fabcde\x01", "\x8fabcde\x80"].map((data) => epoch + data),
    ]) {
      for (const length of [22, 28, 33, 97, 700, 1092]) {
        const bytes = (text(11) + head + text(length)).slice(0, length);
        const sealed = twin(bytes, 11);
        expect(kernel(bytes, 11)).toBe(sealed);
        expect(kernel(bytes.slice(0, 11) + sealed)).toBe(twin(bytes.slice(0, 11) + sealed));
      }
    }
    expect(kernel(text(1101), 11)).toBeUndefined();
  });
});
