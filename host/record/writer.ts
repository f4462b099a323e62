/**
 * Adds to a recording that is in order.
 *
 * - Work is a list of steps, each synced before the next, and each harmless to repeat.
 * - No step overwrites an entry until a synced copy of it lies elsewhere in the file (source.ts).
 */

import type { Catalog } from "../../shared/messages/catalog.js";
import type { Memory } from "../entries/entry.js";
import { Channels, type QueuedEntry } from "./channels.js";
import type { RecordingFile } from "./file.js";
import { checksRecord, isDeclaration, SEGMENT_BYTES } from "./format.js";
import { entryOf } from "./messages.js";
import type { Scan } from "./scan.js";
import { Segment } from "./segment.js";
import { Source, stagedRecord } from "./source.js";
import { summaryOf } from "./summary.js";
import { Walker } from "./walk.js";

export class Writer {
  /** The synced length of the file. */
  sizeBytes: number;
  /** As of the last entry taken. */
  readonly memory: Memory;
  /** Once set, the file takes no more entries. */
  isFinishing = false;
  private hasSummary = false;
  private tail: Segment;
  private readonly channels: Channels;
  private readonly steps: (() => Promise<void>)[] = [];

  /** The file must end where the scan's intact data does. `elsewhere` is as for `Channels`. */
  constructor(
    private readonly file: RecordingFile,
    { source, settledOffset, settledMemory, endOffset, declarations, catalogs }: Scan,
    elsewhere: readonly Catalog[],
  ) {
    this.sizeBytes = endOffset;
    this.memory = settledMemory;
    this.tail = new Segment(settledOffset, settledMemory);
    const declared = [...declarations];
    const walker = new Walker(source, { format: 2, tailFloor: settledOffset });
    for (let offset = settledOffset; offset < endOffset; ) {
      const { end, records = [] } = walker.pieceAt(offset);
      for (const record of records) this.tail.add(record, entryOf(record));
      declared.push(...records.filter(isDeclaration));
      offset = end;
    }
    this.channels = new Channels(declared, catalogs, elsewhere);
  }

  /** Takes as many entries from the front as make one group, and returns their count. Call `work` next. */
  async take(queue: readonly QueuedEntry[]): Promise<number> {
    if (this.sizeBytes - this.tail.offset >= SEGMENT_BYTES) this.seal();
    await this.work();
    const { group, count } = this.channels.encode(queue, SEGMENT_BYTES - (this.sizeBytes - this.tail.offset));
    for (const { record, entry } of group) this.tail.add(record, entry);
    const records = group.map(({ record }) => record);
    this.append(Buffer.concat([checksRecord(records, this.sizeBytes, this.tail.offset), ...records]));
    return count;
  }

  /** Does the steps that are due. After a rejection, call it again to retry. */
  async work(): Promise<void> {
    for (; this.steps.length > 0; this.steps.shift()) await this.steps[0]();
  }

  /** Compresses the tail, and writes the summary. After a rejection, call it again to retry. */
  async finish(): Promise<void> {
    this.isFinishing = true;
    await this.work();
    if (this.hasSummary) return;
    if (this.sizeBytes > this.tail.offset) this.seal();
    await this.work();
    this.append(summaryOf(new Source(this.file.handle.fd), this.sizeBytes));
    this.hasSummary = true;
    await this.work();
  }

  private append(bytes: Buffer): void {
    this.steps.push(async () => {
      await this.file.writeDurably({ offset: this.sizeBytes, bytes });
      this.sizeBytes += bytes.length;
    });
  }

  private seal(): void {
    const { file, sizeBytes } = this;
    const { bytes, next } = this.tail.seal();
    const [segment, end] = [{ offset: this.tail.offset, bytes }, next.offset];
    this.tail = next;
    this.steps.push(
      () => file.writeDurably({ offset: sizeBytes, bytes: stagedRecord(segment, sizeBytes) }),
      () => file.writeDurably(segment),
      () => {
        this.sizeBytes = end;
        return file.truncateDurably(end);
      },
    );
  }
}
