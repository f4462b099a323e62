/** A bookmark says which ranges of a recording are still to be published. It is a small file beside the recording. */

import { readdir, readFile, rename, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { z } from "zod";
import { errorCode } from "../errors.js";
import { syncFolder } from "../record/file.js";
import { shortHash } from "./topics.js";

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

/** What is owed, by recording, oldest first. */
export type Bookmark = Map<string, EntryRange[]>;

/** Adds a later range. Too many are joined, which only repeats what lay between them. */
export function addRange(owed: EntryRange[], range: EntryRange, join = false): void {
  const last = owed.at(-1);
  if (last && (join || owed.length >= MAX_RANGES)) last.toMs = range.toMs;
  else owed.push({ ...range });
}

export class BookmarkFiles {
  /** What each recording's file is known to hold. */
  private readonly saved = new Map<string, string>();
  /** Keeps the bookmarks for different brokers apart. */
  private readonly ending: string;

  constructor(brokerLabel: string) {
    this.ending = `.mqtt-${shortHash(brokerLabel)}.json`;
  }

  /** Of this recording, and before it of the others in its folder whose stations have stopped with something owed. */
  async load(recording: string): Promise<Bookmark> {
    const bookmark: Bookmark = new Map();
    const names = await readdir(dirname(recording)).catch(() => []);
    for (const name of names.filter((each) => each.endsWith(this.ending)).sort()) {
      const path = join(dirname(recording), name.slice(0, -this.ending.length));
      const { pid, owed } = await this.read(path);
      if (path !== join(recording) && owed.length > 0 && !isRunning(pid)) bookmark.set(path, owed);
    }
    return bookmark.set(recording, (await this.read(recording)).owed);
  }

  /** A bookmark that cannot be saved costs only repeats. */
  async save(bookmark: Bookmark): Promise<void> {
    for (const [path, owed] of bookmark) {
      const text = JSON.stringify(owed);
      if (this.saved.get(path) === text) continue;
      await replaceFile(path + this.ending, JSON.stringify({ pid: process.pid, owed })).then(
        () => this.saved.set(path, text),
        () => {},
      );
    }
  }

  /** Forgets the recordings whose files say that nothing is owed, and returns them. */
  takeFinished(): string[] {
    return [...this.saved.keys()].filter((path) => this.saved.get(path) === "[]" && this.saved.delete(path));
  }

  /** Without a file that can be read, all of the recording is owed. */
  private read(recording: string): Promise<{ pid?: number; owed: EntryRange[] }> {
    return readFile(recording + this.ending, "utf8")
      .then((text) => bookmarkShape.parse(JSON.parse(text)))
      .catch(() => ({ owed: [{ fromMs: 0 }] }));
  }
}

/** A crash leaves the old text or the new. */
export async function replaceFile(path: string, text: string): Promise<void> {
  await writeFile(`${path}.new`, text, { flush: true });
  await rename(`${path}.new`, path);
  await syncFolder(dirname(path));
}

function isRunning(pid: number | undefined): boolean {
  try {
    return pid !== undefined && pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}
