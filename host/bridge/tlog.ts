/**
 * MAVLink telemetry logs (.tlog). A record is an 8-byte big-endian time in microseconds, then one frame.
 *
 * Records are walked by length and never by searching for a start byte, which times also contain.
 * Checksums are not judged: they depend on the dialect, and old logs fail today's.
 */

import { Mavlink, mavlinkFrameBytes } from "../../shared/messages/mavlink.js";

const TIME_BYTES = 8;
const TWO_TO_32 = 0x100000000;

export interface TlogRecord {
  /** Microseconds since 1970. */
  timeUs: number;
  frame: Uint8Array;
}

/** The length of the MAVLink 1 or 2 frame at `offset`; undefined if none starts there, or too little is there to tell. */
export function mavlinkFrameLength(bytes: Uint8Array, offset = 0): number | undefined {
  if (offset + Mavlink.PrefixBytes > bytes.length) return undefined;
  return mavlinkFrameBytes(bytes[offset], bytes[offset + 1], bytes[offset + 2]) || undefined;
}

/** Reads a log in pieces cut anywhere. Between pieces it holds less than one record: at most 287 bytes. */
export class TlogReader {
  private rest: Uint8Array = new Uint8Array(0);
  private restOffset = 0;
  private recordCount = 0;

  /** The records that `piece` completes. They do not share memory with it. Throws where the log is damaged. */
  push(piece: Uint8Array): TlogRecord[] {
    const bytes = new Uint8Array(this.rest.length + piece.length);
    bytes.set(this.rest);
    bytes.set(piece, this.rest.length);
    const view = new DataView(bytes.buffer);
    const records: TlogRecord[] = [];
    let at = 0;
    while (at + TIME_BYTES + Mavlink.PrefixBytes <= bytes.length) {
      const start = at + TIME_BYTES;
      const length = mavlinkFrameLength(bytes, start);
      if (length === undefined) throw this.damageAt(this.restOffset + start);
      if (start + length > bytes.length) break;
      const timeUs = view.getUint32(at) * TWO_TO_32 + view.getUint32(at + 4);
      records.push({ timeUs, frame: bytes.subarray(start, start + length) });
      this.recordCount++;
      at = start + length;
    }
    this.rest = bytes.slice(at);
    this.restOffset += at;
    return records;
  }

  /** Call after the last piece. Returns the bytes of a last record that was cut short, as real logs' often are. */
  end(): number {
    if (this.recordCount > 0) return this.rest.length;
    throw new Error(
      this.rest.length === 0 ? "the .tlog is empty" : "the .tlog ends before its first record is complete",
    );
  }

  private damageAt(offset: number): Error {
    return new Error(
      this.recordCount === 0
        ? "not a .tlog: it must start with an 8-byte time and a MAVLink frame"
        : `the .tlog is damaged: no MAVLink frame starts at byte ${offset}, after ${this.recordCount} good records; cut the file at byte ${offset - TIME_BYTES} to use those`,
    );
  }
}

/** Reads a whole log. `cutBytes` is what remains of a last record that was cut short. */
export function readTlog(bytes: Uint8Array): { records: TlogRecord[]; cutBytes: number } {
  const reader = new TlogReader();
  const records = reader.push(bytes);
  return { records, cutBytes: reader.end() };
}

/** One record. Refuses anything but exactly one frame, since that would make the rest of the log unreadable. */
export function encodeTlogRecord(timeUs: number, frame: Uint8Array): Uint8Array {
  if (!(timeUs >= 0 && timeUs <= Number.MAX_SAFE_INTEGER)) {
    throw new RangeError(`a .tlog time must be microseconds since 1970, not ${timeUs}`);
  }
  if (mavlinkFrameLength(frame) !== frame.length) {
    throw new RangeError(
      `a .tlog record must hold exactly one MAVLink frame; these ${frame.length} bytes do not`,
    );
  }
  const record = new Uint8Array(TIME_BYTES + frame.length);
  const view = new DataView(record.buffer);
  view.setUint32(0, Math.floor(timeUs / TWO_TO_32));
  view.setUint32(4, timeUs % TWO_TO_32);
  record.set(frame, TIME_BYTES);
  return record;
}
