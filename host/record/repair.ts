/** Makes a recording ready to be appended to, however the last station left it. */

import { type FileHandle, open, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { MAX_SEGMENT_BYTES, NotARecordingError, OPEN_HEAD, PREAMBLE } from "./format.js";
import type { Scan } from "./scan.js";

export interface Write {
  offset: number;
  bytes: Buffer;
}

/** Doing this again with the same writes is harmless, so a failure can simply be retried. */
export async function writeDurably(file: FileHandle, writes: readonly Write[]): Promise<void> {
  for (const { offset, bytes } of writes) {
    for (let done = 0; done < bytes.length; ) {
      done += (await file.write(bytes, done, bytes.length - done, offset + done)).bytesWritten;
    }
  }
  await file.datasync();
}

/**
 * Drops what follows the intact data: a summary, or a write that was cut short and so never acknowledged.
 * Damaged bytes are first copied aside, since it may have been the disk that spoilt them, later. Returns
 * the copy's path, if one was made.
 */
export async function repair(file: FileHandle, path: string, scan: Scan): Promise<string | undefined> {
  const { endOffset, sizeBytes, tail } = scan;
  let asidePath: string | undefined;
  if (scan.ending === "damaged") {
    if (sizeBytes - endOffset > MAX_SEGMENT_BYTES) {
      throw new NotARecordingError(
        `${path} is damaged at byte ${endOffset}, long before its end, and was left as it is; record to another file`,
      );
    }
    asidePath = `${path}.damaged-${endOffset}-${Date.now()}`;
    await writeFile(asidePath, scan.read(endOffset, MAX_SEGMENT_BYTES), { flag: "wx", flush: true });
  }
  if (sizeBytes > endOffset) await file.truncate(endOffset);
  const writes: Write[] = scan.staleHeads.map(({ offset, head }) => ({ offset, bytes: head }));
  if (sizeBytes < PREAMBLE.length) writes.push({ offset: 0, bytes: PREAMBLE });
  if (tail.info.entryCount > 0) writes.push({ offset: tail.info.offset, bytes: OPEN_HEAD });
  // This also syncs what a killed station wrote but never synced, before it is acknowledged as stored.
  await writeDurably(file, writes);
  await syncFolder(dirname(path));
  return asidePath;
}

/** A new file outlives a power cut only once its folder is synced. Not every system can, or needs to. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, "r").catch(() => undefined);
  await folder?.sync().catch(() => {});
  await folder?.close();
}
