/** MCAP's chunks and their message indexes, written and read. */

import { crc32 } from "node:zlib";
import { Opcode } from "@mcap/core";
import { getOrAdd } from "../collections.js";
import { compress, decompress } from "./compression.js";
import { build, isStartOf, RECORD_PREFIX_BYTES, recordLength, toNanoseconds } from "./format.js";
import { MessageField } from "./messages.js";
import type { Source } from "./source.js";

/** Other tools make chunks of a few megabytes. A chunk is held in memory whole. */
export const MAX_CHUNK_BYTES = 64 * 1024 * 1024;
const COMPRESSION = "zstd";

const Field = { START: 9, END: 17, PLAIN_SIZE: 25, CRC: 33, NAME_LENGTH: 37, NAME: 41 } as const;
const MAX_NAME_BYTES = 16;
const SIZE_BYTES = 8;
const MAX_CHUNK_HEADER_BYTES = Field.NAME + MAX_NAME_BYTES + SIZE_BYTES;
const COMPRESSED_HEADER_BYTES = Field.NAME + COMPRESSION.length + SIZE_BYTES;
const INDEX_HEADER_BYTES = RECORD_PREFIX_BYTES + 6;
const INDEX_ENTRY_BYTES = 16;

/** What a checkpoint says of a chunk. */
export interface ChunkInfo {
  /** Of the chunk and its message indexes, which `crc` covers. */
  lengthBytes: number;
  crc: number;
  chunkBytes: number;
  plainBytes: number;
  entryCount: number;
  startMs: number;
  endMs: number;
  /** In the order of their indexes. */
  channels: (readonly [id: number, messageCount: number])[];
}

export function chunkHeaderAt(source: Source, offset: number) {
  return readChunkHeader(source.read(offset, MAX_CHUNK_HEADER_BYTES));
}

/** Undefined unless the header is whole, and its lengths agree. `lengthBytes` is of the whole record. */
function readChunkHeader(bytes: Buffer) {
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

/** The index records that follow a chunk of these records, and their earliest and latest log time. */
function indexesOf(records: readonly Buffer[]) {
  const byChannel = new Map<number, [logTime: bigint, offset: bigint][]>();
  let [offset, messageStartTime, messageEndTime] = [0, 0n, 0n];
  for (const record of records) {
    if (record[0] === Opcode.MESSAGE) {
      const logTime = record.readBigUInt64LE(MessageField.LOG_TIME);
      if (logTime < messageStartTime || byChannel.size === 0) messageStartTime = logTime;
      if (logTime > messageEndTime) messageEndTime = logTime;
      getOrAdd(byChannel, record.readUInt16LE(MessageField.CHANNEL), () => []).push([
        logTime,
        BigInt(offset),
      ]);
    }
    offset += record.length;
  }
  const indexes = build((builder) => {
    for (const [channelId, records] of byChannel) builder.writeMessageIndex({ channelId, records });
  });
  return { indexes, byChannel, messageStartTime, messageEndTime };
}

/** A chunk's CRC covers neither the times in its header nor the indexes behind it, if it has any. */
export function isWellIndexed(source: Source, offset: number, records: readonly Buffer[]): boolean {
  const header = source.read(offset, Field.NAME);
  const end = offset + recordLength(header);
  if (source.prefixAt(end).opcode !== Opcode.MESSAGE_INDEX) return true;
  const { indexes, messageStartTime, messageEndTime } = indexesOf(records);
  return (
    header.readBigUInt64LE(Field.START) === messageStartTime &&
    header.readBigUInt64LE(Field.END) === messageEndTime &&
    isStartOf(indexes, source.read(end, indexes.length))
  );
}

/** A chunk of the records in `plain`, followed by its indexes. */
export function writeChunk(plain: Buffer) {
  const { indexes, byChannel, ...times } = indexesOf(recordsOf(plain) as Buffer[]);
  const checks = { uncompressedSize: BigInt(plain.length), uncompressedCrc: crc32(plain) };
  const chunk = build((builder) =>
    builder.writeChunk({ ...times, ...checks, compression: COMPRESSION, records: compress(plain) }),
  );
  const bytes = Buffer.concat([chunk, indexes]);
  const channels = [...byChannel].map(([id, { length }]) => [id, length] as const);
  return { bytes, lengthBytes: bytes.length, chunkBytes: chunk.length, crc: crc32(bytes), channels };
}

/** What the summary says of it. */
export function chunkIndexOf(chunk: ChunkInfo, offset: number) {
  const messageIndexOffsets = new Map<number, bigint>();
  let indexOffset = offset + chunk.chunkBytes;
  for (const [id, count] of chunk.channels) {
    messageIndexOffsets.set(id, BigInt(indexOffset));
    indexOffset += INDEX_HEADER_BYTES + INDEX_ENTRY_BYTES * count;
  }
  return {
    messageStartTime: toNanoseconds(chunk.startMs),
    messageEndTime: toNanoseconds(chunk.endMs),
    chunkStartOffset: BigInt(offset),
    chunkLength: BigInt(chunk.chunkBytes),
    messageIndexOffsets,
    messageIndexLength: BigInt(chunk.lengthBytes - chunk.chunkBytes),
    compression: COMPRESSION,
    compressedSize: BigInt(chunk.chunkBytes - COMPRESSED_HEADER_BYTES),
    uncompressedSize: BigInt(chunk.plainBytes),
  };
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
