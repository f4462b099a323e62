/** Goes on when a recording is deleted, moved or emptied in flight. An open file can still be read. */

import { mkdir } from "node:fs/promises";
import { dirname, extname } from "node:path";
import { errorCode } from "../errors.js";
import { RecordingFile } from "./file.js";
import { Scan } from "./scan.js";
import { Source } from "./source.js";

const MAX_NAMES = 100;
/** Windows keeps the name of a deleted file for as long as that is open, and refuses it with EPERM. */
const TAKEN = ["EEXIST", "EISDIR", "EPERM"];

/** Creates `path`, and its folder. If the name is taken, the file gets a number: flight-2.mcap. */
export async function createAnew(path: string): Promise<RecordingFile> {
  await mkdir(dirname(path), { recursive: true });
  const ending = extname(path);
  for (let number = 1; ; number++) {
    const name = number === 1 ? path : `${path.slice(0, path.length - ending.length)}-${number}${ending}`;
    try {
      return await RecordingFile.claim(name, true);
    } catch (error) {
      if (number === MAX_NAMES || !TAKEN.includes(errorCode(error) ?? "")) throw error;
    }
  }
}

/**
 * Copies the first `sizeBytes` of `old`. Gives false if that failed, for want of room or of the old bytes: `fresh`
 * then keeps the whole segments that it got.
 */
export async function copyOver(
  old: RecordingFile,
  sizeBytes: number,
  fresh: RecordingFile,
): Promise<boolean> {
  try {
    const source = new Source(old.handle.fd);
    const endOffset = source.staged ? source.sizeBytes : sizeBytes;
    await fresh.copy(source, 0, endOffset);
    if (new Scan(fresh.handle.fd, fresh.path).endOffset === endOffset) return true;
  } catch {
    // What was saved is found below.
  }
  await fresh.handle.truncate(wholeSegmentsEnd(fresh));
  return false;
}

function wholeSegmentsEnd({ handle, path }: RecordingFile): number {
  try {
    const { settled, source, origin } = new Scan(handle.fd, path);
    return origin.format ? Math.min(settled.end, source.sizeBytes) : 0;
  } catch {
    return 0;
  }
}
