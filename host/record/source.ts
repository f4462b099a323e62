/**
 * A recording's bytes at one moment, and the staging by which a segment takes the place of a tail:
 *
 * 1. The segment is added to the file's end, as a staged record, and synced.
 * 2. It is written over the tail, and synced.
 * 3. The file is cut behind it, and synced.
 *
 * Until the staged record is whole the tail is untouched. From then on, the file reads as it will after step 3.
 */

import { fstatSync, readSync } from "node:fs";
import {
  CRC_BYTES,
  checksum,
  MAX_RECORD_BYTES,
  OFFSET_BYTES,
  PrivateOpcode,
  RECORD_PREFIX_BYTES,
  recordLength,
  writePrefix,
} from "./format.js";

const STAGED_MARK = Buffer.from("kl-moves");
const LENGTH_BYTES = 4;
/** Where the segment belongs, its length, its checksum, and the mark. */
const TRAILER_BYTES = OFFSET_BYTES + LENGTH_BYTES + CRC_BYTES + STAGED_MARK.length;
const READ_AHEAD_BYTES = 16 * 1024;

export interface FileBytes {
  offset: number;
  bytes: Buffer;
}

/** Keeps a search for intact chunks from finding those of a torn staged record, which would double the tail. */
function inverted(bytes: Buffer): Buffer {
  const copy = Buffer.allocUnsafe(bytes.length);
  for (let at = 0; at < bytes.length; at++) copy[at] = ~bytes[at];
  return copy;
}

/** The record to write at `endOffset`. Its copy of the segment lies beyond where the segment will. */
export function stagedRecord({ offset, bytes }: FileBytes, endOffset: number): Buffer {
  const lead = Buffer.alloc(Math.max(RECORD_PREFIX_BYTES, offset + bytes.length - endOffset));
  const fields = Buffer.alloc(TRAILER_BYTES - STAGED_MARK.length);
  fields.writeUIntLE(offset, 0, OFFSET_BYTES);
  fields.writeUInt32LE(bytes.length, OFFSET_BYTES);
  fields.writeUInt32LE(checksum(bytes, offset), OFFSET_BYTES + LENGTH_BYTES);
  const record = Buffer.concat([lead, inverted(bytes), fields, STAGED_MARK]);
  writePrefix(record, PrivateOpcode.STAGED);
  return record;
}

export class Source {
  readonly sizeBytes: number;
  /** A segment that has yet to be moved into its place. */
  readonly staged: FileBytes | undefined;
  private readonly stamp: string;
  /** The end of the file, held here because a writer may replace it. */
  private held: FileBytes | undefined;
  private window: FileBytes = { offset: 0, bytes: Buffer.alloc(0) };

  constructor(private readonly descriptor: number) {
    const { size, mtimeMs } = fstatSync(descriptor);
    this.stamp = `${size} ${mtimeMs}`;
    this.sizeBytes = size;
    this.staged = this.findStaged();
    this.held = this.staged;
    if (this.staged) this.sizeBytes = this.staged.offset + this.staged.bytes.length;
  }

  get hasChanged(): boolean {
    const { size, mtimeMs } = fstatSync(this.descriptor);
    return this.stamp !== `${size} ${mtimeMs}`;
  }

  /** Keeps everything from `offset` on as it is now, if that is no more than a tail. */
  hold(offset: number): void {
    if (offset >= (this.held?.offset ?? this.sizeBytes) || this.sizeBytes - offset > MAX_RECORD_BYTES) return;
    this.held = { offset, bytes: this.read(offset, this.sizeBytes - offset) };
  }

  /** Gives fewer bytes where the file ends. They are shared, and must not be changed. */
  read(offset: number, lengthBytes: number): Buffer {
    const end = Math.max(offset, Math.min(offset + lengthBytes, this.sizeBytes));
    const { held } = this;
    if (!held || end <= held.offset) return this.readFile(offset, end);
    const inHeld = held.bytes.subarray(Math.max(0, offset - held.offset), end - held.offset);
    return offset >= held.offset ? inHeld : Buffer.concat([this.readFile(offset, held.offset), inHeld]);
  }

  /** What the record at `offset` says of itself. It ends at Infinity if even that is cut. */
  prefixAt(offset: number): { opcode: number; end: number } {
    const prefix = this.read(offset, RECORD_PREFIX_BYTES);
    return { opcode: prefix[0], end: offset + recordLength(prefix) };
  }

  /** Undefined if it is cut, has another opcode than `wanted`, or is longer than any that Kiteline writes. */
  recordAt(offset: number, wanted?: number): Buffer | undefined {
    const { opcode, end } = this.prefixAt(offset);
    const fits = end <= Math.min(this.sizeBytes, offset + MAX_RECORD_BYTES);
    return fits && opcode === (wanted ?? opcode) ? this.read(offset, end - offset) : undefined;
  }

  /** Where the whole records with these opcodes end that follow each other from `offset` on. */
  skip(offset: number, opcodes: readonly number[]): number {
    for (let at = offset; ; ) {
      const { opcode, end } = this.prefixAt(at);
      if (!opcodes.includes(opcode) || end > this.sizeBytes) return at;
      at = end;
    }
  }

  private readFile(offset: number, end: number): Buffer {
    if (offset < this.window.offset || end > this.window.offset + this.window.bytes.length) {
      const bytes = Buffer.allocUnsafe(Math.max(end - offset, READ_AHEAD_BYTES));
      let filled = 0;
      for (let count = -1; count !== 0 && filled < bytes.length; filled += count) {
        count = readSync(this.descriptor, bytes, filled, bytes.length - filled, offset + filled);
      }
      this.window = { offset, bytes: bytes.subarray(0, filled) };
    }
    return this.window.bytes.subarray(offset - this.window.offset, end - this.window.offset);
  }

  private findStaged(): FileBytes | undefined {
    const trailerOffset = this.sizeBytes - TRAILER_BYTES;
    const trailer = this.read(Math.max(0, trailerOffset), TRAILER_BYTES);
    if (!trailer.subarray(TRAILER_BYTES - STAGED_MARK.length).equals(STAGED_MARK)) return undefined;
    const [offset, length] = [trailer.readUIntLE(0, OFFSET_BYTES), trailer.readUInt32LE(OFFSET_BYTES)];
    if (length > MAX_RECORD_BYTES || offset + 2 * length > trailerOffset) return undefined;
    const bytes = inverted(this.read(trailerOffset - length, length));
    const intact = checksum(bytes, offset) === trailer.readUInt32LE(OFFSET_BYTES + LENGTH_BYTES);
    return intact ? { offset, bytes } : undefined;
  }
}
