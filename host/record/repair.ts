/**
 * Puts a recording in order to be added to, however the last station or the disk left it.
 *
 * - No byte is destroyed unless a synced copy of it exists, or it is an index that closing makes again.
 * - A repair may be cut short at any point, and begun again.
 */

import { link, realpath, rename, rm } from "node:fs/promises";
import { dirname } from "node:path";
import { Channels, queued } from "./channels.js";
import { RecordingFile, syncFolder } from "./file.js";
import { PREAMBLE, SEGMENT_BYTES } from "./format.js";
import { NotARecordingError } from "./identify.js";
import { emptyMemory } from "./memory.js";
import { readRegion } from "./region.js";
import type { Scan } from "./scan.js";
import { Segment } from "./segment.js";
import type { Source } from "./source.js";
import { summaryOf } from "./summary.js";

/** Where a repair put bytes that the recording no longer holds. */
export interface SavedBytes {
  path: string;
  /** `end` is what followed the last entry. The others are the whole file, which was then written anew. */
  what: "end" | "damaged-file" | "older-file";
}

/** Throws for a recording that is not Kiteline's to change. */
export function requireOwn(scan: Scan, path: string): void {
  const { source, endOffset } = scan;
  const hasOtherSummary =
    scan.isInOrder &&
    scan.ending === "closed" &&
    !summaryOf(source, endOffset).equals(source.read(endOffset, Infinity));
  if (!scan.isRewritten && !hasOtherSummary) return;
  throw new NotARecordingError(
    `${path} is no longer as Kiteline wrote it, so it is only read, never changed; record to another file`,
  );
}

/** For a recording that is in order: drops the summary, or a write that was cut short or torn. */
export async function trim(file: RecordingFile, scan: Scan): Promise<SavedBytes | undefined> {
  const { source, endOffset } = scan;
  let aside: SavedBytes | undefined;
  if (source.sizeBytes > endOffset && scan.ending !== "closed") {
    aside = { path: `${file.path}.damaged-${endOffset}-${Date.now()}`, what: "end" };
    await copyAside(source, endOffset, aside.path);
  }
  if (source.staged) await file.writeDurably(source.staged);
  if (source.sizeBytes < PREAMBLE.length) await file.write({ offset: 0, bytes: PREAMBLE });
  // This also syncs what a killed station wrote but never synced, before it is acknowledged as stored.
  await file.truncateDurably(endOffset);
  return aside;
}

/**
 * For any other: writes every entry that can be read into a new file, which takes the old one's name. The old
 * one is kept whole. `file` is released, unless this fails before the new one is complete.
 */
export async function rebuild(file: RecordingFile, scan: Scan): Promise<SavedBytes> {
  const path = await realpath(file.path);
  const isOlder = scan.origin.format === 1 && scan.ending !== "damaged";
  const aside: SavedBytes = isOlder
    ? { path: `${path}.format-1-${Date.now()}`, what: "older-file" }
    : { path: `${path}.damaged-${Date.now()}`, what: "damaged-file" };
  const next = await RecordingFile.claim(`${path}.rebuilding`);
  try {
    await next.handle.truncate(0);
    await writeSegments(next, scan);
    // FAT, as on an SD card, has no links.
    await link(path, aside.path).catch(() => copyAside(scan.source, 0, aside.path));
    await syncFolder(dirname(path));
    // Windows replaces no file that is open.
    await file.release();
    await rename(next.path, path);
    await syncFolder(dirname(path));
  } finally {
    await next.release();
    await rm(next.path, { force: true });
  }
  return aside;
}

async function writeSegments(file: RecordingFile, { source, regions, catalogs }: Scan): Promise<void> {
  const channels = new Channels([], [], catalogs.all);
  let segment = new Segment(PREAMBLE.length, emptyMemory());
  const seal = async (): Promise<void> => {
    const { bytes, next } = segment.seal();
    await file.write({ offset: segment.offset, bytes });
    segment = next;
  };
  await file.write({ offset: 0, bytes: PREAMBLE });
  for (const region of regions) {
    for (const entry of readRegion(source, region).entries) {
      channels.encode([queued(entry)], segment);
      if (segment.plainBytes >= SEGMENT_BYTES) await seal();
    }
  }
  if (segment.plainBytes > 0) await seal();
  await file.handle.datasync();
}

async function copyAside(source: Source, from: number, path: string): Promise<void> {
  const copy = await RecordingFile.claim(path, true);
  try {
    await copy.copy(source, from, source.sizeBytes).finally(() => copy.release());
  } catch (error) {
    await rm(path, { force: true });
    throw error;
  }
}
