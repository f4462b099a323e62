/** What of a recording is still to be published. It is kept in a small file beside the recording. */

import { open, readdir, readFile, rename } from "node:fs/promises";
import { dirname, join } from "node:path";
import { z } from "zod";
import { errorCode } from "../errors.js";
import { syncFolder } from "../record/file.js";

const MAX_STRETCHES = 64;

const stretchShape = z.object({
  fromMs: z.number(),
  /** Included. Absent: to the recording's end. */
  toMs: z.number().optional(),
  /** The topic level of the aircraft that the station had when `fromMs` began. */
  aircraft: z.string().optional(),
  /** The stream of that aircraft's boot. */
  stream: z.number().optional(),
});
const placeShape = z.object({ pid: z.int().positive(), owed: z.array(stretchShape).max(MAX_STRETCHES + 1) });

/** The entries between two times. Those at either end may have been published already. */
export type Stretch = z.infer<typeof stretchShape>;

/** Adds a later stretch. Too many are joined, which only repeats what lay between them. */
export function addStretch(owed: Stretch[], stretch: Stretch, join = false): void {
  const last = owed.at(-1);
  if (last && (join || owed.length >= MAX_STRETCHES)) last.toMs = stretch.toMs;
  else owed.push({ ...stretch });
}

/** `brokerTag` keeps the places for different brokers apart. */
export function placePath(recording: string, brokerTag: string): string {
  return `${recording}.mqtt-${brokerTag}.json`;
}

/** Without a file that can be read, all of the recording is owed. */
export async function readPlace(path: string): Promise<{ pid?: number; owed: Stretch[] }> {
  try {
    return placeShape.parse(JSON.parse(await readFile(path, "utf8")));
  } catch {
    return { owed: [{ fromMs: 0 }] };
  }
}

export function writePlace(path: string, owed: Stretch[]): Promise<void> {
  return replaceFile(path, JSON.stringify({ pid: process.pid, owed }));
}

/** A crash leaves the old text or the new. */
export async function replaceFile(path: string, text: string): Promise<void> {
  const file = await open(`${path}.new`, "w");
  await file
    .writeFile(text)
    .then(() => file.datasync())
    .finally(() => file.close());
  await rename(`${path}.new`, path);
  await syncFolder(dirname(path));
}

/** The other recordings in this one's folder of which something is owed, and whose stations have stopped. */
export async function abandonedRecordings(
  recording: string,
  brokerTag: string,
): Promise<{ path: string; owed: Stretch[] }[]> {
  const ending = placePath("", brokerTag);
  const names = await readdir(dirname(recording)).catch(() => []);
  const found = [];
  for (const name of names.filter((each) => each.endsWith(ending)).sort()) {
    const path = join(dirname(recording), name.slice(0, -ending.length));
    const { pid, owed } = await readPlace(path + ending);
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
