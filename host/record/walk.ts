/**
 * Reads any stretch of a recording as pieces, trusting no length and no checkpoint.
 *
 * - Every byte belongs to exactly one piece.
 * - In a file that Kiteline laid out, a record is given only if a checksum covers it.
 * - Damage ends at the next piece that proves itself intact, so it never costs what lies beyond.
 */

import { crc32 } from "node:zlib";
import { Opcode } from "@mcap/core";
import { checkpointAt, isIntactAttachment } from "./checkpoint.js";
import {
  hasRightTimes,
  indexLength,
  MAX_CHUNK_BYTES,
  MAX_CHUNK_HEADER_BYTES,
  readChunk,
  readChunkHeader,
  writeIndexes,
} from "./chunk.js";
import {
  CRC_BYTES,
  checkedBody,
  checksum,
  type FormatVersion,
  isStartOf,
  MAGIC,
  MAX_RECORD_BYTES,
  MessageField,
  OFFSET_BYTES,
  PrivateOpcode,
  RECORD_PREFIX_BYTES,
  recordLength,
} from "./format.js";
import { OLD_HEAD, oldCheckpointAt } from "./format-1.js";
import { claimedKind, jsonIn } from "./messages.js";
import type { Source } from "./source.js";

const SEARCH_BYTES = 64 * 1024;
const DATA_END_BYTES = RECORD_PREFIX_BYTES + CRC_BYTES;
const FOOTER_BYTES = RECORD_PREFIX_BYTES + 20;
const PRIVATE_OPCODES_FROM = 0x80;
const SUMMARY_OPCODES: ReadonlySet<number> = new Set([
  ...[Opcode.SCHEMA, Opcode.CHANNEL, Opcode.CHUNK_INDEX, Opcode.ATTACHMENT_INDEX],
  ...[Opcode.STATISTICS, Opcode.METADATA_INDEX, Opcode.SUMMARY_OFFSET],
]);
/** Records that can prove themselves intact, and so end a stretch of damage. */
const SYNC_OPCODES: ReadonlySet<number> = new Set([
  ...[PrivateOpcode.CHECKS, PrivateOpcode.OLD_CHECKS, PrivateOpcode.OLD_CHECKPOINT],
  ...[Opcode.CHUNK, Opcode.ATTACHMENT, Opcode.DATA_END, Opcode.MESSAGE],
]);

export interface FileLayout {
  /** Undefined if Kiteline's checksums and checkpoints do not fit the file: any MCAP is then taken. */
  format: FormatVersion | undefined;
  /** A group of a tail that began before this offset is left over from before that tail was compressed. */
  tailFloor: number;
}

export interface Piece {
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
  /** It is damaged, but not in any entry. */
  flawed?: boolean;
}

export class Walker {
  constructor(
    private readonly source: Source,
    private readonly layout: FileLayout,
  ) {}

  /** The piece that starts at `offset`, and is known to end by `limit`. */
  pieceAt(offset: number, limit = this.source.sizeBytes): Piece {
    const piece = this.intactPieceAt(offset);
    if (piece) return piece;
    const header = readChunkHeader(this.source.read(offset, MAX_CHUNK_HEADER_BYTES));
    // The records in a chunk that fails its CRC may look whole, so the search must not go into it.
    const isWholeChunk = header?.compression === "" && offset + header.lengthBytes <= limit;
    const end = isWholeChunk
      ? offset + header.lengthBytes
      : (this.resync(offset + 1, limit)?.offset ?? limit);
    return { kind: end === this.source.sizeBytes && this.isCutAt(offset) ? "cut" : "damage", offset, end };
  }

  /** The first piece from `from` on that proves itself intact. */
  resync(from: number, limit: number): Piece | undefined {
    for (const offset of this.candidates(from, limit)) {
      const piece = this.intactPieceAt(offset);
      if (!piece || piece.kind === "filler" || piece.kind === "cut") continue;
      const [opcode] = this.source.read(offset, 1);
      if (opcode === Opcode.MESSAGE && !claimedKind(piece.records?.[0] as Buffer)) continue;
      if (opcode === Opcode.ATTACHMENT && piece.kind !== "checkpoint") continue;
      if (piece.kind !== "summary" || !piece.flawed) return piece;
    }
    return undefined;
  }

