/** The segment at the end of a recording, which is still growing, and the checkpoint that seals it. */

import { crc32 } from "node:zlib";
import { Opcode } from "@mcap/core";
import type { Memory } from "./entry.js";
import { type Entry, sampleTimeOf } from "./entry.js";
import {
  build,
  checkedRecord,
  HEAD_BYTES,
  MessageField,
  PrivateOpcode,
  RECORD_PREFIX_BYTES,
  toNanoseconds,
} from "./format.js";
import { remember } from "./memory.js";

/** Enough to find a segment's entries by time without reading them. */
export interface SegmentInfo {
  /** Of the head, in the file. */
  offset: number;
  /** Of the groups, which follow the head. */
  lengthBytes: number;
  entryCount: number;
  startMs: number;
  endMs: number;
  sampleStartMs: number;
  sampleEndMs: number;
}

/** Lets a recording be opened by reading a few hundred bytes of each segment. Stored as JSON. */
export interface Checkpoint extends SegmentInfo {
  crc: number;
  /** Each channel's id, its count of messages, and the file offset of its message index. */
  channels: [id: number, count: number, indexOffset: number][];
  /** The segment's schema, channel and definitions records, in base64. */
  landmarks: string[];
  memory: Memory;
}

export class Segment {
  readonly info: SegmentInfo;
  readonly landmarks: Buffer[] = [];
  private crc = 0;
  private readonly indexes = new Map<number, [logTime: bigint, offset: bigint][]>();

  /** `memory` is as of the segment's start, and is kept up to date in place. */
  constructor(
    offset: number,
    readonly memory: Memory,
  ) {
    const [never, always] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
    const times = { startMs: never, endMs: always, sampleStartMs: never, sampleEndMs: always };
    this.info = { offset, lengthBytes: 0, entryCount: 0, ...times };
  }

  /** Where the next group goes. */
  get endOffset(): number {
    return this.info.offset + HEAD_BYTES + this.info.lengthBytes;
  }

  /** Takes in the segment's next record, and for a message the entry that it holds. */
  add(record: Buffer, entry: Entry | undefined): void {
    if (record[0] === Opcode.SCHEMA || record[0] === Opcode.CHANNEL || entry?.kind === "definitions") {
      this.landmarks.push(Buffer.from(record));
    }
    if (entry) this.addEntry(record, entry);
    this.crc = crc32(record, this.crc);
    this.info.lengthBytes += record.length;
  }

  /** The bytes to write at `endOffset`, and those to write over the head. */
  seal(): { trailer: Buffer; head: Buffer } {
    const channels: Checkpoint["channels"] = [];
    const indexes = build((builder) => {
      for (const [channelId, records] of this.indexes) {
        channels.push([channelId, records.length, this.endOffset + builder.length]);
        builder.writeMessageIndex({ channelId, records });
      }
    });
    const landmarks = this.landmarks.map((record) => record.toString("base64"));
    const checkpoint: Checkpoint = { ...this.info, crc: this.crc, channels, landmarks, memory: this.memory };
    const body = Buffer.from(JSON.stringify(checkpoint));
    const record = checkedRecord(PrivateOpcode.CHECKPOINT, body, this.endOffset + indexes.length);
    return { trailer: Buffer.concat([indexes, record]), head: chunkHead(checkpoint) };
  }

  private addEntry(record: Buffer, entry: Entry): void {
    const { info } = this;
    const channelId = record.readUInt16LE(MessageField.CHANNEL);
    const index = this.indexes.get(channelId) ?? [];
    this.indexes.set(channelId, index);
    index.push([record.readBigUInt64LE(MessageField.LOG_TIME), BigInt(info.lengthBytes)]);
    info.entryCount++;
    info.startMs = Math.min(info.startMs, entry.timeMs);
    info.endMs = Math.max(info.endMs, entry.timeMs);
    info.sampleStartMs = Math.min(info.sampleStartMs, sampleTimeOf(entry));
    info.sampleEndMs = Math.max(info.sampleEndMs, sampleTimeOf(entry));
    remember(this.memory, entry);
  }
}

/** The header of an MCAP chunk whose records, the segment's groups, are already in the file behind it. */
export function chunkHead({ lengthBytes, startMs, endMs, crc }: Checkpoint): Buffer {
  const head = build((builder) =>
    builder.writeChunk({
      messageStartTime: toNanoseconds(startMs),
      messageEndTime: toNanoseconds(endMs),
      uncompressedSize: BigInt(lengthBytes),
      uncompressedCrc: crc,
      compression: "",
      records: new Uint8Array(),
    }),
  );
  head.writeUInt32LE(HEAD_BYTES - RECORD_PREFIX_BYTES + lengthBytes, 1);
  head.writeUInt32LE(lengthBytes, HEAD_BYTES - 8);
  return head;
}

/** The entry in a record, if the record is a message. */
export function entryOf(record: Buffer): Entry | undefined {
  return record[0] === Opcode.MESSAGE ? JSON.parse(record.toString("utf8", MessageField.DATA)) : undefined;
}
