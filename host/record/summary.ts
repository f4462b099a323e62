/** The summary that ends a closed recording, from which other MCAP readers seek. */

import { crc32 } from "node:zlib";
import { McapRecordBuilder, Opcode } from "@mcap/core";
import { attachmentIndexOf, checkpointAt } from "./checkpoint.js";
import { chunkIndexOf } from "./chunk.js";
import { totalOf } from "./contents.js";
import { build, METADATA_INDEX, PREAMBLE, toNanoseconds } from "./format.js";
import type { Source } from "./source.js";

const DATA_END = build((builder) => builder.writeDataEnd({ dataSectionCrc: 0 }));
/** The footer's own checksum, which it does not cover, and the closing magic. */
const UNCHECKED_END_BYTES = 12;

/**
 * The bytes that belong at `endOffset`, behind the last segment. They are made from the checkpoints, so that
 * the index takes no memory during the flight.
 */
export function summaryOf(source: Source, endOffset: number): Buffer {
  const groups = groupsOf(source, endOffset).filter(({ length }) => length > 0);
  const summaryStart = BigInt(endOffset + DATA_END.length);
  const footer = build((builder) => {
    let groupStart = summaryStart;
    for (const group of groups) {
      builder.writeSummaryOffset({ groupOpcode: group[0], groupStart, groupLength: BigInt(group.length) });
      groupStart += BigInt(group.length);
    }
    builder.writeFooter({ summaryStart, summaryOffsetStart: groupStart, summaryCrc: 0 });
    builder.writeMagic();
  });
  const bytes = Buffer.concat([DATA_END, ...groups, footer]);
  const crcOffset = bytes.length - UNCHECKED_END_BYTES;
  bytes.writeUInt32LE(crc32(bytes.subarray(DATA_END.length, crcOffset)), crcOffset);
  return bytes;
}

/** The summary's records, those of each opcode together. */
function groupsOf(source: Source, endOffset: number): Uint8Array[] {
  const [attachments, chunks] = [new McapRecordBuilder(), new McapRecordBuilder()];
  const channelMessageCounts = new Map<number, bigint>();
  const declarations: Buffer[] = [];
  const segments = [];
  for (let offset = PREAMBLE.length; offset < endOffset; ) {
    const checkpoint = checkpointAt(source, offset);
    if (!checkpoint) throw new Error(`something else has changed the file at byte ${offset}`);
    segments.push({ contents: checkpoint.contents, chunkCount: checkpoint.chunks.length });
    declarations.push(...checkpoint.declarations.map((text) => Buffer.from(text, "latin1")));
    attachments.writeAttachmentIndex(attachmentIndexOf(checkpoint));
    for (const chunk of checkpoint.chunks) {
      chunks.writeChunkIndex(chunkIndexOf(chunk, chunk.offset));
      for (const [id, count] of chunk.channels)
        channelMessageCounts.set(id, (channelMessageCounts.get(id) ?? 0n) + BigInt(count));
    }
    offset = checkpoint.end;
  }
  const schemas = declarations.filter((record) => record[0] === Opcode.SCHEMA);
  const channels = declarations.filter((record) => record[0] === Opcode.CHANNEL);
  const { startMs, endMs } = totalOf(segments);
  const statistics = {
    messageCount: [...channelMessageCounts.values()].reduce((sum, count) => sum + count, 0n),
    schemaCount: schemas.length,
    channelCount: channels.length,
    metadataCount: 1,
    attachmentCount: segments.length,
    chunkCount: segments.reduce((sum, { chunkCount }) => sum + chunkCount, 0),
    messageStartTime: toNanoseconds(Math.min(startMs, endMs)),
    messageEndTime: toNanoseconds(endMs),
    channelMessageCounts,
  };
  return [
    Buffer.concat(schemas),
    Buffer.concat(channels),
    build((builder) => builder.writeStatistics(statistics)),
    build((builder) => builder.writeMetadataIndex(METADATA_INDEX)),
    attachments.buffer,
    chunks.buffer,
  ];
}
