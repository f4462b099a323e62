/**
 * The records of a recording, which is plain MCAP:
 *
 *     preamble, segment..., then a tail or, once closed, the summary
 *     segment = checkpoint, then compressed chunks, each with its message indexes
 *     tail    = group...
 *     group   = checks, then schema, channel and message records
 *
 * A group is one synced write, and too small to compress. When the tail is long enough, a segment with the
 * same entries takes its place. docs/internals/recording-format.md has the reasons, and format 1.
 */

import { crc32 } from "node:zlib";
import { MCAP_MAGIC, McapRecordBuilder, Opcode } from "@mcap/core";

export const FORMAT_VERSION = 2;
const METADATA_NAME = "kiteline";

/** From MCAP's range for applications. The first three are only in format 1, and none is in a closed file. */
export const PrivateOpcode = {
  OLD_HEAD: 0x80,
  OLD_CHECKS: 0x81,
  OLD_CHECKPOINT: 0x82,
  CHECKS: 0x83,
  STAGED: 0x84,
} as const;

export const MAGIC = Buffer.from(MCAP_MAGIC);
/** An opcode and a 64-bit length. */
export const RECORD_PREFIX_BYTES = 9;
export const CRC_BYTES = 4;
export const OFFSET_BYTES = 6;
/** The tail becomes a segment once it holds this much. */
export const SEGMENT_BYTES = 512 * 1024;
export const MAX_ENTRY_BYTES = 512 * 1024;
/** No record that Kiteline writes is longer. */
export const MAX_RECORD_BYTES = 4 * 1024 * 1024;

const builder = new McapRecordBuilder();

/** Gives the bytes that `write` adds to an empty builder. Calls must not be nested. */
export function build(write: (builder: McapRecordBuilder) => void): Buffer {
  builder.reset();
  write(builder);
  return Buffer.from(builder.buffer.buffer);
}

const FILE_HEADER = build((builder) => {
  builder.writeMagic();
  builder.writeHeader({ profile: "", library: "kiteline" });
});

/** The same in every recording of a format, so that even a file cut inside it is known for one. */
export function preambleOf(format: number): Buffer {
  const metadata = { name: METADATA_NAME, metadata: new Map([["format", `${format}`]]) };
  return Buffer.concat([FILE_HEADER, build((builder) => builder.writeMetadata(metadata))]);
}

export const PREAMBLE = preambleOf(FORMAT_VERSION);
export const METADATA_INDEX = {
  name: METADATA_NAME,
  offset: BigInt(FILE_HEADER.length),
  length: BigInt(PREAMBLE.length - FILE_HEADER.length),
};

/** Whether `bytes` is `whole`, or what a cut has left of it. */
export function isStartOf(whole: Buffer, bytes: Buffer): boolean {
  return whole.subarray(0, bytes.length).equals(bytes);
}

/** The length of the record at `at`, its prefix included. Infinity if the prefix itself is cut. */
export function recordLength(bytes: Buffer, at = 0): number {
  if (at + RECORD_PREFIX_BYTES > bytes.length) return Infinity;
  return RECORD_PREFIX_BYTES + bytes.readUInt32LE(at + 1) + bytes.readUInt32LE(at + 5) * 2 ** 32;
}

export function writePrefix(record: Buffer, opcode: number): void {
  record[0] = opcode;
  record.writeUInt32LE(record.length - RECORD_PREFIX_BYTES, 1);
  record.writeUInt32LE(0, 5);
}

/** Starting from the file offset keeps bytes that are in the wrong place from passing. */
export function checksum(bytes: Uint8Array, fileOffset: number): number {
  return crc32(bytes, fileOffset >>> 0);
}

export function isDeclaration(record: Buffer): boolean {
  return record[0] === Opcode.SCHEMA || record[0] === Opcode.CHANNEL;
}

/** MCAP has no times before 1970, which a station without a clock can give to an old sample. */
export function toNanoseconds(ms: number): bigint {
  return ms > 0 ? BigInt(Math.round(ms * 1000)) * 1000n : 0n;
}
