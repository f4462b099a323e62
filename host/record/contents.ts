/** What is known of a run of entries without keeping them: enough to open a recording, and to seek in it. */

import { type Entry, type EntryKind, sampleTimeOf } from "../entries/entry.js";

export type Contents = ReturnType<typeof noContents>;

/** With a time, they stand for a stretch that holds only damage. */
export function noContents(timeMs?: number) {
  const [startMs, endMs] = [timeMs ?? Infinity, timeMs ?? -Infinity];
  const counts: Partial<Record<EntryKind, number>> = {};
  return { entryCount: 0, counts, startMs, endMs, sampleStartMs: startMs, sampleEndMs: endMs };
}

export function countEntry(contents: Contents, entry: Entry): void {
  const sampleMs = sampleTimeOf(entry);
  count(contents, entry.kind, 1);
  widen(contents, entry.timeMs, entry.timeMs, sampleMs, sampleMs);
}

export function totalOf(parts: readonly { contents: Contents }[]): Contents {
  const total = noContents();
  for (const { contents: part } of parts) {
    for (const kind of Object.keys(part.counts) as EntryKind[]) count(total, kind, part.counts[kind]);
    if (part.entryCount > 0) widen(total, part.startMs, part.endMs, part.sampleStartMs, part.sampleEndMs);
  }
  return total;
}

export function count(contents: Contents, kind: EntryKind, more = 0): void {
  contents.entryCount += more;
  contents.counts[kind] = (contents.counts[kind] ?? 0) + more;
}

function widen(
  contents: Contents,
  startMs: number,
  endMs: number,
  sampleStartMs: number,
  sampleEndMs: number,
) {
  contents.startMs = Math.min(contents.startMs, startMs);
  contents.endMs = Math.max(contents.endMs, endMs);
  contents.sampleStartMs = Math.min(contents.sampleStartMs, sampleStartMs);
  contents.sampleEndMs = Math.max(contents.sampleEndMs, sampleEndMs);
}
