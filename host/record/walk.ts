/**
 * Reads any stretch of a recording as blocks, trusting no length and no checkpoint.
 *
 * - Every byte belongs to exactly one block.
 * - In a file that Kiteline laid out, a record is given only if a checksum covers it.
 * - Damage ends at the next block that proves itself intact, so it never costs what lies beyond.
 */

import { crc32 } from "node:zlib";
import { Opcode } from "@mcap/core";
import { checkpointAt, isIntactAttachment } from "./checkpoint.js";
import { chunkHeaderAt, isWellIndexed, MAX_CHUNK_BYTES, readChunk } from "./chunk.js";
import { CRC_BYTES, isStartOf, MAGIC, PrivateOpcode, RECORD_PREFIX_BYTES, recordLength } from "./format.js";
import { OLD_HEAD, oldCheckpointAt } from "./format-1.js";
import { groupAt } from "./group.js";
import { claimedKind, jsonIn, MessageField } from "./messages.js";
import type { Source } from "./source.js";

const SEARCH_BYTES = 64 * 1024;
const DATA_END_BYTES = RECORD_PREFIX_BYTES + CRC_BYTES;
const FOOTER_BYTES = RECORD_PREFIX_BYTES + 20;
const PRIVATE_OPCODES_FROM = 0x80;
const SUMMARY_OPCODES = [
  ...[Opcode.SCHEMA, Opcode.CHANNEL, Opcode.CHUNK_INDEX, Opcode.ATTACHMENT_INDEX],
  ...[Opcode.STATISTICS, Opcode.METADATA_INDEX, Opcode.SUMMARY_OFFSET],
];
/** The records that can prove themselves intact, and so end a stretch of damage, and when they do. */
const PROOFS: Record<number, ((block: Block) => unknown) | undefined> = {
  [PrivateOpcode.CHECKS]: ({ kind }) => kind === "group",
  [PrivateOpcode.OLD_CHECKS]: ({ kind }) => kind === "group",
  [PrivateOpcode.OLD_CHECKPOINT]: ({ kind }) => kind === "checkpoint",
  [Opcode.ATTACHMENT]: ({ kind }) => kind === "checkpoint",
  [Opcode.CHUNK]: ({ kind }) => kind === "standard",
  [Opcode.DATA_END]: ({ kind, flawed }) => kind === "summary" && !flawed,
  [Opcode.MESSAGE]: ({ records }) => records && claimedKind(records[0]),
};

export interface Block {
  kind:
    | "group"
    /** A chunk, or a record outside any chunk or group. */
    | "standard"
    | "checkpoint"
    /** Indexes and heads, which hold nothing of their own. */
    | "filler"
    /** From the end of the data to the end of the file. */
    | "summary"
    /** The start of a record, at the end of the file. */
    | "cut"
    | "damage";
  offset: number;
  end: number;
  records?: Buffer[];
  /** It has damaged bytes. They cost no entry, unless its kind is "damage". */
  flawed?: boolean;
}

export class Walker {
  /** Without a `format`, any MCAP is taken. `tailFloor` is as for `groupAt`. */
  constructor(
    private readonly source: Source,
    private readonly format?: number,
    private readonly tailFloor = 0,
  ) {}

  /** The blocks between two offsets, at each of which one is known to start. */
  *blocks(from: number, to: number): Generator<Block> {
    for (let offset = from; offset < to; ) {
      const block = this.intactAt(offset) ?? this.damageAt(offset, to);
      yield block;
      offset = block.end;
    }
  }

  /** Every block that starts between two offsets and proves itself intact. */
  *search(from: number, to: number): Generator<Block> {
    const { source } = this;
    for (let base = from; base < to; base += SEARCH_BYTES) {
      const bytes = source.read(base, Math.min(SEARCH_BYTES, to - base) + RECORD_PREFIX_BYTES - 1);
      for (let at = 0; at + RECORD_PREFIX_BYTES <= bytes.length; at++) {
        const isProof = bytes[at + 8] === 0 && PROOFS[bytes[at]];
        if (!isProof || base + at + recordLength(bytes, at) > source.sizeBytes) continue;
        const block = this.intactAt(base + at);
        if (block && isProof(block)) yield block;
      }
    }
  }

  intactAt(offset: number): Block | undefined {
    const { source, format } = this;
    const { opcode, end } = source.prefixAt(offset);
    if (opcode === Opcode.CHUNK) return this.chunkAt(offset);
    if (opcode === Opcode.DATA_END)
      return end - offset === DATA_END_BYTES ? this.summaryAt(offset) : undefined;
    if (end > source.sizeBytes || end - offset > MAX_CHUNK_BYTES) return undefined;
    const record = (): Buffer => source.read(offset, end - offset);
    const blockIf = (isIntact: unknown, kind: Block["kind"], records?: Buffer[]) =>
      isIntact ? { kind, offset, end, records } : undefined;

    if (opcode === Opcode.MESSAGE_INDEX) return blockIf(hasFields(record(), 2, 1), "filler");
    if (opcode === Opcode.METADATA) return blockIf(hasFields(record(), 0, 2), "standard");
    if (opcode === Opcode.ATTACHMENT) {
      const isCheckpoint = format === 2 && checkpointAt(source, offset);
      return blockIf(isCheckpoint, "checkpoint") ?? blockIf(isIntactAttachment(record()), "standard");
    }
    if (!format) {
      if (opcode >= PRIVATE_OPCODES_FROM) return { kind: "filler", offset, end };
      return isLooseRecord(opcode, record)
        ? { kind: "standard", offset, end, records: [record()] }
        : undefined;
    }
    if (opcode === (format === 2 ? PrivateOpcode.CHECKS : PrivateOpcode.OLD_CHECKS)) {
      const group = groupAt(source, offset, opcode, this.tailFloor);
      return group && { kind: "group", offset, ...group };
    }
    if (format === 2) return undefined;
    if (opcode === PrivateOpcode.OLD_HEAD) return blockIf(record().equals(OLD_HEAD), "filler");
    return blockIf(oldCheckpointAt(source, offset), "checkpoint");
  }

