/** The summary that ends a closed recording, from which other MCAP readers seek. */

import { crc32 } from "node:zlib";
import { type McapRecordBuilder, Opcode } from "@mcap/core";
import { build, FILE_HEADER, FORMAT_METADATA, HEAD_BYTES, PREAMBLE, toNanoseconds } from "./format.js";
import type { Scan, SealedSegment } from "./scan.js";

/** The footer's own checksum, which it does not cover, and the closing magic. */
const UNCHECKED_END_BYTES = 12;

/** The bytes to write at the end of a recording whose segments are all sealed. */
export function summaryOf({ sealed, declarations, endOffset }: Scan): Buffer {
  const schemas = declarations.filter((record) => record[0] === Opcode.SCHEMA);
  const channels = declarations.filter((record) => record[0] === Opcode.CHANNEL);
  const groups: [opcode: number, bytes: Buffer][] = [
    [Opcode.SCHEMA, Buffer.concat(schemas)],
    [Opcode.CHANNEL, Buffer.concat(channels)],
    [
      Opcode.STATISTICS,
      build((builder) => writeStatistics(builder, sealed, schemas.length, channels.length)),
    ],
    [Opcode.METADATA_INDEX, build(writeMetadataIndex)],
    [Opcode.CHUNK_INDEX, build((builder) => writeChunkIndexes(builder, sealed))],
  ];
  const dataEnd = build((builder) => builder.writeDataEnd({ dataSectionCrc: 0 }));
  const summaryStart = BigInt(endOffset + dataEnd.length);
  const footer = build((builder) => {
    let groupStart = summaryStart;
    for (const [groupOpcode, { length }] of groups) {
      if (length > 0) builder.writeSummaryOffset({ groupOpcode, groupStart, groupLength: BigInt(length) });
      groupStart += BigInt(length);
    }
    builder.writeFooter({ summaryStart, summaryOffsetStart: groupStart, summaryCrc: 0 });
    builder.writeMagic();
  });
  const bytes = Buffer.concat([dataEnd, ...groups.map(([, group]) => group), footer]);
  const crcOffset = bytes.length - UNCHECKED_END_BYTES;
  bytes.writeUInt32LE(crc32(bytes.subarray(dataEnd.length, crcOffset)), crcOffset);
  return bytes;
}

function writeStatistics(
  builder: McapRecordBuilder,
  segments: SealedSegment[],
  schemaCount: number,
  channelCount: number,
): void {
  const channelMessageCounts = new Map<number, bigint>();
  let [messageCount, startMs, endMs] = [0, segments[0]?.startMs ?? 0, 0];
  for (const segment of segments) {
    messageCount += segment.entryCount;
    startMs = Math.min(startMs, segment.startMs);
    endMs = Math.max(endMs, segment.endMs);
    for (const [id, count] of segment.channels) {
      channelMessageCounts.set(id, (channelMessageCounts.get(id) ?? 0n) + BigInt(count));
    }
  }
  builder.writeStatistics({
    messageCount: BigInt(messageCount),
    schemaCount,
    channelCount,
    attachmentCount: 0,
    metadataCount: 1,
    chunkCount: segments.length,
    messageStartTime: toNanoseconds(startMs),
    messageEndTime: toNanoseconds(endMs),
    channelMessageCounts,
  });
}

function writeMetadataIndex(builder: McapRecordBuilder): void {
  const [offset, length] = [BigInt(FILE_HEADER.length), BigInt(PREAMBLE.length - FILE_HEADER.length)];
  builder.writeMetadataIndex({ name: FORMAT_METADATA.name, offset, length });
}

function writeChunkIndexes(builder: McapRecordBuilder, segments: SealedSegment[]): void {
  for (const { offset, lengthBytes, startMs, endMs, channels, checkpointOffset } of segments) {
    builder.writeChunkIndex({
      messageStartTime: toNanoseconds(startMs),
      messageEndTime: toNanoseconds(endMs),
      chunkStartOffset: BigInt(offset),
      chunkLength: BigInt(HEAD_BYTES + lengthBytes),
      messageIndexOffsets: new Map(channels.map(([id, , indexOffset]) => [id, BigInt(indexOffset)])),
      messageIndexLength: BigInt(checkpointOffset - offset - HEAD_BYTES - lengthBytes),
      compression: "",
      compressedSize: BigInt(lengthBytes),
      uncompressedSize: BigInt(lengthBytes),
    });
  }
}
