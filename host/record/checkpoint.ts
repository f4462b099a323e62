/**
 * A checkpoint says what a segment holds, and what a restart after it must know, so that a recording opens
 * without its entries being read. It is an MCAP attachment, before the segment's chunks: compressed JSON.
 */

import { crc32 } from "node:zlib";
import { Opcode } from "@mcap/core";
import type { Catalog } from "../../shared/messages/catalog.js";
import type { Memory } from "../entries/entry.js";
import type { ChunkInfo } from "./chunk.js";
import { compress, decompress } from "./compression.js";
import type { Contents } from "./contents.js";
import { build, CRC_BYTES, MAX_RECORD_BYTES, RECORD_PREFIX_BYTES, toNanoseconds } from "./format.js";
import type { Source } from "./source.js";

const LABELS = { name: "kiteline.checkpoint", mediaType: "application/zstd", createTime: 0n };
/** Two times, two strings with their lengths, and the length of the data. */
const DATA_AT = RECORD_PREFIX_BYTES + 32 + LABELS.name.length + LABELS.mediaType.length;
const NAME_AT = RECORD_PREFIX_BYTES + 20;
/** The data opens with a frame that zstd skips, which holds the length of the JSON. */
const SIZE_FRAME = Buffer.from("502a4d180400000000000000", "hex");

export interface Checkpoint {
  /** Where the segment starts and ends in the file. */
  offset: number;
  end: number;
  contents: Contents;
  chunks: (ChunkInfo & { offset: number })[];
  /** Its schema and channel records, at one character a byte. */
  declarations: string[];
  catalogs: Catalog[];
  memory: Memory;
}

type Stored = Omit<Checkpoint, "end" | "chunks"> & { chunks: ChunkInfo[] };

export function writeCheckpoint(stored: Stored): Buffer {
  const json = Buffer.from(JSON.stringify(stored));
  const data = Buffer.concat([SIZE_FRAME, compress(json)]);
  data.writeUInt32LE(json.length, SIZE_FRAME.length - 4);
  const logTime = toNanoseconds(stored.contents.startMs);
  return build((builder) => builder.writeAttachment({ ...LABELS, logTime, data }));
}

/** What the summary says of it. */
export function attachmentIndexOf({ offset, contents, chunks }: Checkpoint) {
  const length = chunks[0].offset - offset;
  const [logTime, dataSize] = [toNanoseconds(contents.startMs), BigInt(length - DATA_AT - CRC_BYTES)];
  return { ...LABELS, offset: BigInt(offset), length: BigInt(length), logTime, dataSize };
}

function isOurs(attachment: Buffer): boolean {
  return attachment.toString("latin1", NAME_AT, NAME_AT + LABELS.name.length) === LABELS.name;
}

/** A CRC of 0 means that the attachment has none. */
export function isIntactAttachment(record: Buffer): boolean {
  if (record.length < NAME_AT + CRC_BYTES) return false;
  const [nameBytes, crc] = [NAME_AT - 4, record.length - CRC_BYTES].map((at) => record.readUInt32LE(at));
  const mayLackCrc = nameBytes > 0 && nameBytes < record.length && !isOurs(record);
  return crc === crc32(record.subarray(RECORD_PREFIX_BYTES, -CRC_BYTES)) || (crc === 0 && mayLackCrc);
}

/** Undefined unless an intact checkpoint is at `offset`, and was written for that place. */
export function checkpointAt(source: Source, offset: number): Checkpoint | undefined {
  const record = source.recordAt(offset, Opcode.ATTACHMENT);
  if (!record || !isOurs(record) || !isIntactAttachment(record)) return undefined;
  const data = record.subarray(DATA_AT, -CRC_BYTES);
  const jsonBytes = data.length < SIZE_FRAME.length ? Infinity : data.readUInt32LE(SIZE_FRAME.length - 4);
  if (jsonBytes > 4 * MAX_RECORD_BYTES) return undefined;
  const json = decompress("zstd", data.subarray(SIZE_FRAME.length), jsonBytes);
  const stored: Stored | undefined = json && JSON.parse(json.toString());
  if (stored?.offset !== offset) return undefined;
  let end = offset + record.length;
  const chunks = stored.chunks.map((chunk) => {
    end += chunk.lengthBytes;
    return { ...chunk, offset: end - chunk.lengthBytes };
  });
  return { ...stored, end, chunks };
}
