/**
 * The bytes of a recording. It is plain MCAP, laid out so that it can be read however it ends:
 *
 *     preamble, segment..., summary
 *     segment = head, group..., message indexes, checkpoint
 *     group   = checks, then schema, channel and message records
 *
 * While a segment grows, its head is a private record that readers skip, so each message is readable as soon
 * as it is written. When the segment is full, the head is overwritten with a chunk header of the same length,
 * which turns the groups into one indexed chunk without moving them. A chunk for each synced group would
 * need an index of hundreds of thousands of entries for a long flight.
 */

import { crc32 } from "node:zlib";
import { MCAP_MAGIC, McapRecordBuilder, McapStreamReader, Opcode } from "@mcap/core";

export const FORMAT_VERSION = 1;
export const FORMAT_METADATA = { name: "kiteline", metadata: new Map([["format", `${FORMAT_VERSION}`]]) };

/** From MCAP's range for applications. */
export const PrivateOpcode = { OPEN_HEAD: 0x80, CHECKS: 0x81, CHECKPOINT: 0x82 } as const;

/** An opcode and a 64-bit length. */
export const RECORD_PREFIX_BYTES = 9;
/** The header of an uncompressed chunk. */
export const HEAD_BYTES = 49;
/** A segment is sealed once it holds this much. */
export const SEGMENT_BYTES = 512 * 1024;
export const MAX_ENTRY_BYTES = 512 * 1024;
/** No segment is longer, its indexes and checkpoint included, and so no crash can spoil more. */
export const MAX_SEGMENT_BYTES = 4 * 1024 * 1024;

const CRC_BYTES = 4;
const NANOSECONDS_PER_MS = 1_000_000;

/** Gives the bytes that `write` adds to a fresh builder. */
export function build(write: (builder: McapRecordBuilder) => void): Buffer {
  const builder = new McapRecordBuilder();
  write(builder);
  return Buffer.from(builder.buffer);
}

export const FILE_HEADER = build((builder) => {
  builder.writeMagic();
  builder.writeHeader({ profile: "", library: "kiteline" });
});

/** The same in every recording of this format, so that even a file cut inside it is known for one. */
export const PREAMBLE = Buffer.concat([
  FILE_HEADER,
  build((builder) => builder.writeMetadata(FORMAT_METADATA)),
]);

export const OPEN_HEAD = Buffer.alloc(HEAD_BYTES);
writePrefix(OPEN_HEAD, PrivateOpcode.OPEN_HEAD);

/** A file that is no recording, or none that this version can use. */
export class NotARecordingError extends Error {}

/** Throws unless `start`, a file's first bytes, is a recording's preamble or the beginning of one. */
export function requirePreamble(start: Buffer, path: string): void {
  const length = Math.min(start.length, PREAMBLE.length);
  if (start.subarray(0, length).equals(PREAMBLE.subarray(0, length))) return;
  if (!MCAP_MAGIC.every((byte, index) => start[index] === byte)) {
    throw new NotARecordingError(
      `${path} is not a Kiteline recording; name an .mcap file from "kiteline ground"`,
    );
  }
  const format = declaredFormat(start);
  throw new NotARecordingError(
    format > FORMAT_VERSION
      ? `${path} has recording format ${format}, and this version knows only ${FORMAT_VERSION}; upgrade Kiteline`
      : `${path} is MCAP, but not a Kiteline recording; name an .mcap file from "kiteline ground"`,
  );
}

function declaredFormat(start: Buffer): number {
  const reader = new McapStreamReader();
  try {
    reader.append(start);
    reader.nextRecord();
    const second = reader.nextRecord();
    const ours = second?.type === "Metadata" && second.name === FORMAT_METADATA.name;
    return ours ? Number(second.metadata.get("format")) : Number.NaN;
  } catch {
    return Number.NaN;
  }
}

/** The length of the record at `at`, its prefix included. Infinity if the prefix itself is cut. */
export function recordLength(bytes: Buffer, at: number): number {
  if (at + RECORD_PREFIX_BYTES > bytes.length) return Number.POSITIVE_INFINITY;
  return RECORD_PREFIX_BYTES + bytes.readUInt32LE(at + 1) + bytes.readUInt32LE(at + 5) * 2 ** 32;
}

