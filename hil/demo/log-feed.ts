/** A flight log as the demo's flight controller: it offers a .tlog's frames at their recorded times. */

import { createReadStream } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { errorText } from "../../host/errors.js";
import { describeDamage, TlogReader, type TlogRecord } from "../../host/mavlink/tlog.js";
import type { Clock } from "../../host/transport/clock.js";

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
    const cure = (error as NodeJS.ErrnoException).errno === undefined ? "" : "; check the path";
    throw new Error(`cannot play ${path}: ${errorText(error)}${cure}`);
  }
}

export class LogFeed {
  framesOffered = 0;
  /** The mean rate at which they were offered. */
  bytesPerSecond = 0;

  private constructor(
    readonly path: string,
    readonly survey: { frames: number; skipped?: string },
  ) {}

  /** Reads the whole log, so that a bad one is refused before the flight and not in the middle of it. */
  static async open(path: string): Promise<LogFeed> {
    const reader = new TlogReader();
    let frames = 0;
    for await (const records of readLog(path, reader)) frames += records.length;
    return new LogFeed(path, { frames, skipped: describeDamage(reader.damage) });
  }

  /** Reads the file as it goes. Resolves when the log has ended, or `signal` has stopped it. */
  async play(write: (bytes: Uint8Array) => void, signal: AbortSignal, clock: Clock): Promise<void> {
    const startMs = clock.nowMs();
    let bytesOffered = 0;
    for await (const { frames, dueMs } of this.batches(startMs)) {
      do await sleep(Math.max(0, dueMs - clock.nowMs()), undefined, { signal }).catch(() => {});
      while (clock.nowMs() < dueMs && !signal.aborted);
      if (signal.aborted) return;
      const bytes = Buffer.concat(frames);
      this.framesOffered += frames.length;
      bytesOffered += bytes.length;
      this.bytesPerSecond = Math.round((1000 * bytesOffered) / (clock.nowMs() - startMs));
      write(bytes);
    }
  }

  private async *batches(startMs: number): AsyncGenerator<{ frames: Uint8Array[]; dueMs: number }> {
    let batch = { frames: [] as Uint8Array[], bytes: 0, dueMs: startMs };
    let frameMs = startMs;
    let lastUs: number | undefined;
    for await (const records of readLog(this.path)) {
      for (const { timeUs, frame } of records) {
        frameMs += Math.min(MAX_PAUSE_MS, Math.max(0, (timeUs - (lastUs ?? timeUs)) / 1000));
        lastUs = timeUs;
        if (frameMs > batch.dueMs + BATCH_MS || batch.bytes + frame.length > MAX_BATCH_BYTES) {
          yield batch;
          batch = { frames: [], bytes: 0, dueMs: Math.max(frameMs, batch.dueMs + BATCH_MS) };
        }
        batch.frames.push(frame);
        batch.bytes += frame.length;
      }
    }
    yield batch;
  }
}
