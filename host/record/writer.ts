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
import { isDeclaration, SEGMENT_BYTES } from "./format.js";
import { writeGroup } from "./group.js";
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
    { source, settled, endOffset, catalogs }: Scan,
    elsewhere: readonly Catalog[],
  ) {
    this.sizeBytes = endOffset;
    this.memory = structuredClone(settled.memory);
    this.tail = new Segment(settled.end, this.memory);
    const declared: Buffer[] = [Buffer.from(settled.declarations.join(""), "latin1")];
    for (const { records = [] } of new Walker(source, 2, settled.end).blocks(settled.end, endOffset)) {
      for (const record of records) this.tail.add(record, entryOf(record));
      declared.push(...records.filter(isDeclaration));
    }
    this.channels = new Channels(declared, catalogs.all, elsewhere);
  }

  /** Takes as many entries from the front as make one group, and returns their count. Call `work` next. */
  async take(queue: readonly QueuedEntry[]): Promise<number> {
    if (this.sizeBytes - this.tail.offset >= SEGMENT_BYTES) this.seal();
    await this.work();
    const { tail, sizeBytes } = this;
    const { records, count } = this.channels.encode(queue, tail, SEGMENT_BYTES - (sizeBytes - tail.offset));
    this.append(writeGroup(records, sizeBytes, tail.offset));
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