function writePrefix(record: Buffer, opcode: number): void {
  record[0] = opcode;
  record.writeUInt32LE(record.length - RECORD_PREFIX_BYTES, 1);
}

/** Starting from the file offset keeps bytes that a power cut left in the wrong place from passing. */
function checksum(bytes: Uint8Array, fileOffset: number): number {
  return crc32(bytes, fileOffset >>> 0);
}

/** A private record whose body follows its own checksum. */
export function checkedRecord(opcode: number, body: Buffer, fileOffset: number): Buffer {
  const record = Buffer.concat([Buffer.alloc(RECORD_PREFIX_BYTES + CRC_BYTES), body]);
  writePrefix(record, opcode);
  record.writeUInt32LE(checksum(body, fileOffset), RECORD_PREFIX_BYTES);
  return record;
}

export function checkedBody(record: Buffer, fileOffset: number): Buffer | undefined {
  const body = record.subarray(RECORD_PREFIX_BYTES + CRC_BYTES);
  const intact = body.length > 0 && record.readUInt32LE(RECORD_PREFIX_BYTES) === checksum(body, fileOffset);
  return intact ? body : undefined;
}

/**
 * The record that goes before a group, with a checksum for each of its records. MCAP checks only whole
 * chunks, and after a power cut a record of the right length can still hold zeros.
 */
export function checksRecord(records: readonly Buffer[], fileOffset: number): Buffer {
  const body = Buffer.alloc(records.length * CRC_BYTES);
  let offset = fileOffset + RECORD_PREFIX_BYTES + CRC_BYTES + body.length;
  records.forEach((record, index) => {
    body.writeUInt32LE(checksum(record, offset), index * CRC_BYTES);
    offset += record.length;
  });
  return checkedRecord(PrivateOpcode.CHECKS, body, fileOffset);
}

/** Visits the records of consecutive groups for as long as they are intact. Returns how many bytes were. */
export function walkGroups(bytes: Buffer, fileOffset: number, visit: (record: Buffer) => void): number {
  let checks: Buffer | undefined;
  let checkAt = 0;
  let at = 0;
  for (let end = recordLength(bytes, at); end <= bytes.length; end = at + recordLength(bytes, at)) {
    const record = bytes.subarray(at, end);
    if (record[0] === PrivateOpcode.CHECKS) {
      checks = checkedBody(record, fileOffset + at);
      checkAt = 0;
      if (!checks) break;
    } else {
      if (!checks || checkAt + CRC_BYTES > checks.length) break;
      if (checks.readUInt32LE(checkAt) !== checksum(record, fileOffset + at)) break;
      checkAt += CRC_BYTES;
    }
    visit(record);
    at = end;
  }
  return at;
}

/** Offsets within a message record. */
export const MessageField = { CHANNEL: 9, SEQUENCE: 11, LOG_TIME: 15, PUBLISH_TIME: 23, DATA: 31 } as const;

/** Written in place, as the library's builder would copy each of thousands of messages a second twice. */
export function messageRecord(
  channelId: number,
  sequence: number,
  logMs: number,
  publishMs: number,
  json: string,
): Buffer {
  const record = Buffer.allocUnsafe(MessageField.DATA + Buffer.byteLength(json));
  writePrefix(record, Opcode.MESSAGE);
  record.writeUInt32LE(0, 5);
  record.writeUInt16LE(channelId, MessageField.CHANNEL);
  record.writeUInt32LE(sequence >>> 0, MessageField.SEQUENCE);
  record.writeBigUInt64LE(toNanoseconds(logMs), MessageField.LOG_TIME);
  record.writeBigUInt64LE(toNanoseconds(publishMs), MessageField.PUBLISH_TIME);
  record.write(json, MessageField.DATA);
  return record;
}

/** MCAP has no times before 1970, which a station without a clock can give to an old sample. */
export function toNanoseconds(ms: number): bigint {
  return ms > 0 ? BigInt(Math.round(ms * 1000)) * BigInt(NANOSECONDS_PER_MS / 1000) : 0n;
}
