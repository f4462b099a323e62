/** Chooses the recording when none is named, so that the same command line goes on after a crash. */

import { mkdir, readdir, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Memory } from "./entry.js";
import { NotARecordingError } from "./format.js";
import { openRecording } from "./reader.js";
import { Recorder, writeFailure } from "./recorder.js";
import { syncFolder } from "./repair.js";

const MAX_LABEL_LENGTH = 80;

export interface DefaultRecording {
  recorder: Recorder;
  /** Where the port's last recording left off, if this one is new. */
  carried?: Memory;
  /** Why the port's last recording could not be continued. */
  warning?: string;
}

/**
 * Continues the port's newest recording in `folder` if it was never closed, and else starts the next.
 * Recordings are ordered by number, not by date: a laptop's clock may be anywhere after a power cut.
 */
export async function openDefaultRecording(folder: string, port: string): Promise<DefaultRecording> {
  const label = port
    .replace(/^\/dev\//, "")
    .replace(/[^A-Za-z0-9.]+/g, "-")
    .slice(-MAX_LABEL_LENGTH)
    .replace(/^[-.]+/, "");
  const earlier = await listRecordings(folder, label);
  const number = `${(earlier[0]?.number ?? 0) + 1}`.padStart(4, "0");
  let path = join(folder, `${label}_${number}_${localDate()}.mcap`);
  let carried: Memory | undefined;
  let warning: string | undefined;
  for (const candidate of earlier) {
    try {
      const { unfinished, memory } = await inspect(candidate.path);
      const resumable = unfinished && candidate === earlier[0];
      if (resumable && memory) return { recorder: await Recorder.open(candidate.path) };
      if (resumable) path = candidate.path;
      carried = memory;
      if (carried) break;
    } catch (error) {
      if (!(error instanceof NotARecordingError)) throw error;
      warning = `${candidate.path} is damaged or is no recording, so it was left as it is and a new one begun`;
      break;
    }
  }
  return { recorder: await Recorder.open(path), carried, warning };
}

/** Newest first. */
async function listRecordings(folder: string, label: string): Promise<{ path: string; number: number }[]> {
  try {
    if (await mkdir(folder, { recursive: true })) await syncFolder(dirname(folder));
    return (await readdir(folder))
      .map((name) => ({ name, parts: /^(.*)_(\d{4,9})_[\d-]+\.mcap$/.exec(name) }))
      .filter(({ parts }) => parts?.[1] === label)
      .map(({ name, parts }) => ({ path: join(folder, name), number: Number(parts?.[2]) }))
      .sort((a, b) => b.number - a.number);
  } catch (error) {
    throw writeFailure(folder, error);
  }
}

/** A recording without entries has no memory: its station died before it could carry any over. */
async function inspect(path: string): Promise<{ unfinished: boolean; memory?: Memory }> {
  if ((await stat(path)).size === 0) return { unfinished: true };
  const recording = await openRecording(path);
  recording.close();
  const memory = recording.entryCount > 0 ? recording.memory : undefined;
  return { unfinished: recording.ending !== "closed", memory };
}

function localDate(): string {
  const now = new Date();
  return [now.getFullYear(), now.getMonth() + 1, now.getDate()].map((n) => `${n}`.padStart(2, "0")).join("-");
}
