/** The entries since the last checkpoint, and their compression into a segment. */

import type { Catalog } from "../../shared/messages/catalog.js";
import type { Entry, Memory } from "../entries/entry.js";
import { writeCheckpoint } from "./checkpoint.js";
import { writeChunk } from "./chunk.js";
import { type Contents, countEntry, noContents, totalOf } from "./contents.js";
import { isDeclaration } from "./format.js";
import { remember } from "./memory.js";

/**
 * Damage costs a chunk, so chunks are as small as compresses well. On a fast link they are larger, which keeps
 * a long flight's index small, and they still hold less than a quarter of a second.
 */
const MIN_CHUNK_BYTES = 48 * 1024;
const MAX_CHUNK_BYTES = 256 * 1024;
const MIN_CHUNK_MS = 250;
const GROWTH_BYTES = 64 * 1024;

export class Segment {
  plainBytes = 0;
  /** Where in `plain` each chunk starts, and what it holds. */
  private readonly batches = [{ start: 0, contents: noContents() }];
  private readonly declarations: string[] = [];
  private readonly catalogs = new Map<string, Catalog>();

  /**
   * `memory` is as of the segment's start, and is kept up to date in place. The records are copied into `plain`:
   * thousands of small buffers would take twice the memory.
   */
  constructor(
    readonly offset: number,
    private readonly memory: Memory,
    private plain = Buffer.alloc(0),
  ) {}

  /** Takes the next record, with the entry that it holds, if any. */
  add(record: Buffer, entry: Entry | undefined): void {
    const start = this.plainBytes;
    this.plainBytes += record.length;
    if (this.plainBytes > this.plain.length)
      this.plain = Buffer.concat([this.plain], this.plainBytes + GROWTH_BYTES);
    this.plain.set(record, start);
    if (isDeclaration(record)) this.declarations.push(record.toString("latin1"));
    if (!entry) return;
    let batch = this.batches[this.batches.length - 1];
    if (isFull(start - batch.start, batch.contents)) {
      batch = { start, contents: noContents() };
      this.batches.push(batch);
    }
    countEntry(batch.contents, entry);
    remember(this.memory, entry);
    if (entry.kind === "definitions") this.catalogs.set(entry.catalog.id, entry.catalog);
  }

  /** The bytes that belong at `offset`, and the segment after them, which takes over this one's room. */
  seal(): { bytes: Buffer; next: Segment } {
    const { offset, batches, declarations, memory } = this;
    const bodies: Buffer[] = [];
    const chunks = batches.map(({ start, contents: { entryCount, startMs, endMs } }, at) => {
      const plain = this.plain.subarray(start, batches[at + 1]?.start ?? this.plainBytes);
      const { bytes, ...stored } = writeChunk(plain);
      bodies.push(bytes);
      return { plainBytes: plain.length, entryCount, startMs, endMs, ...stored };
    });
    const [contents, catalogs] = [totalOf(batches), [...this.catalogs.values()]];
    const checkpoint = writeCheckpoint({ offset, contents, chunks, declarations, catalogs, memory });
    const bytes = Buffer.concat([checkpoint, ...bodies]);
    return { bytes, next: new Segment(offset + bytes.length, memory, this.plain) };
  }
}

function isFull(plainBytes: number, { entryCount, startMs, endMs }: Contents): boolean {
  const limit = endMs - startMs >= MIN_CHUNK_MS ? MIN_CHUNK_BYTES : MAX_CHUNK_BYTES;
  return entryCount > 0 && plainBytes >= limit;
}
