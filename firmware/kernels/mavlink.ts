import { Table, Taken, Work } from "../../shared/messages/mavlink-packing.js";
import { MAVLINK_CODE } from "./built/mavlink.js";
import { loadKernel } from "./load.js";

declare const E: { CRC32(bytes: Uint8Array): number };

/** `packMavlink` on the buffer that it was loaded with. */
export type MavlinkKernel = (input: string, roomBytes: number) => number;

/** Two frames of one kind with different checksums, and the CRC-32 of the buffer after them. */
const KNOWN_INPUT =
  "\xfe\x03\x00\x01\x01\x4d\x14\x00\x00\x8e\x1d\xfe\x03\x02\x01\x01\x4d\x15\x00\x00\xaa\xbb";
const KNOWN_CRC = 0x08d5b786;

/** `work` is all zeros, and has an empty table again afterwards. */
export function loadMavlinkKernel(work: Uint8Array): MavlinkKernel | undefined {
  const kernel = loadKernel(
    MAVLINK_CODE,
    work,
    "int(JsVar,int)",
    (pack) =>
      pack(KNOWN_INPUT, Work.MaxOutputBytes) ===
        KNOWN_INPUT.length + Taken.MayGoAhead + (2 << Taken.FramesShift) && E.CRC32(work) === KNOWN_CRC,
  );
  work.fill(0, Work.TableAt, Work.TableAt + Table.FirstSlot);
  return kernel;
}
