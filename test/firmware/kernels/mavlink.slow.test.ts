import { crc32 } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it, vi } from "vitest";
import { loadMavlinkKernel } from "../../../firmware/kernels/mavlink.js";
import { packMavlink, Table, Work } from "../../../shared/messages/mavlink-packing.js";
import { canRunKernels, KERNEL_SKIP_NOTE } from "../../support/kernel.js";
import { anyFrame, binary } from "../../support/mavlink.js";

vi.mock("../../../firmware/kernels/load.js", () => import("../../support/kernel.js"));
vi.stubGlobal("E", { CRC32: crc32 });

describe.skipIf(!canRunKernels)(`the MAVLink kernel${KERNEL_SKIP_NOTE}`, () => {
  it("leaves its whole buffer as its twin does, for frames, junk, cut frames and any room", () => {
    const work = new Uint8Array(Work.Bytes);
    const kernel = loadMavlinkKernel(work);
    const twinWork = work.slice();
    const input = fc.array(fc.oneof({ weight: 12, arbitrary: anyFrame }, fc.uint8Array({ maxLength: 400 })), {
      maxLength: 12,
    });
    const room = fc.oneof({ weight: 3, arbitrary: fc.constant(5000) }, fc.integer({ min: -300, max: 1100 }));
    for (const [index, [parts, roomBytes, cut]] of fc
      .sample(fc.tuple(input, room, fc.nat(3)), { seed: 1, numRuns: 600 })
      .entries()) {
      if (index % 15 === 0)
        for (const each of [work, twinWork]) each.fill(0, Work.TableAt, Work.TableAt + Table.FirstSlot);
      const bytes = parts
        .map(binary)
        .join("")
        .slice(0, -cut || undefined);
      expect(kernel(bytes, roomBytes), `call ${index}`).toBe(packMavlink(twinWork, bytes, roomBytes));
      expect(Buffer.compare(work, twinWork), `call ${index}`).toBe(0);
    }
  });
});
