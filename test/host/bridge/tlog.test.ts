import { describe, expect, it } from "vitest";
import { encodeTlogRecord, mavlinkFrameLength, readTlog, TlogReader } from "../../../host/bridge/tlog.js";
import { sampleFlight } from "../../support/sample-flight.js";

const frameOf = (start, payloadBytes, flags, length) =>
  new Uint8Array(length).fill(0xfe).map((byte, at) => [start, payloadBytes, flags][at] ?? byte);

// The times and payloads are full of start bytes, which mislead a reader that searches for them.
const RECORDS = [
  { timeUs: 0x0005_fefd_fefd_fefd, frame: frameOf(0xfe, 9, 1, 17) },
  { timeUs: 0x0005_fefd_fefd_fefe, frame: frameOf(0xfd, 255, 0, 267) },
  { timeUs: 0x0005_fefe_0000_0000, frame: frameOf(0xfd, 3, 1, 28) },
  { timeUs: 0, frame: frameOf(0xfe, 0, 0, 8) },
];
const LOG = Buffer.concat(RECORDS.map(({ timeUs, frame }) => encodeTlogRecord(timeUs, frame)));

describe("a .tlog", () => {
  it("stores a big-endian time and then the frame", () => {
    expect(LOG.subarray(0, 11).toString("hex")).toBe("0005fefdfefdfefdfe0901");
  });

  it("gives back MAVLink 1, MAVLink 2 and signed frames", () => {
    expect(readTlog(LOG)).toEqual({ records: RECORDS, cutBytes: 0 });
  });

  it("reads the same a byte at a time, from a buffer that the caller reuses", () => {
    const reader = new TlogReader();
    const piece = new Uint8Array(1);
    expect([...LOG].flatMap((byte) => reader.push(piece.fill(byte)))).toEqual(RECORDS);
  });

  it("cut at any byte gives the whole records before the cut", () => {
    const ends = [25, 300, 336, 352];
    for (let length = ends[0]; length <= LOG.length; length++) {
      const whole = ends.filter((end) => end <= length).length;
      expect(readTlog(LOG.subarray(0, length))).toEqual({
        records: RECORDS.slice(0, whole),
        cutBytes: length - ends[whole - 1],
      });
    }
  });

  it("says what is wrong with a file that is empty, too short, something else or damaged", () => {
    expect(() => readTlog(new Uint8Array(0))).toThrow("is empty");
    expect(() => readTlog(LOG.subarray(0, 20))).toThrow("before its first record");
    expect(() => readTlog(Buffer.from("time,roll,pitch\n1,2,3\n"))).toThrow("not a .tlog");
    expect(() => readTlog(Buffer.from(LOG).fill(0, 308, 309))).toThrow("at byte 308, after 2 good records");
  });

  it("refuses to write a record that could not be read back", () => {
    expect(() => encodeTlogRecord(1, Uint8Array.of(1, 2, 3))).toThrow("exactly one MAVLink frame");
    expect(() => encodeTlogRecord(1, RECORDS[0].frame.subarray(0, 16))).toThrow("exactly one MAVLink frame");
    expect(() => encodeTlogRecord(-1, RECORDS[0].frame)).toThrow("microseconds");
    expect(mavlinkFrameLength(Uint8Array.of(0xfd, 1))).toBeUndefined();
  });

  it("of a real flight gives all 76,791 frames and a cut last record", (context) => {
    const { records, cutBytes } = sampleFlight(context);
    expect(records).toHaveLength(76_791);
    expect(cutBytes).toBeGreaterThan(0);
  });
});
