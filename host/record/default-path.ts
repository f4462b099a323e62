/** Chooses the recording when none is named, so that the same command line goes on after a crash. */

import { mkdir, readdir, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { getOrAdd } from "../collections.js";
import type { Memory } from "../entries/entry.js";
import { isDiskFull, syncFolder, writeFailure } from "./file.js";
import { NotARecordingError } from "./identify.js";
import { openRecording } from "./reader.js";
import { Recorder } from "./recorder.js";
import { Rotation, type RotationLimits } from "./rotation.js";

const MAX_LABEL_LENGTH = 80;
/** A listener's recordings have gaps, so no station may resume from them. */
const LISTENER_MARK = "+listen";
const MAX_OTHER_PORTS = 8;

export interface DefaultRecording {
  recorder: Recorder;
  /** Where the port's last recording left off, if this one is new. */
  carried?: Memory;
  /** Where the last recordings of other ports left off: the radio may have had their name. Oldest first. */
  others?: Memory[];
  /** Why the port's last recording could not be continued. */
  warning?: string;
}

/** A port's recordings, newest first. */
type Listed = { path: string; number: number }[];

/**
 * Continues the port's newest recording in `folder` if it was never closed, and else starts the next.
 * Recordings are ordered by number, not by date: a laptop's clock may be anywhere after a power cut.
 */
export async function openDefaultRecording(
  folder: string,
  port: string,
  listening = false,
  limits: RotationLimits = {},
): Promise<DefaultRecording> {
  const label =
    port
      .replace(/^\/dev\//, "")
      .replace(/[^A-Za-z0-9.]+/g, "-")
      .slice(-MAX_LABEL_LENGTH)
      .replace(/^[-.]+/, "") + (listening ? LISTENER_MARK : "");
  const ports = await listRecordings(folder);
  const earlier = ports?.get(label.toLowerCase()) ?? [];
  let number = earlier[0]?.number ?? 0;
  const nextPath = (): string =>
    join(folder, `${label}_${`${++number}`.padStart(4, "0")}_${localDate()}.mcap`);
  const rotating = (recorder: Recorder): Recorder =>
    Object.assign(recorder, { rotation: new Rotation(limits, nextPath, recorder.found.startMs) });
  if (!ports) return { recorder: rotating(await Recorder.awaitingRoom(nextPath())) };

  const others: Memory[] = [];
  const otherPorts = [...ports].filter(([name, its]) => its !== earlier && !name.endsWith(LISTENER_MARK));
  const recent = listening ? [] : await lastChanged(otherPorts, MAX_OTHER_PORTS, ([, its]) => its[0].path);
  for (const [, its] of recent) {
    const memory = await lastMemory(its);
    if (memory) others.push(memory);
  }
  const carried = await lastMemory(earlier);
  let warning: string | undefined;
  try {
    const newest = earlier[0] && (await inspect(earlier[0].path));
    if (newest?.unfinished) {
      const recorder = rotating(await Recorder.open(earlier[0].path));
      return { recorder, carried: newest.memory ? undefined : carried, others };
    }
  } catch (error) {
    if (!(error instanceof NotARecordingError)) throw error;
    warning = `${earlier[0].path} is not as Kiteline wrote it, so it was left as it is and a new one begun`;
  }
  return { recorder: rotating(await Recorder.open(nextPath())), carried, others, warning };
}

/**
 * By label in lower case, since COM3 and com3 are one port, and one file name on Windows and macOS. Undefined if
 * there is no room for the folder.
 */
async function listRecordings(folder: string): Promise<Map<string, Listed> | undefined> {
  try {
    if (await mkdir(folder, { recursive: true })) await syncFolder(dirname(folder));
    const ports = new Map<string, Listed>();
    for (const name of await readdir(folder)) {
      const [, label, digits] = /^(.*)_(\d{4,9})_[\d-]+\.mcap$/.exec(name) ?? [];
      const recording = { path: join(folder, name), number: Number(digits) };
      if (digits) getOrAdd(ports, label.toLowerCase(), () => []).push(recording);
    }
    for (const its of ports.values())
      its.sort((a, b) => b.number - a.number || b.path.length - a.path.length || (b.path < a.path ? -1 : 1));
    return ports;
  } catch (error) {
    if (isDiskFull(error)) return undefined;
    throw writeFailure(folder, error);
  }
}

/** The `count` whose files were changed last, oldest first. */
export async function lastChanged<T>(items: T[], count: number, pathOf: (item: T) => string): Promise<T[]> {
  const changedMs = new Map<T, number>();
  for (const item of items) changedMs.set(item, (await stat(pathOf(item)).catch(() => {}))?.mtimeMs ?? 0);
  return items.toSorted((a, b) => Number(changedMs.get(a)) - Number(changedMs.get(b))).slice(-count);
}

/** A power cut may leave a new file holding only zeros, which is passed over like any that is no recording. */
async function lastMemory(recordings: Listed): Promise<Memory | undefined> {
  for (const { path } of recordings) {
    const found = await inspect(path).catch((error) =>
      error instanceof NotARecordingError ? { memory: undefined } : undefined,
    );
    if (!found || found.memory) return found?.memory;
  }
  return undefined;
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