  private damageAt(offset: number, limit: number): Block {
    const header = chunkHeaderAt(this.source, offset);
    let end = offset + (header?.lengthBytes ?? 0);
    // The records in a chunk that fails its CRC may look whole, so the search must not go into it.
    if (header?.compression !== "" || end > limit)
      end = this.search(offset + 1, limit).next().value?.offset ?? limit;
    const isCut = end === this.source.sizeBytes && this.isCutAt(offset);
    return { kind: isCut ? "cut" : "damage", offset, end, flawed: !isCut };
  }

  private chunkAt(offset: number): Block | undefined {
    const { source, format } = this;
    const header = chunkHeaderAt(source, offset);
    if (!header) return undefined;
    const end = offset + header.lengthBytes;
    const isCut = end > source.sizeBytes;
    const records = !isCut && readChunk(source.read(offset, header.lengthBytes));
    if (records) {
      const flawed = !!format && !isWellIndexed(source, offset, records);
      return { kind: "standard", offset, end, records, flawed };
    }
    // The records of an uncompressed chunk can be read one by one: in format 1 each has a checksum.
    const goesInside = header.compression === "" && (isCut || format === 1);
    return goesInside
      ? { kind: "filler", offset, end: offset + header.headerBytes, flawed: !isCut }
      : undefined;
  }

  private summaryAt(offset: number): Block {
    const { source } = this;
    const [start, end] = [offset + DATA_END_BYTES, source.sizeBytes];
    const footerAt = source.skip(start, SUMMARY_OPCODES);
    const last = source.read(footerAt, FOOTER_BYTES + MAGIC.length + 1);
    const isFooter = last[0] === Opcode.FOOTER && recordLength(last) === FOOTER_BYTES;
    if (isFooter && last.subarray(FOOTER_BYTES).equals(MAGIC)) {
      const crcAt = footerAt + FOOTER_BYTES - CRC_BYTES;
      const isIntact = this.hasCrc(0, offset, start - CRC_BYTES) && this.hasCrc(start, crcAt, crcAt);
      return { kind: "summary", offset, end, flawed: !isIntact };
    }
    const isCut = isFooter
      ? isStartOf(MAGIC, last.subarray(FOOTER_BYTES))
      : last.length < RECORD_PREFIX_BYTES || (SUMMARY_OPCODES.includes(last[0]) && !this.endsWithMagic());
    return { kind: isCut ? "cut" : "summary", offset, end, flawed: !isCut };
  }

  /** A CRC of 0 means that there is none. */
  private hasCrc(from: number, to: number, crcAt: number): boolean {
    const stored = this.source.read(crcAt, CRC_BYTES).readUInt32LE(0);
    let crc = 0;
    for (let at = from; stored !== 0 && at < to; at += SEARCH_BYTES)
      crc = crc32(this.source.read(at, Math.min(SEARCH_BYTES, to - at)), crc);
    return crc === stored;
  }

  private endsWithMagic(): boolean {
    const { source } = this;
    return source.read(Math.max(0, source.sizeBytes - MAGIC.length), MAGIC.length).equals(MAGIC);
  }

  /** A cut leaves the start of one record. A damaged length looks the same, but has a whole message behind it. */
  private isCutAt(offset: number): boolean {
    const { source } = this;
    const { opcode, end } = source.prefixAt(offset);
    if (end === Infinity) return true;
    if (end - offset > MAX_CHUNK_BYTES || end <= source.sizeBytes || this.endsWithMagic()) return false;
    if (opcode === Opcode.MESSAGE && jsonIn(source.read(offset, end - offset))) return false;
    return opcode === Opcode.CHUNK || !new Walker(source).search(offset + 1, source.sizeBytes).next().value;
  }
}

/** Whether a record is `fixedBytes` of fields and then exactly `count` fields that each start with their length. */
function hasFields(record: Buffer, fixedBytes: number, count: number): boolean {
  let at = RECORD_PREFIX_BYTES + fixedBytes;
  for (let field = 0; field < count; field++)
    at += at + 4 <= record.length ? 4 + record.readUInt32LE(at) : Infinity;
  return at === record.length;
}

/** Outside a chunk MCAP has no checksums, so the record's form is all that can be checked. */
function isLooseRecord(opcode: number, read: () => Buffer): boolean {
  if (opcode === Opcode.HEADER) return hasFields(read(), 0, 2);
  if (opcode === Opcode.SCHEMA) return hasFields(read(), 2, 3);
  if (opcode === Opcode.CHANNEL) return hasFields(read(), 4, 3);
  if (opcode !== Opcode.MESSAGE) return false;
  const record = read();
  return record.length >= MessageField.DATA && (!claimedKind(record) || jsonIn(record) !== undefined);
}
