/** The summary that ends a closed recording, from which other MCAP readers seek. */

import { crc32 } from "node:zlib";
import { McapRecordBuilder, Opcode } from "@mcap/core";
import { CHECKPOINT_LABELS, CHECKPOINT_OVERHEAD_BYTES, type Checkpoint, checkpointAt } from "./checkpoint.js";
import { COMPRESSED_HEADER_BYTES, COMPRESSION, indexLength } from "./chunk.js";
import { build, FILE_HEADER, FORMAT_METADATA_NAME, PREAMBLE, toNanoseconds } from "./format.js";
import type { Source } from "./source.js";

/** The footer's own checksum, which it does not cover, and the closing magic. */
const UNCHECKED_END_BYTES = 12;

/**
 * The bytes that belong at `endOffset`, behind the last segment. They are made from the checkpoints, so that
 * the index takes no memory during the flight.
 */
export function summaryOf(source: Source, endOffset: number): Buffer {
  const index = new Index();
  for (let offset = PREAMBLE.length; offset < endOffset; ) {
    const checkpoint = checkpointAt(source, offset);
    if (!checkpoint) throw new Error(`something else has changed the file at byte ${offset}`);
    index.add(checkpoint);
    offset = checkpoint.end;
  }
  const groups = index.groups();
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

class Index {
  private readonly declarations: Buffer[] = [];
  private readonly attachments = new McapRecordBuilder();
  private readonly chunks = new McapRecordBuilder();
  private readonly messageCounts = new Map<number, bigint>();
  private readonly totals = { attachmentCount: 0, chunkCount: 0, startMs: Infinity, endMs: 0 };

  add({ offset, contents, declarations, chunks }: Checkpoint): void {
    const { totals, messageCounts } = this;
    totals.attachmentCount++;
    totals.chunkCount += chunks.length;
    totals.startMs = Math.min(totals.startMs, contents.startMs);
    totals.endMs = Math.max(totals.endMs, contents.endMs);
    this.declarations.push(...declarations);
    const length = chunks[0].offset - offset;
    this.attachments.writeAttachmentIndex({
      ...{ ...CHECKPOINT_LABELS, offset: BigInt(offset), length: BigInt(length) },
      ...{ logTime: toNanoseconds(contents.startMs), createTime: 0n },
      dataSize: BigInt(length - CHECKPOINT_OVERHEAD_BYTES),
    });
    for (const chunk of chunks) {
      const messageIndexOffsets = new Map<number, bigint>();
      let indexOffset = chunk.offset + chunk.chunkBytes;
      for (const [id, count] of chunk.channels) {
        messageIndexOffsets.set(id, BigInt(indexOffset));
        messageCounts.set(id, (messageCounts.get(id) ?? 0n) + BigInt(count));
        indexOffset += indexLength(count);
      }
      this.chunks.writeChunkIndex({
        messageStartTime: toNanoseconds(chunk.startMs),
        messageEndTime: toNanoseconds(chunk.endMs),
        chunkStartOffset: BigInt(chunk.offset),
        chunkLength: BigInt(chunk.chunkBytes),
        messageIndexOffsets,
        messageIndexLength: BigInt(chunk.lengthBytes - chunk.chunkBytes),
        compression: COMPRESSION,
        compressedSize: BigInt(chunk.chunkBytes - COMPRESSED_HEADER_BYTES),
        uncompressedSize: BigInt(chunk.plainBytes),
      });
    }
  }

  groups(): [opcode: number, bytes: Uint8Array][] {
    const { attachmentCount, chunkCount, startMs, endMs } = this.totals;
    const schemas = this.declarations.filter((record) => record[0] === Opcode.SCHEMA);
    const channels = this.declarations.filter((record) => record[0] === Opcode.CHANNEL);
    const statistics = build((builder) =>
      builder.writeStatistics({
        messageCount: [...this.messageCounts.values()].reduce((sum, count) => sum + count, 0n),
        ...{ schemaCount: schemas.length, channelCount: channels.length, metadataCount: 1 },
        ...{ attachmentCount, chunkCount },
        messageStartTime: toNanoseconds(Math.min(startMs, endMs)),
        messageEndTime: toNanoseconds(endMs),
        channelMessageCounts: this.messageCounts,
      }),
    );
    const [offset, length] = [BigInt(FILE_HEADER.length), BigInt(PREAMBLE.length - FILE_HEADER.length)];
    return [
      [Opcode.SCHEMA, Buffer.concat(schemas)],
      [Opcode.CHANNEL, Buffer.concat(channels)],
      [Opcode.STATISTICS, statistics],
      [
        Opcode.METADATA_INDEX,
        build((builder) => builder.writeMetadataIndex({ name: FORMAT_METADATA_NAME, offset, length })),
      ],
      [Opcode.ATTACHMENT_INDEX, this.attachments.buffer],
      [Opcode.CHUNK_INDEX, this.chunks.buffer],
    ];
  }
}
