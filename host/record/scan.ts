/** Finds what a recording holds and how it ends, from the checkpoints and the last segment alone. */

import { fstatSync, readSync } from "node:fs";
import { MCAP_MAGIC, Opcode } from "@mcap/core";
import type { Catalog } from "../../shared/messages/catalog.js";
import {
  checkedBody,
  HEAD_BYTES,
  MAX_SEGMENT_BYTES,
  PREAMBLE,
  PrivateOpcode,
  RECORD_PREFIX_BYTES,
  recordLength,
  requirePreamble,
  walkGroups,
} from "./format.js";
import { emptyMemory } from "./memory.js";
import { type Checkpoint, chunkHead, entryOf, Segment, type SegmentInfo } from "./segment.js";

/** `open` is a file that is being written, or was cut. `damaged` has bytes that fail their checksum. */
export type Ending = "closed" | "open" | "damaged";

export interface SealedSegment extends SegmentInfo {
  channels: Checkpoint["channels"];
  /** Where the message indexes end. */
  checkpointOffset: number;
}

interface Seal {
  checkpoint: Checkpoint;
  checkpointOffset: number;
  nextOffset: number;
}

const IDENTIFYING_BYTES = 4096;
const MAX_CATALOGS = 256;

export class Scan {
  readonly sealed: SealedSegment[] = [];
  /** Heads that a crash kept from becoming chunk headers, with what they should hold. */
  readonly staleHeads: { offset: number; head: Buffer }[] = [];
  /** The intact part of the last segment. It may be empty. */
  tail = new Segment(PREAMBLE.length, emptyMemory());
  ending: Ending = "open";
  sizeBytes = 0;
  private sealedMemory = emptyMemory();
  /** By opcode and id, since a schema is declared again when a cut parted it from its channel. */
  private readonly declarationsById = new Map<string, Buffer>();
  private readonly catalogsById = new Map<string, Catalog>();

  /** Throws if the file is no recording. */
  constructor(
    private readonly descriptor: number,
    path: string,
  ) {
    this.sizeBytes = fstatSync(descriptor).size;
    requirePreamble(this.read(0, IDENTIFYING_BYTES), path);
    this.advance();
  }

  /** The schema and channel records. */
  get declarations(): Buffer[] {
    return [...this.declarationsById.values()];
  }

  get catalogs(): Catalog[] {
    return [...this.catalogsById.values()];
  }

  /** Every segment that holds entries. */
  get segments(): SegmentInfo[] {
    return this.tail.info.entryCount > 0 ? [...this.sealed, this.tail.info] : [...this.sealed];
  }

  /** Where the intact data ends. */
  get endOffset(): number {
    return this.tail.info.entryCount > 0 ? this.tail.endOffset : this.tail.info.offset;
  }

  /** Takes in whatever has been written since the last time. */
  advance(): void {
    this.sizeBytes = fstatSync(this.descriptor).size;
    for (let offset = this.tail.info.offset; ; ) {
      const head = this.read(offset, HEAD_BYTES);
      let seal = head[0] === Opcode.CHUNK ? this.sealAt(offset + recordLength(head, 0), offset) : undefined;
      if (!seal) {
        this.readTail(offset);
        seal = this.sealAt(this.tail.endOffset, offset);
      }
      if (!seal) break;
      this.takeSealed(seal, head);
      offset = seal.nextOffset;
    }
    if (this.tail.info.entryCount > 0) this.tail.landmarks.forEach(this.takeLandmark, this);
    this.ending = this.findEnding();
  }

  /** Gives fewer bytes where the file ends. */
  read(offset: number, lengthBytes: number): Buffer {
    const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(lengthBytes, this.sizeBytes - offset)));
    let filled = 0;
    for (let count = -1; count !== 0 && filled < bytes.length; filled += count) {
      count = readSync(this.descriptor, bytes, filled, bytes.length - filled, offset + filled);
    }
    return bytes.subarray(0, filled);
  }

  private readTail(offset: number): void {
    const tail = new Segment(offset, structuredClone(this.sealedMemory));
    const groups = this.read(tail.endOffset, MAX_SEGMENT_BYTES);
    walkGroups(groups, tail.endOffset, (record) => tail.add(record, entryOf(record)));
    this.tail = tail;
  }

  /** Skips the message indexes at `offset`, and gives the prefix of the record behind them. */
  private skipIndexes(offset: number): { offset: number; prefix: Buffer } {
    for (const limit = offset + MAX_SEGMENT_BYTES; ; ) {
      const prefix = this.read(offset, RECORD_PREFIX_BYTES);
      const nextOffset = offset + recordLength(prefix, 0);
      const whole = nextOffset <= Math.min(limit, this.sizeBytes);
      if (prefix[0] !== Opcode.MESSAGE_INDEX || !whole) return { offset, prefix };
      offset = nextOffset;
    }
  }

  private sealAt(trailerOffset: number, segmentOffset: number): Seal | undefined {
    const { offset, prefix } = this.skipIndexes(trailerOffset);
    const length = recordLength(prefix, 0);
    if (prefix[0] !== PrivateOpcode.CHECKPOINT || length > MAX_SEGMENT_BYTES) return undefined;
    const body = checkedBody(this.read(offset, length), offset);
    const checkpoint: Checkpoint | undefined = body && JSON.parse(body.toString());
    if (checkpoint?.offset !== segmentOffset || checkpoint.lengthBytes > MAX_SEGMENT_BYTES) return undefined;
    return { checkpoint, checkpointOffset: offset, nextOffset: offset + length };
  }

  private takeSealed({ checkpoint, checkpointOffset }: Seal, head: Buffer): void {
    const { crc: _crc, landmarks, memory, ...info } = checkpoint;
    this.sealed.push({ ...info, checkpointOffset });
    this.sealedMemory = memory;
    for (const landmark of landmarks) this.takeLandmark(Buffer.from(landmark, "base64"));
    const rightHead = chunkHead(checkpoint);
    if (!head.equals(rightHead)) this.staleHeads.push({ offset: info.offset, head: rightHead });
  }

  private takeLandmark(record: Buffer): void {
    const entry = entryOf(record);
    if (!entry) {
      this.declarationsById.set(`${record[0]}:${record.readUInt16LE(RECORD_PREFIX_BYTES)}`, record);
    } else if (entry.kind === "definitions" && this.catalogsById.size < MAX_CATALOGS) {
      this.catalogsById.set(entry.catalog.id, entry.catalog);
    }
  }

  private findEnding(): Ending {
    if (this.read(this.tail.info.offset, 1)[0] === Opcode.DATA_END && this.tail.info.lengthBytes === 0) {
      const last = this.read(this.sizeBytes - MCAP_MAGIC.length, MCAP_MAGIC.length);
      return last.equals(Buffer.from(MCAP_MAGIC)) ? "closed" : "open";
    }
    // A cut leaves the start of one record, and nothing after it.
    const { offset, prefix } = this.skipIndexes(this.tail.endOffset);
    if (prefix.length < RECORD_PREFIX_BYTES) return "open";
    const length = recordLength(prefix, 0);
    return length <= MAX_SEGMENT_BYTES && offset + length > this.sizeBytes ? "open" : "damaged";
  }
}
