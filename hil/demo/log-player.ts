/** Plays a .tlog's frames at their recorded times, reading the file as it goes. */

import { createReadStream } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { getSystemErrorMap } from "node:util";
import { describeDamage, TlogReader, type TlogRecord } from "../../host/mavlink/tlog.js";

const BATCH_MS = 50;
/** What 57,600 baud carries in that time. */
const MAX_BATCH_BYTES = 288;
/** Logs have pauses of hours, and clocks that step. */
const MAX_PAUSE_MS = 5000;

async function* readLog(path: string, reader = new TlogReader()): AsyncGenerator<TlogRecord[]> {
  try {
    for await (const piece of createReadStream(path)) yield reader.push(piece);
    yield reader.end();
  } catch (error) {
    const { errno, message } = error as NodeJS.ErrnoException;
    const cause = errno === undefined ? message : `${getSystemErrorMap().get(errno)?.[1]}; check the path`;
    throw new Error(`cannot play ${path}: ${cause}`);
  }
}

/** Reads the whole log, so that a bad one is refused before the flight and not in the middle of it. */
export async function surveyLog(path: string): Promise<{ frames: number; skipped?: string }> {
  const reader = new TlogReader();
  let frames = 0;
  for await (const records of readLog(path, reader)) frames += records.length;
  return { frames, skipped: describeDamage(reader.damage) };
}

/** Resolves when the log has ended, or `signal` has stopped it. */
export async function playLog(
  path: string,
  feed: (frames: Uint8Array[]) => void,
  signal: AbortSignal,
  nowMs = (): number => performance.now(),
): Promise<void> {
  let dueMs = nowMs();
  let batch: Uint8Array[] = [];
  let batchBytes = 0;
  let batchMs = dueMs;
  let lastUs: number | undefined;
  const flush = async (): Promise<void> => {
    do await sleep(Math.max(0, batchMs - nowMs()), undefined, { signal }).catch(() => {});
    while (nowMs() < batchMs && !signal.aborted);
    if (!signal.aborted && batch.length > 0) feed(batch);
    [batch, batchBytes] = [[], 0];
  };
  for await (const records of readLog(path)) {
    for (const { timeUs, frame } of records) {
      dueMs += Math.min(MAX_PAUSE_MS, Math.max(0, (timeUs - (lastUs ?? timeUs)) / 1000));
      lastUs = timeUs;
      if (dueMs > batchMs + BATCH_MS || batchBytes + frame.length > MAX_BATCH_BYTES) {
        await flush();
        if (signal.aborted) return;
        batchMs = Math.max(dueMs, batchMs + BATCH_MS);
      }
      batch.push(frame);
      batchBytes += frame.length;
    }
  }
  await flush();
}