  /** The offsets at which such a piece may start. */
  private *candidates(from: number, limit: number): Generator<number> {
    for (let base = from; base < limit; base += SEARCH_BYTES) {
      const bytes = this.source.read(base, SEARCH_BYTES + RECORD_PREFIX_BYTES);
      const count = Math.min(SEARCH_BYTES, limit - base, bytes.length - RECORD_PREFIX_BYTES + 1);
      for (let at = 0; at < count; at++) {
        if (bytes[at] === 0 || bytes[at + 8] !== 0 || !SYNC_OPCODES.has(bytes[at])) continue;
        if (base + at + recordLength(bytes, at) <= this.source.sizeBytes) yield base + at;
      }
    }
  }

  private intactPieceAt(offset: number): Piece | undefined {
    const { source } = this;
    const { format } = this.layout;
    const prefix = source.read(offset, RECORD_PREFIX_BYTES);
    const [opcode] = prefix;
    const length = recordLength(prefix);
    if (opcode === Opcode.CHUNK) return this.chunkAt(offset);
    if (opcode === Opcode.DATA_END) return length === DATA_END_BYTES ? this.summaryAt(offset) : undefined;
    const end = offset + length;
    if (end > source.sizeBytes || length > MAX_CHUNK_BYTES) return undefined;
    const record = (): Buffer => source.read(offset, length);
    const piece = (kind: Piece["kind"], records?: Buffer[]): Piece => ({ kind, offset, end, records });

    if (opcode === Opcode.MESSAGE_INDEX)
      return isIndex(source.read(offset, indexLength(0)), length) ? piece("filler") : undefined;
    if (opcode === Opcode.METADATA) return hasStrings(record(), 0, 2) ? piece("standard") : undefined;
    if (opcode === Opcode.ATTACHMENT) {
      if (format === 2 && checkpointAt(source, offset)) return piece("checkpoint");
      return isIntactAttachment(record()) ? piece("standard") : undefined;
    }
    if (format === 2) return opcode === PrivateOpcode.CHECKS ? this.groupAt(offset, length) : undefined;
    if (format === 1) {
      if (opcode === PrivateOpcode.OLD_CHECKS) return this.groupAt(offset, length);
      if (opcode === PrivateOpcode.OLD_HEAD) return record().equals(OLD_HEAD) ? piece("filler") : undefined;
      return oldCheckpointAt(source, offset) && piece("checkpoint");
    }
    if (isLooseRecord(opcode, record)) return piece("standard", [record()]);
    return opcode >= PRIVATE_OPCODES_FROM ? piece("filler") : undefined;
  }

  /** A group ends early where one of its records fails, or where a restart went on after a cut. */
  private groupAt(offset: number, length: number): Piece | undefined {
    const { source, layout } = this;
    let checks = length <= MAX_RECORD_BYTES ? checkedBody(source.read(offset, length), offset) : undefined;
    if (checks && layout.format === 2) {
      const isStale = checks.length < OFFSET_BYTES || checks.readUIntLE(0, OFFSET_BYTES) < layout.tailFloor;
      checks = isStale ? undefined : checks.subarray(OFFSET_BYTES);
    }
    if (!checks) return undefined;
    const records: Buffer[] = [];
    let end = offset + length;
    for (let at = 0; at + CRC_BYTES <= checks.length; at += CRC_BYTES) {
      const recordBytes = recordLength(source.read(end, RECORD_PREFIX_BYTES));
      if (recordBytes > MAX_RECORD_BYTES) break;
      const record = source.read(end, recordBytes);
      if (checksum(record, end) !== checks.readUInt32LE(at)) break;
      records.push(record);
      end += recordBytes;
    }
    return { kind: "group", offset, end, records };
  }

  private chunkAt(offset: number): Piece | undefined {
    const { source } = this;
    const { format } = this.layout;
    const start = source.read(offset, MAX_CHUNK_HEADER_BYTES);
    const header = readChunkHeader(start);
    if (!header) return undefined;
    const end = offset + header.lengthBytes;
    const isCut = end > source.sizeBytes;
    const records = isCut ? undefined : readChunk(source.read(offset, header.lengthBytes));
    if (!records) {
      // The records of an uncompressed chunk can be read one by one: in format 1 each has a checksum.
      const goesInside = header.compression === "" && (isCut || format === 1);
      return goesInside
        ? { kind: "filler", offset, end: offset + header.headerBytes, flawed: !isCut }
        : undefined;
    }
    const piece: Piece = { kind: "standard", offset, end, records };
    if (format !== undefined && source.read(end, 1)[0] === Opcode.MESSAGE_INDEX) {
      const { bytes } = writeIndexes(records);
      piece.flawed = !hasRightTimes(start, records) || !isStartOf(bytes, source.read(end, bytes.length));
    }
    return piece;
  }

