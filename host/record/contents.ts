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
  contents.startMs = Math.min(contents.startMs, entry.timeMs);
  contents.endMs = Math.max(contents.endMs, entry.timeMs);
  contents.sampleStartMs = Math.min(contents.sampleStartMs, sampleMs);
  contents.sampleEndMs = Math.max(contents.sampleEndMs, sampleMs);
}

export function totalOf(parts: readonly { contents: Contents }[]): Contents {
  const total = noContents();
  for (const { contents: part } of parts) {
    if (part.entryCount === 0) continue;
    for (const [kind, more] of Object.entries(part.counts)) count(total, kind as EntryKind, more);
    for (const key of ["startMs", "sampleStartMs"] as const) total[key] = Math.min(total[key], part[key]);
    for (const key of ["endMs", "sampleEndMs"] as const) total[key] = Math.max(total[key], part[key]);
  }
  return total;
}

export function count(contents: Contents, kind: EntryKind, more: number): void {
  contents.entryCount += more;
  contents.counts[kind] = (contents.counts[kind] ?? 0) + more;
}
