/**
 * A checkpoint says what a segment holds, and what a restart after it must know, so that a recording opens
 * without its entries being read. It is an MCAP attachment, before the segment's chunks: compressed JSON.
 */

import { crc32 } from "node:zlib";
import { Opcode } from "@mcap/core";
import type { Catalog } from "../../shared/messages/catalog.js";
import type { Memory } from "../entries/entry.js";
import { compress, decompress } from "./compression.js";
import type { Contents, Digest } from "./digest.js";
import {
  build,
  CRC_BYTES,
  MAX_RECORD_BYTES,
  RECORD_PREFIX_BYTES,
  recordLength,
  toNanoseconds,
} from "./format.js";
import type { Source } from "./source.js";

export const CHECKPOINT_LABELS = { name: "kiteline.checkpoint", mediaType: "application/zstd" };
/** Two times, two strings with their lengths, and the length of the data. */
const DATA_AT = RECORD_PREFIX_BYTES + 32 + CHECKPOINT_LABELS.name.length + CHECKPOINT_LABELS.mediaType.length;
export const CHECKPOINT_OVERHEAD_BYTES = DATA_AT + CRC_BYTES;
const NAME_AT = RECORD_PREFIX_BYTES + 20;
/** The data opens with a frame that zstd skips, which holds the length of the JSON. */
const SIZE_FRAME = Buffer.from("502a4d180400000000000000", "hex");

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
  channels: [id: number, messageCount: number][];
}

/** What a segment of either format says of itself. */
export interface SegmentInfo {
  /** Where the segment starts and ends in the file. */
  offset: number;
  end: number;
  contents: Contents;
  declarations: Buffer[];
  catalogs: Catalog[];
  memory: Memory;
}

export interface Checkpoint extends SegmentInfo {
  chunks: (ChunkInfo & { offset: number })[];
}

interface Stored extends Omit<SegmentInfo, "end" | "declarations"> {
  /** One character a byte. */
  declarations: string[];
  chunks: ChunkInfo[];
}

export function writeCheckpoint(offset: number, digest: Digest, chunks: ChunkInfo[]): Buffer {
  const { contents, memory } = digest;
  const declarations = digest.declarations.map((record) => record.toString("latin1"));
  const catalogs = [...digest.catalogs.values()];
  const stored: Stored = { offset, contents, chunks, declarations, catalogs, memory };
  const json = Buffer.from(JSON.stringify(stored));
  const data = Buffer.concat([SIZE_FRAME, compress(json)]);
  data.writeUInt32LE(json.length, SIZE_FRAME.length - 4);
  const logTime = toNanoseconds(contents.startMs);
  return build((builder) => builder.writeAttachment({ ...CHECKPOINT_LABELS, logTime, createTime: 0n, data }));
}

/** A CRC of 0 means that the attachment has none. */
export function isIntactAttachment(record: Buffer): boolean {
  if (record[0] !== Opcode.ATTACHMENT || record.length < NAME_AT + CRC_BYTES) return false;
  const crc = record.readUInt32LE(record.length - CRC_BYTES);
  const nameFits = record.readUInt32LE(NAME_AT - 4) > 0 && record.readUInt32LE(NAME_AT - 4) < record.length;
  const isOurs =
    record.toString("latin1", NAME_AT, NAME_AT + CHECKPOINT_LABELS.name.length) === CHECKPOINT_LABELS.name;
  return (
    crc === crc32(record.subarray(RECORD_PREFIX_BYTES, -CRC_BYTES)) || (crc === 0 && nameFits && !isOurs)
  );
}

/** Undefined unless an intact checkpoint is at `offset`, and was written for that place. */
export function checkpointAt(source: Source, offset: number): Checkpoint | undefined {
  const start = source.read(offset, DATA_AT);
  const length = recordLength(start);
  if (start[0] !== Opcode.ATTACHMENT || length > MAX_RECORD_BYTES) return undefined;
  const record = source.read(offset, length);
  const data = record.subarray(DATA_AT, -CRC_BYTES);
  if (!start.includes(CHECKPOINT_LABELS.name) || data.length < SIZE_FRAME.length) return undefined;
  const jsonBytes = data.readUInt32LE(SIZE_FRAME.length - 4);
  if (!isIntactAttachment(record) || jsonBytes > 4 * MAX_RECORD_BYTES) return undefined;
  const json = decompress("zstd", data.subarray(SIZE_FRAME.length), jsonBytes);
  const stored: Stored | undefined = json && JSON.parse(json.toString());
  if (stored?.offset !== offset) return undefined;
  let end = offset + length;
  const chunks = stored.chunks.map((chunk) => {
    end += chunk.lengthBytes;
    return { ...chunk, offset: end - chunk.lengthBytes };
  });
  return {
    ...stored,
    end,
    chunks,
    declarations: stored.declarations.map((text) => Buffer.from(text, "latin1")),
  };
}