  private summaryAt(offset: number): Piece {
    const { source } = this;
    const end = source.sizeBytes;
    const dataCrc = source.read(offset + RECORD_PREFIX_BYTES, CRC_BYTES);
    let at = offset + DATA_END_BYTES;
    let prefix = source.read(at, RECORD_PREFIX_BYTES);
    while (SUMMARY_OPCODES.has(prefix[0]) && at + recordLength(prefix) <= end) {
      at += recordLength(prefix);
      prefix = source.read(at, RECORD_PREFIX_BYTES);
    }
    const last = source.read(at, FOOTER_BYTES + MAGIC.length + 1);
    const isFooter = last[0] === Opcode.FOOTER && recordLength(last) === FOOTER_BYTES;
    if (isFooter && last.subarray(FOOTER_BYTES).equals(MAGIC)) {
      const crcAt = at + FOOTER_BYTES - CRC_BYTES;
      const intact =
        this.hasCrc(0, offset, dataCrc) &&
        this.hasCrc(offset + DATA_END_BYTES, crcAt, source.read(crcAt, CRC_BYTES));
      return { kind: "summary", offset, end, flawed: !intact };
    }
    const isCut = isFooter
      ? isStartOf(MAGIC, last.subarray(FOOTER_BYTES))
      : prefix.length < RECORD_PREFIX_BYTES || (SUMMARY_OPCODES.has(prefix[0]) && !this.endsWithMagic());
    return { kind: isCut ? "cut" : "summary", offset, end, flawed: !isCut };
  }

  /** A CRC of 0 means that there is none. */
  private hasCrc(from: number, to: number, stored: Buffer): boolean {
    if (stored.readUInt32LE(0) === 0) return true;
    let crc = 0;
    for (let at = from; at < to; at += SEARCH_BYTES)
      crc = crc32(this.source.read(at, Math.min(SEARCH_BYTES, to - at)), crc);
    return crc === stored.readUInt32LE(0);
  }

  private endsWithMagic(): boolean {
    const { source } = this;
    return source.read(Math.max(0, source.sizeBytes - MAGIC.length), MAGIC.length).equals(MAGIC);
  }

  /** A cut leaves the start of one record. A damaged length looks the same, but has a whole message behind it. */
  private isCutAt(offset: number): boolean {
    const { source } = this;
    const prefix = source.read(offset, RECORD_PREFIX_BYTES);
    if (prefix.length < RECORD_PREFIX_BYTES) return true;
    const length = recordLength(prefix);
    if (length > MAX_CHUNK_BYTES || offset + length <= source.sizeBytes || this.endsWithMagic()) return false;
    if (prefix[0] === Opcode.MESSAGE && jsonIn(source.read(offset, length))) return false;
    const messages = new Walker(source, { format: undefined, tailFloor: 0 });
    return prefix[0] === Opcode.CHUNK || !messages.resync(offset + 1, source.sizeBytes);
  }
}

function isIndex(header: Buffer, length: number): boolean {
  return length >= indexLength(0) && header.readUInt32LE(indexLength(0) - 4) === length - indexLength(0);
}

/** Whether a record is `fixedBytes` of fields and then exactly `count` fields that each start with their length. */
function hasStrings(record: Buffer, fixedBytes: number, count: number): boolean {
  let at = RECORD_PREFIX_BYTES + fixedBytes;
  for (let field = 0; field < count; field++)
    at += at + 4 <= record.length ? 4 + record.readUInt32LE(at) : Infinity;
  return at === record.length;
}

/** Outside a chunk MCAP has no checksums, so the record's form is all that can be checked. */
function isLooseRecord(opcode: number, read: () => Buffer): boolean {
  if (opcode === Opcode.HEADER) return hasStrings(read(), 0, 2);
  if (opcode === Opcode.SCHEMA) return hasStrings(read(), 2, 3);
  if (opcode === Opcode.CHANNEL) return hasStrings(read(), 4, 3);
  if (opcode !== Opcode.MESSAGE) return false;
  const record = read();
  return record.length >= MessageField.DATA && (!claimedKind(record) || jsonIn(record) !== undefined);
}
