import fc from "fast-check";
import { common, MavLinkProtocolV1, MavLinkProtocolV2 } from "node-mavlink";
import { describe, expect, it } from "vitest";
import { mavlinkFrameLength } from "../../../host/mavlink/frames.js";
import { describeDamage, encodeTlogRecord, readTlog, TlogReader } from "../../../host/mavlink/tlog.js";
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

const WHOLE = { cutBytes: 0, skippedBytes: 0, skippedPlaces: 0 };

describe("a .tlog", () => {
  it("stores a big-endian time and then the frame", () => {
    expect(LOG.subarray(0, 11).toString("hex")).toBe("0005fefdfefdfefdfe0901");
  });

  it("gives back MAVLink 1, MAVLink 2 and signed frames", () => {
    expect(readTlog(LOG)).toEqual({ records: RECORDS, ...WHOLE });
  });

  it("reads the same a byte at a time, from a buffer that the caller reuses", () => {
    const reader = new TlogReader();
    const piece = new Uint8Array(1);
    const records = [...LOG, ...LOG, ...LOG].flatMap((byte) => reader.push(piece.fill(byte)));
    expect([...records, ...reader.end()]).toEqual([...RECORDS, ...RECORDS, ...RECORDS]);
  });

  it("cut at any byte gives the whole records before the cut", () => {
    const ends = [25, 300, 336, 352];
    for (let length = ends[0]; length <= LOG.length; length++) {
      const whole = ends.filter((end) => end <= length).length;
      expect(readTlog(LOG.subarray(0, length))).toEqual({
        ...WHOLE,
        records: RECORDS.slice(0, whole),
        cutBytes: length - ends[whole - 1],
      });
    }
  });

  it("says what is wrong with a file that is empty, too short or something else", () => {
    expect(() => readTlog(new Uint8Array(0))).toThrow("is empty");
    expect(() => readTlog(LOG.subarray(0, 20))).toThrow("before its first record");
    expect(() => readTlog(Buffer.from("time,roll,pitch\n1,2,3\n"))).toThrow("not a .tlog");
    expect(() => new TlogReader().push(new Uint8Array(2 << 20))).toThrow("not a .tlog");
  });

  it("refuses to write a record that could not be read back", () => {
    expect(() => encodeTlogRecord(1, Uint8Array.of(1, 2, 3))).toThrow("exactly one MAVLink frame");
    expect(() => encodeTlogRecord(1, RECORDS[0].frame.subarray(0, 16))).toThrow("exactly one MAVLink frame");
    expect(() => encodeTlogRecord(-1, RECORDS[0].frame)).toThrow("microseconds");
    expect(mavlinkFrameLength(Uint8Array.of(0xfd, 1))).toBeUndefined();
  });

  it("of a real flight gives all 76,791 frames and a cut last record", (context) => {
    const { records, cutBytes, skippedBytes } = sampleFlight(context);
    expect(skippedBytes).toBe(0);
    expect(records).toHaveLength(76_791);
    expect(cutBytes).toBeGreaterThan(0);
  });
});

describe("a .tlog as stations leave it", () => {
  const START_US = 1_700_000_000e6;
  const flight = Array.from({ length: 60 }, (_, index) => {
    const attitude = Object.assign(new common.Attitude(), {
      timeBootMs: index * 0x1fe,
      roll: index / 7,
      yaw: -1,
    });
    const isSigned = index % 3 === 2;
    const protocol = index % 3 ? new MavLinkProtocolV2(1, 1, +isSigned) : new MavLinkProtocolV1();
    const plain = protocol.serialize(attitude, index);
    const frame = isSigned ? protocol.sign(plain, 0, Buffer.alloc(32), 1.7e12 + index) : plain;
    return { timeUs: START_US + index * 0xfdfe, frame: new Uint8Array(frame) };
  });
  const logOf = (records) =>
    Buffer.concat(records.map(({ timeUs, frame }) => encodeTlogRecord(timeUs, frame)));

  function readInPieces(bytes, pieceBytes) {
    const reader = new TlogReader();
    const records = [];
    for (let at = 0; at < bytes.length; at += pieceBytes)
      records.push(...reader.push(bytes.subarray(at, at + pieceBytes)));
    return { records: [...records, ...reader.end()], ...reader.damage };
  }

  it("gives every whole frame when a crash cut a record anywhere and the station went on days later", () => {
    const later = flight.slice(33).map((record) => ({ ...record, timeUs: record.timeUs + 3 * 86_400e6 }));
    for (const index of [30, 31, 32]) {
      const before = flight.slice(0, index);
      const cut = logOf([flight[index]]);
      for (let length = 1; length < cut.length; length++) {
        expect(readTlog(Buffer.concat([logOf(before), cut.subarray(0, length), logOf(later)]))).toEqual({
          records: [...before, ...later],
          ...{ cutBytes: 0, skippedBytes: length, skippedPlaces: 1, firstSkipOffset: logOf(before).length },
        });
      }
    }
  });

  it("gives every whole frame around junk, zeros and text, wherever they are and however it is read", () => {
    const junk = fc.oneof(
      fc.uint8Array({ minLength: 11, maxLength: 700, size: "max" }),
      fc.integer({ min: 11, max: 4096 }).map((length) => new Uint8Array(length)),
      fc.constant(Buffer.from("\r\nInit ArduCopter V4.5\r\n")),
    );
    fc.assert(
      fc.property(
        junk,
        fc.nat(flight.length),
        fc.integer({ min: 1, max: 900 }),
        (bytes, index, pieceBytes) => {
          const log = Buffer.concat([logOf(flight.slice(0, index)), bytes, logOf(flight.slice(index))]);
          const { records, cutBytes, skippedBytes } = readInPieces(log, pieceBytes);
          expect(records).toEqual(flight);
          expect(skippedBytes + cutBytes).toBe(bytes.length);
        },
      ),
      { seed: 1, numRuns: 300 },
    );
  });

  it("gives a frame whose time is missing or wiped the time before it", () => {
    const [before, after] = [logOf(flight.slice(0, 5)), logOf(flight.slice(6))];
    for (const between of [Buffer.alloc(0), Buffer.alloc(40)]) {
      expect(readTlog(Buffer.concat([before, between, flight[5].frame, after])).records).toEqual(
        flight.with(5, { timeUs: flight[4].timeUs, frame: flight[5].frame }),
      );
    }
  });

  it("says what was skipped", () => {
    const log = Buffer.concat([Buffer.from("junk"), logOf(flight), Buffer.alloc(96), logOf(flight)]);
    expect(describeDamage(readTlog(log.subarray(0, -1)))).toBe(
      "Skipped in the log: 100 bytes that are no whole frame, in 2 places, the first at byte 0, and a last record that is cut short (48 bytes)",
    );
    expect(describeDamage(readTlog(logOf(flight)))).toBeUndefined();
  });
});
