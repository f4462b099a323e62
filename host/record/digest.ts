/** What is known of a run of records without keeping them: enough to open a recording, and to seek in it. */

import type { Catalog } from "../../shared/messages/catalog.js";
import { type Entry, type EntryKind, type Memory, sampleTimeOf } from "../entries/entry.js";
import { isDeclaration } from "./format.js";
import { remember } from "./memory.js";

export interface Contents {
  entryCount: number;
  counts: Partial<Record<EntryKind, number>>;
  startMs: number;
  endMs: number;
  sampleStartMs: number;
  sampleEndMs: number;
}

export class Digest {
  readonly contents: Contents = {
    ...{ entryCount: 0, counts: {} },
    ...{ startMs: Infinity, endMs: -Infinity, sampleStartMs: Infinity, sampleEndMs: -Infinity },
  };
  /** The schema and channel records. */
  readonly declarations: Buffer[] = [];
  readonly catalogs = new Map<string, Catalog>();

  /** `memory` is as of the run's start, and is kept up to date in place. */
  constructor(readonly memory: Memory) {}

  /** Takes in the next record, with the entry that it holds, if any. */
  add(record: Buffer, entry: Entry | undefined): void {
    if (isDeclaration(record)) this.declarations.push(Buffer.from(record));
    if (!entry) return;
    const { contents } = this;
    const { kind, timeMs } = entry;
    const sampleMs = sampleTimeOf(entry);
    contents.entryCount++;
    contents.counts[kind] = (contents.counts[kind] ?? 0) + 1;
    contents.startMs = Math.min(contents.startMs, timeMs);
    contents.endMs = Math.max(contents.endMs, timeMs);
    contents.sampleStartMs = Math.min(contents.sampleStartMs, sampleMs);
    contents.sampleEndMs = Math.max(contents.sampleEndMs, sampleMs);
    if (entry.kind === "definitions") this.catalogs.set(entry.catalog.id, entry.catalog);
    remember(this.memory, entry);
  }
}
