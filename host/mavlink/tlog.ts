/**
 * MAVLink telemetry logs (.tlog). A record is an 8-byte big-endian time in microseconds, then one frame.
 *
 * Records are walked by length, since times and payloads hold start bytes too. Stations also leave cut
 * records, zeros and text in their logs, so a walk that goes wrong searches for the next frame. No checksum
 * is required of a record that stands in line with its neighbours: a frame is passed on as it was logged.
 */

import { Mavlink } from "../../shared/messages/mavlink.js";
import { mavlinkFrameLength, mayBeIntact } from "./frames.js";

const TIME_BYTES = 8;
const TWO_TO_32 = 0x100000000;
const HEAD_BYTES = TIME_BYTES + Mavlink.PrefixBytes;
/** Judging a record takes itself, a record that starts within it, and the head of the one after that. */
const LOOK_AHEAD_BYTES = 2 * (TIME_BYTES + Mavlink.MaxFrameBytes) + HEAD_BYTES;
/** Times this close are taken to be of one flight. */
const NEAR_US = 3600e6;
/** A file with no record in this many bytes from its start is no log. */
const MAX_LEADING_JUNK_BYTES = 1024 * 1024;

export interface TlogRecord {
  /** Microseconds since 1970. */
  timeUs: number;
  frame: Uint8Array;
}

/** What a log holds besides whole frames. */
export interface TlogDamage {
  /** Of a last record that was cut short, as real logs' often are. */
  cutBytes: number;
  skippedBytes: number;
  skippedPlaces: number;
  firstSkipOffset?: number;
}

/** Reads a log in pieces cut anywhere. Between pieces it holds under 600 bytes. */
export class TlogReader {
  readonly damage: TlogDamage = { cutBytes: 0, skippedBytes: 0, skippedPlaces: 0 };
  private bytes: Buffer = Buffer.alloc(0);
  /** Where `bytes` starts in the file, and where the last record ended. */
  private offset = 0;
  private recordsEnd = 0;
  private lastTimeUs: number | undefined;

  /** The next records. They do not share memory with `piece`. Throws if this is no log. */
  push(piece: Uint8Array): TlogRecord[] {
    this.bytes = Buffer.concat([this.bytes, piece]);
    const records = this.read(this.bytes.length - LOOK_AHEAD_BYTES);
    if (this.lastTimeUs === undefined && this.offset > MAX_LEADING_JUNK_BYTES) throw notALog();
    return records;
  }

  /** The last records. After this call `damage` is complete. */
  end(): TlogRecord[] {
    const sizeBytes = this.offset + this.bytes.length;
    const tail = { bytes: this.bytes, offset: this.offset };
    const records = this.read(this.bytes.length);
    const restBytes = sizeBytes - this.recordsEnd;
    const restAt = this.recordsEnd - tail.offset;
    const isCut =
      restBytes < HEAD_BYTES ||
      (restAt >= 0 && (mavlinkFrameLength(tail.bytes, restAt + TIME_BYTES) ?? 0) > restBytes - TIME_BYTES);
    if (sizeBytes === 0) throw new Error("the .tlog is empty");
    if (this.lastTimeUs === undefined) {
      throw isCut ? new Error("the .tlog ends before its first record is complete") : notALog();
    }
    if (isCut) this.damage.cutBytes = restBytes;
    else this.skipTo(sizeBytes);
    return records;
  }

  /** Takes the frames that start before `limit`. */
  private read(limit: number): TlogRecord[] {
    const records: TlogRecord[] = [];
    // Bytes before `start` are kept for as long as they may be a time.
    let start = Math.max(this.recordsEnd - this.offset, this.offset > 0 ? TIME_BYTES : 0);
    while (start < limit) {
      const frame = this.frameAt(start);
      if (frame && this.isWhole(start, frame)) {
        records.push(this.take(start, frame));
        start += frame.length;
      } else start++;
    }
    const done = Math.max(0, start - TIME_BYTES);
    this.bytes = this.bytes.subarray(done);
    this.offset += done;
    return records;
  }

  private frameAt(start: number): Uint8Array | undefined {
    const end = start + (mavlinkFrameLength(this.bytes, start) ?? Infinity);
    if (end > this.bytes.length) return undefined;
    return new Uint8Array(this.bytes.buffer, this.bytes.byteOffset + start, end - start);
  }

  private timeAt(at: number): number {
    return at < 0 ? NaN : this.bytes.readUInt32BE(at) * TWO_TO_32 + this.bytes.readUInt32BE(at + 4);
  }

