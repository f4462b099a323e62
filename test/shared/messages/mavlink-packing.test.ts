import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { MavlinkTable } from "../../../host/mavlink/table.js";
import { packMavlink, Table, Taken, Work } from "../../../shared/messages/mavlink-packing.js";
import { anyFrame, binary, frameOf } from "../../support/mavlink.js";

function createPacker() {
  const work = new Uint8Array(Work.Bytes);
  return {
    table: () => work.slice(Work.TableAt, Work.OutputAt),
    pack(frame, roomBytes = Work.MaxOutputBytes) {
      const taken = packMavlink(work, binary(frame), roomBytes);
      expect(taken & Taken.BytesMask).toBe(frame.length);
      return work.slice(Work.OutputAt, Work.OutputAt + work[0] + work[1] * 256);
    },
  };
}

describe("packed MAVLink", () => {
  it("gives back the very same bytes, from the start or worked back from a later table", () => {
    fc.assert(
      fc.property(fc.array(anyFrame, { maxLength: 80, size: "max" }), fc.nat(80), (frames, joinAt) => {
        const packer = createPacker();
        const fromStart = MavlinkTable.parse(packer.table());
        const messages = frames.map((frame) => packer.pack(frame));
        expect(messages.map((packed) => binary(fromStart.unpack(packed)))).toEqual(frames.map(binary));
        const late = MavlinkTable.parse(packer.table());
        late.rewind(messages.slice(joinAt));
        expect(messages.slice(joinAt).map((packed) => binary(late.unpack(packed)))).toEqual(
          frames.slice(joinAt).map(binary),
        );
      }),
      { seed: 1, numRuns: 100 },
    );
  });

  it("gathers the commands from among the other frames", () => {
    const frames = [0, 76, 30, 74, 77, 75, 78].map((id) => binary(frameOf({ id, payload: [75, id] })));
    const work = new Uint8Array(Work.Bytes);
    expect(packMavlink(work, frames.join(""), Work.MaxOutputBytes) & Taken.MayGoAhead).toBe(Taken.MayGoAhead);
    const gathered = work.subarray(Work.InputAt, Work.InputAt + work[Work.AheadBytes]);
    expect(binary(gathered)).toBe(frames[1] + frames[4] + frames[5]);
  });

  it("has the documented form", () => {
    const packer = createPacker();
    const frames = [
      [20, 0, 0],
      [20, 0, 4],
    ].map((payload, index) => frameOf({ form: 1, id: 77, payload, sequence: index + 1 }));
    expect(frames.map((frame) => Buffer.from(packer.pack(frame)).toString("hex"))).toEqual([
      "f0030001014d001c0114",
      "000404",
    ]);
  });

  it("makes no frame of a known kind larger", () => {
    const packer = createPacker();
    const noise = (salt) =>
      frameOf({ payload: Array.from({ length: 255 }, (_, at) => (at * 31 + salt) & 0xff), checksum: salt });
    packer.pack(noise(0));
    expect(packer.pack(noise(1))).toEqual(noise(1));
  });

  it("leaves the table as it was when there is no room", () => {
    const packer = createPacker();
    expect(packer.pack(frameOf({ payload: [1] }), 20)).toHaveLength(0);
    expect(packer.table()).toEqual(new Uint8Array(Table.Bytes));
  });

  it("refuses bytes that no packer made with a RangeError, and nothing else", () => {
    fc.assert(
      fc.property(fc.uint8Array({ minLength: 1, maxLength: 60 }), (bytes) => {
        const packer = createPacker();
        packer.pack(frameOf({ payload: [1, 2, 3] }));
        try {
          expect(MavlinkTable.parse(packer.table()).unpack(bytes).length).toBeGreaterThan(0);
        } catch (error) {
          expect(error).toBeInstanceOf(RangeError);
        }
      }),
      { seed: 1, numRuns: 300 },
    );
  });
});
