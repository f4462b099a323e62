/** The entries since the last checkpoint, and their compression into a segment. */

import { crc32 } from "node:zlib";
import type { Entry, Memory } from "../entries/entry.js";
import { type ChunkInfo, writeCheckpoint } from "./checkpoint.js";
import { recordsOf, writeChunk, writeIndexes } from "./chunk.js";
import { Digest } from "./digest.js";

/**
 * Damage costs a chunk, so chunks are as small as compresses well. On a fast link they are larger, which keeps
 * a long flight's index small, and they still hold less than a quarter of a second.
 */
const MIN_CHUNK_BYTES = 48 * 1024;
const MAX_CHUNK_BYTES = 256 * 1024;
const MIN_CHUNK_MS = 250;
const GROWTH_BYTES = 64 * 1024;

/** The records that will make one chunk. */
type Batch = Pick<ChunkInfo, "plainBytes" | "entryCount" | "startMs" | "endMs">;

export class Segment {
  plainBytes = 0;
  private readonly digest: Digest;
  private readonly batches: Batch[] = [];

  /**
   * `memory` is as of the segment's start, and is kept up to date in place. The records are copied into `plain`:
   * thousands of small buffers would take twice the memory.
   */
  constructor(
    readonly offset: number,
    private readonly memory: Memory,
    private plain = Buffer.alloc(0),
  ) {
    this.digest = new Digest(memory);
  }

  /** Takes the next record, with the entry that it holds, if any. */
  add(record: Buffer, entry: Entry | undefined): void {
    let batch = this.batches.at(-1);
    if (!batch || (entry && isFull(batch))) {
      batch = { plainBytes: 0, entryCount: 0, startMs: Infinity, endMs: -Infinity };
      this.batches.push(batch);
    }
    const end = this.plainBytes + record.length;
    if (end > this.plain.length) this.plain = Buffer.concat([this.plain], end + GROWTH_BYTES);
    this.plain.set(record, this.plainBytes);
    batch.plainBytes += record.length;
    if (entry) {
      batch.entryCount++;
      batch.startMs = Math.min(batch.startMs, entry.timeMs);
      batch.endMs = Math.max(batch.endMs, entry.timeMs);
    }
    this.plainBytes = end;
    this.digest.add(record, entry);
  }

  /** The bytes that belong at `offset`, and the segment after them, which takes over this one's room. */
  seal(): { bytes: Buffer; next: Segment } {
    let start = 0;
    const bodies: Buffer[] = [];
    const chunks = this.batches.map((batch): ChunkInfo => {
      const plain = this.plain.subarray(start, start + batch.plainBytes);
      start += batch.plainBytes;
      const records = recordsOf(plain) as Buffer[];
      const [chunk, indexes] = [writeChunk(plain, records), writeIndexes(records)];
      bodies.push(chunk, indexes.bytes);
      const crc = crc32(indexes.bytes, crc32(chunk));
      const lengthBytes = chunk.length + indexes.bytes.length;
      return { ...batch, lengthBytes, chunkBytes: chunk.length, crc, channels: indexes.channels };
    });
    const bytes = Buffer.concat([writeCheckpoint(this.offset, this.digest, chunks), ...bodies]);
    return { bytes, next: new Segment(this.offset + bytes.length, this.memory, this.plain) };
  }
}

function isFull({ plainBytes, entryCount, startMs, endMs }: Batch): boolean {
  return (
    entryCount > 0 && plainBytes >= (endMs - startMs >= MIN_CHUNK_MS ? MIN_CHUNK_BYTES : MAX_CHUNK_BYTES)
  );
}