  /** Whether a record, or the end of the file, comes at `at`. */
  private recordComesAt(at: number): boolean {
    if (at + HEAD_BYTES > this.bytes.length) return true;
    return (
      mavlinkFrameLength(this.bytes, at + TIME_BYTES) !== undefined && Number.isSafeInteger(this.timeAt(at))
    );
  }

  private isWhole(start: number, frame: Uint8Array): boolean {
    const gapBytes = this.offset + start - this.recordsEnd;
    // A start byte in the time of a record that stands where one should.
    if (gapBytes < TIME_BYTES && this.recordComesAt(start - gapBytes)) return false;
    const [intact, followed] = [mayBeIntact(frame), this.recordComesAt(start + frame.length)];
    if (intact && followed) return true;
    if (gapBytes === TIME_BYTES ? !intact && !followed : !this.isLikely(start)) return false;
    // A record that a crash cut short reaches into the ones written after it.
    for (let inner = start + TIME_BYTES + 1; inner < start + frame.length + TIME_BYTES; inner++) {
      if (this.isLikely(inner) && (inner < start + frame.length || this.hasOwnTime(inner))) return false;
    }
    return true;
  }

  /** Two of three signs make a frame: its checksum, a time near the last, and a record after it. */
  private isLikely(start: number): boolean {
    const frame = this.frameAt(start);
    if (!frame) return false;
    const signs = [
      mayBeIntact(frame),
      isNear(this.timeAt(start - TIME_BYTES), this.lastTimeUs),
      this.recordComesAt(start + frame.length),
    ];
    return signs.filter(Boolean).length >= 2;
  }

  /** The time of the record after the frame at `start`, if the file goes on. */
  private timeAfter(start: number): number | undefined {
    const end = start + (mavlinkFrameLength(this.bytes, start) ?? 0);
    return end + TIME_BYTES <= this.bytes.length ? this.timeAt(end) : undefined;
  }

  private hasOwnTime(start: number): boolean {
    const timeUs = this.timeAt(start - TIME_BYTES);
    return isNear(timeUs, this.lastTimeUs) || isNear(timeUs, this.timeAfter(start) ?? timeUs);
  }

  private take(start: number, frame: Uint8Array): TlogRecord {
    const end = start + frame.length;
    const gapBytes = this.offset + start - this.recordsEnd;
    let timeUs = this.timeAt(start - TIME_BYTES);
    const hasTime =
      gapBytes === TIME_BYTES
        ? Number.isSafeInteger(timeUs)
        : gapBytes > TIME_BYTES && this.hasOwnTime(start);
    if (!hasTime) timeUs = this.lastTimeUs ?? this.timeAfter(start) ?? 0;
    this.skipTo(this.offset + start - (hasTime ? TIME_BYTES : 0));
    this.recordsEnd = this.offset + end;
    this.lastTimeUs = timeUs;
    return { timeUs, frame };
  }

  private skipTo(offset: number): void {
    if (offset === this.recordsEnd) return;
    this.damage.firstSkipOffset ??= this.recordsEnd;
    this.damage.skippedBytes += offset - this.recordsEnd;
    this.damage.skippedPlaces++;
  }
}

function isNear(timeUs: number, otherUs: number | undefined): boolean {
  return otherUs !== undefined && Math.abs(timeUs - otherUs) < NEAR_US;
}

function notALog(): Error {
  return new Error("not a .tlog: no 8-byte time with a MAVLink frame was found in its first megabyte");
}

/** One sentence on what was left out of a log; undefined if nothing was. */
export function describeDamage(damage: TlogDamage): string | undefined {
  const { cutBytes, skippedBytes, skippedPlaces, firstSkipOffset } = damage;
  const places = skippedPlaces === 1 ? "at" : `in ${skippedPlaces} places, the first at`;
  const parts = [
    skippedBytes > 0 && `${skippedBytes} bytes that are no whole frame, ${places} byte ${firstSkipOffset}`,
    cutBytes > 0 && `a last record that is cut short (${cutBytes} bytes)`,
  ].filter(Boolean);
  return parts.length > 0 ? `Skipped in the log: ${parts.join(", and ")}` : undefined;
}

/** Reads a whole log. */
export function readTlog(bytes: Uint8Array): { records: TlogRecord[] } & TlogDamage {
  const reader = new TlogReader();
  return { records: [...reader.push(bytes), ...reader.end()], ...reader.damage };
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
  const time = Buffer.alloc(TIME_BYTES);
  time.writeBigUInt64BE(BigInt(Math.floor(timeUs)));
  return Uint8Array.of(...time, ...frame);
}
