/** Chooses the recording for a spool, and adds what that lacks. */

import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { bootOf } from "../../shared/gdp/urgent-format.js";
import type { MessageId } from "../../shared/types.js";
import { type Entry, identityOf, type Memory } from "../entries/entry.js";
import { lastChanged, openDefaultRecording } from "../record/default-path.js";
import { type Recording, withRecording } from "../record/reader.js";
import { Recorder } from "../record/recorder.js";
import type { SpoolContents } from "./read-spool.js";
import { spoolEntries } from "./spool-entries.js";

const MAX_NEIGHBOURS = 16;

export interface SpoolTarget {
  /** Default: the newest in `recordFolder` that has heard a boot of the spool, else a new one there. */
  record?: string;
  recordFolder: string;
  /** The texts of definitions that may be in no recording. */
  definitions?: string[];
}

export interface RecordedSpool {
  /** Absent if there was nothing to add. */
  recording?: string;
  /** Samples, log lines and raw messages. */
  messages: number;
  /** Those among them that look typed, and are recorded raw. */
  undecoded: number;
  /** Samples of boots whose time of day is a guess. */
  unplaced: number;
  losses: string[];
}

/** Once this resolves, all of the spool is on disk. */
export async function recordSpool(spool: SpoolContents, target: SpoolTarget): Promise<RecordedSpool> {
  if (spool.pages.length === 0) return summaryOf([]);
  const boots = new Set(spool.pages.map(({ stream }) => bootOf(stream)));
  const others = await neighbours(target.recordFolder);
  const flights = others.findLast(({ lastIds }) => lastIds.some(({ stream }) => boots.has(bootOf(stream))));
  const path = target.record ?? flights?.path;
  const recorder = path
    ? await Recorder.open(path)
    : (await openDefaultRecording(target.recordFolder, "cable")).recorder;
  try {
    const { memory, entryCount, endMs } = recorder.found;
    const memories = [...others, memory];
    // A recording that is named gets all that is undelivered, whatever the others have.
    const lastIds = (target.record ? [memory] : memories).flatMap((each) => each.lastIds);
    const lastToHave = (stream: number) =>
      memories.findLast(({ anchors }) => anchors.some((each) => each.stream === stream));
    const known = {
      lastIds: [...lastIds, ...(entryCount > 0 ? await withRecording(recorder.path, lastIdsIn) : [])],
      definitions: [...memories.flatMap(({ definitions }) => definitions), ...(target.definitions ?? [])],
      anchors: [...boots].flatMap(
        (boot) => lastToHave(boot)?.anchors.filter(({ stream }) => stream === boot) ?? [],
      ),
    };
    const entries = spoolEntries(spool, known, Math.max(Date.now(), endMs));
    if (entries.length === 0) return summaryOf([]);
    for (const entry of entries) recorder.append(entry, true);
    await recorder.close();
    return { ...summaryOf(entries), recording: recorder.path };
  } finally {
    if (!recorder.closed) await recorder.abandon();
  }
}

function summaryOf(entries: Entry[]): RecordedSpool {
  const count = (test: (entry: Entry) => unknown): number => entries.filter(test).length;
  return {
    messages: count(({ kind }) => kind === "telemetry" || kind === "log" || kind === "raw"),
    undecoded: count((entry) => entry.kind === "raw" && entry.reason),
    unplaced: count((entry) => "placed" in entry && entry.placed === false),
    losses: entries.flatMap((entry) => (entry.kind === "loss" ? entry.text : [])),
  };
}

/** The stations' newest recordings in a folder, oldest first. One that cannot be read knows nothing. */
async function neighbours(folder: string): Promise<(Memory & { path: string })[]> {
  const names = (existsSync(folder) ? readdirSync(folder) : []).filter((name) => name.endsWith(".mcap"));
  const found: (Memory & { path: string })[] = [];
  for (const name of await lastChanged(names, MAX_NEIGHBOURS, (each) => join(folder, each))) {
    await withRecording(join(folder, name), async (recording) => {
      const { value: first } = await recording.entries({ kinds: ["status"] }).next();
      if (!isListeners(first)) found.push({ ...recording.memory, path: recording.path });
    }).catch(() => {});
  }
  return found;
}

function isListeners(entry: Entry | undefined): boolean {
  return entry?.kind === "status" && entry.status.listening === true;
}

/** A recording's memory has only its recent streams, and a spool may hold more. */
async function lastIdsIn(recording: Recording): Promise<MessageId[]> {
  const lastIds = new Map<number, MessageId>();
  for await (const entry of recording.entries()) {
    if (isListeners(entry))
      throw new Error(`${recording.path} is a listener's, and has gaps; name another with --record`);
    const id = identityOf(entry);
    if (id) lastIds.set(id.stream, id);
  }
  return [...lastIds.values()];
}
