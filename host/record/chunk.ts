/** MCAP's chunks and their message indexes, written and read. */

import { crc32 } from "node:zlib";
import { Opcode } from "@mcap/core";
import { getOrAdd } from "../collections.js";
import { compress, decompress } from "./compression.js";
import { build, MessageField, RECORD_PREFIX_BYTES, recordLength } from "./format.js";

/** Other tools make chunks of a few megabytes. A chunk is held in memory whole. */
export const MAX_CHUNK_BYTES = 64 * 1024 * 1024;
export const COMPRESSION = "zstd";

const Field = { START: 9, END: 17, PLAIN_SIZE: 25, CRC: 33, NAME_LENGTH: 37, NAME: 41 } as const;
const MAX_NAME_BYTES = 16;
const SIZE_BYTES = 8;
export const MAX_CHUNK_HEADER_BYTES = Field.NAME + MAX_NAME_BYTES + SIZE_BYTES;
export const COMPRESSED_HEADER_BYTES = Field.NAME + COMPRESSION.length + SIZE_BYTES;
const INDEX_HEADER_BYTES = RECORD_PREFIX_BYTES + 6;
const INDEX_ENTRY_BYTES = 16;

export interface ChunkHeader {
  compression: string;
  headerBytes: number;
  /** Of the whole record. */
  lengthBytes: number;
  plainBytes: number;
}

/** Undefined unless the header is whole, and its lengths agree. */
export function readChunkHeader(bytes: Buffer): ChunkHeader | undefined {
  if (bytes[0] !== Opcode.CHUNK || bytes.length < Field.NAME) return undefined;
  const nameEnd = Field.NAME + bytes.readUInt32LE(Field.NAME_LENGTH);
  const headerBytes = nameEnd + SIZE_BYTES;
  if (headerBytes > Math.min(bytes.length, MAX_CHUNK_HEADER_BYTES)) return undefined;
  const lengthBytes = recordLength(bytes);
  const plainBytes = Number(bytes.readBigUInt64LE(Field.PLAIN_SIZE));
  if (Number(bytes.readBigUInt64LE(nameEnd)) !== lengthBytes - headerBytes) return undefined;
  if (Math.max(lengthBytes, plainBytes) > MAX_CHUNK_BYTES) return undefined;
  return { compression: bytes.toString("latin1", Field.NAME, nameEnd), headerBytes, lengthBytes, plainBytes };
}

/** The records of the chunk that `bytes` starts with, if it is intact. A CRC of 0 means that it has none. */
export function readChunk(bytes: Buffer): Buffer[] | undefined {
  const header = readChunkHeader(bytes);
  if (!header || header.lengthBytes > bytes.length) return undefined;
  const stored = bytes.subarray(header.headerBytes, header.lengthBytes);
  const plain = decompress(header.compression, stored, header.plainBytes);
  const crc = bytes.readUInt32LE(Field.CRC);
  if (!plain || (crc !== 0 && crc !== crc32(plain))) return undefined;
  return recordsOf(plain);
}

/** Undefined if the last one is cut short. */
export function recordsOf(plain: Buffer): Buffer[] | undefined {
  const records: Buffer[] = [];
  for (let at = 0, end = 0; at < plain.length; at = end) {
    end = at + recordLength(plain, at);
    if (end > plain.length) return undefined;
    records.push(plain.subarray(at, end));
  }
  return records;
}

/** The earliest and the latest log time. */
function timesOf(records: readonly Buffer[]): [bigint, bigint] {
  const times = records.filter((record) => record[0] === Opcode.MESSAGE).map(logTimeOf);
  times.sort((a, b) => Number(a - b));
  return [times[0] ?? 0n, times.at(-1) ?? 0n];
}

function logTimeOf(record: Buffer): bigint {
  return record.readBigUInt64LE(MessageField.LOG_TIME);
}

/** The times in a chunk's header are outside its CRC. */
export function hasRightTimes(header: Buffer, records: readonly Buffer[]): boolean {
  const [start, end] = timesOf(records);
  return header.readBigUInt64LE(Field.START) === start && header.readBigUInt64LE(Field.END) === end;
}

/** `records` are those of `plain`. */
export function writeChunk(plain: Buffer, records: readonly Buffer[]): Buffer {
  const [messageStartTime, messageEndTime] = timesOf(records);
  return build((builder) =>
    builder.writeChunk({
      ...{ messageStartTime, messageEndTime },
      uncompressedSize: BigInt(plain.length),
      uncompressedCrc: crc32(plain),
      compression: COMPRESSION,
      records: compress(plain),
    }),
  );
}

export function indexLength(messageCount: number): number {
  return INDEX_HEADER_BYTES + INDEX_ENTRY_BYTES * messageCount;
}

/** The index records that follow a chunk, and each one's channel and count of messages. */
export function writeIndexes(records: readonly Buffer[]): { bytes: Buffer; channels: [number, number][] } {
  const byChannel = new Map<number, [logTime: bigint, offset: bigint][]>();
  let offset = 0;
  for (const record of records) {
    if (record[0] === Opcode.MESSAGE) {
      const channelId = record.readUInt16LE(MessageField.CHANNEL);
      getOrAdd(byChannel, channelId, () => []).push([logTimeOf(record), BigInt(offset)]);
    }
    offset += record.length;
  }
  const bytes = build((builder) => {
    for (const [channelId, records] of byChannel) builder.writeMessageIndex({ channelId, records });
  });
  return { bytes, channels: [...byChannel].map(([id, { length }]) => [id, length]) };
}

const CRC_POLYNOMIAL = 0xedb88320;

/**
 * A copy of `bytes` that has the CRC-32 `crc`, if flipping one bit gives it that. The CRC is linear, so what
 * a flipped bit does to it depends only on the bit's distance from the end. The chunk's own CRC then checks the result.
 */
export function mendBit(bytes: Buffer, crc: number): Buffer | undefined {
  const difference = crc32(bytes) ^ crc;
  for (let bit = bytes.length * 8 - 1, effect = 1; bit >= 0; bit--) {
    effect = (effect >>> 1) ^ (effect & 1 ? CRC_POLYNOMIAL : 0);
    if (effect !== difference) continue;
    const mended = Buffer.from(bytes);
    mended[bit >> 3] ^= 1 << (bit & 7);
    return mended;
  }
  return undefined;
}
