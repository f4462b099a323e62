/** A bookmark says which ranges of a recording are still to be published. It is a small file beside the recording. */

import { readdir, readFile, rename, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { z } from "zod";
import { errorCode } from "../errors.js";
import { syncFolder } from "../record/file.js";

const MAX_RANGES = 64;

const rangeShape = z.object({
  fromMs: z.number(),
  /** Included. Absent: to the recording's end. */
  toMs: z.number().optional(),
  /** The topic level of the aircraft that the station had when `fromMs` began. */
  aircraft: z.string().optional(),
  /** The stream of that aircraft's boot. */
  stream: z.number().optional(),
});
const bookmarkShape = z.object({ pid: z.int().positive(), owed: z.array(rangeShape).max(MAX_RANGES + 1) });

/** The entries between two times. Those at either end may have been published already. */
export type EntryRange = z.infer<typeof rangeShape>;

/** Adds a later range. Too many are joined, which only repeats what lay between them. */
export function addRange(owed: EntryRange[], range: EntryRange, join = false): void {
  const last = owed.at(-1);
  if (last && (join || owed.length >= MAX_RANGES)) last.toMs = range.toMs;
  else owed.push({ ...range });
}

/** `brokerTag` keeps the bookmarks for different brokers apart. */
export function bookmarkPath(recording: string, brokerTag: string): string {
  return `${recording}.mqtt-${brokerTag}.json`;
}

/** Without a file that can be read, all of the recording is owed. */
export async function readBookmark(path: string): Promise<{ pid?: number; owed: EntryRange[] }> {
  try {
    return bookmarkShape.parse(JSON.parse(await readFile(path, "utf8")));
  } catch {
    return { owed: [{ fromMs: 0 }] };
  }
}

export function writeBookmark(path: string, owed: EntryRange[]): Promise<void> {
  return replaceFile(path, JSON.stringify({ pid: process.pid, owed }));
}

/** A crash leaves the old text or the new. */
export async function replaceFile(path: string, text: string): Promise<void> {
  await writeFile(`${path}.new`, text, { flush: true });
  await rename(`${path}.new`, path);
  await syncFolder(dirname(path));
}

/** The other recordings in this one's folder of which something is owed, and whose stations have stopped. */
export async function abandonedRecordings(
  recording: string,
  brokerTag: string,
): Promise<{ path: string; owed: EntryRange[] }[]> {
  const ending = bookmarkPath("", brokerTag);
  const names = await readdir(dirname(recording)).catch(() => []);
  const found = [];
  for (const name of names.filter((each) => each.endsWith(ending)).sort()) {
    const path = join(dirname(recording), name.slice(0, -ending.length));
    const { pid, owed } = await readBookmark(path + ending);
    if (path !== join(recording) && owed.length > 0 && !isRunning(pid)) found.push({ path, owed });
  }
  return found;
}

function isRunning(pid: number | undefined): boolean {
  try {
    return pid !== undefined && pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}
