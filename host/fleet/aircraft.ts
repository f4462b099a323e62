/** One aircraft of a fleet: its merged recording, and the flight that its console shows. */

import { join } from "node:path";
import type { Entry, StationStatus } from "../entries/entry.js";
import { errorText } from "../errors.js";
import { isShowing } from "../flight/alarms.js";
import { FollowedFlight } from "../flight/followed-flight.js";
import { shortHash } from "../mqtt/topics.js";
import { openRecording } from "../record/reader.js";
import { Recorder } from "../record/recorder.js";
import { type Merged, Merger, type Verdict } from "./merger.js";
import type { AircraftOverview } from "./protocol.js";
import { nameOf, type Published } from "./published.js";

/** For each aircraft's charts. Older samples are thinned to fit. */
const HISTORY_BYTES = 1024 * 1024;
/** Catching up fills holes, so they are put on record no more often than this. */
const MISSING_EVERY_MS = 60_000;

export class Aircraft {
  readonly flight: FollowedFlight;
  private readonly merger = new Merger();
  private status: StationStatus | undefined;
  private problem: string | undefined;
  private isOrphaned = false;
  private isDirty = false;
  private toldMissing = { count: 0, atMs: 0 };

  /** Goes on with the aircraft's recording, if the folder has one. */
  static async open(level: string, folder: string, nowMs: () => number): Promise<Aircraft> {
    // The hash keeps apart names that a file system would take for one, and those that Windows reserves.
    const label = nameOf(level)
      .replace(/[^A-Za-z0-9]+/g, "-")
      .replace(/^-+/, "");
    const recorder = await Recorder.open(join(folder, `${label}_${shortHash(level)}.mcap`));
    const aircraft = new Aircraft(level, recorder, nowMs);
    if (recorder.found.entryCount > 0) await aircraft.recall();
    return aircraft;
  }

  private constructor(
    readonly level: string,
    private readonly recorder: Recorder,
    private readonly nowMs: () => number,
  ) {
    this.flight = new FollowedFlight(nowMs, HISTORY_BYTES);
  }

  take(published: Published): Verdict {
    const entry: Merged = Object.assign(published, { heardMs: published.timeMs, timeMs: this.timeMs() });
    const verdict = this.merger.judge(entry, performance.now());
    if (verdict !== "keep") return verdict;
    if (entry.kind === "status") {
      // The station's own recording may have gaps that this one lacks, and the other way round.
      const { path, sizeBytes } = this.recorder;
      entry.status.recording = { path, sizeBytes, problem: this.problem };
      this.status = entry.status;
      this.isOrphaned = false;
    }
    this.add(entry);
    return verdict;
  }

  stationGone(station: string): void {
    this.merger.forget(station);
  }

  /** Notes what has changed by itself, and syncs the recording. False if that failed. */
  async commit(): Promise<boolean> {
    const nowMs = performance.now();
    if (this.status && !this.isOrphaned && this.merger.present(nowMs).length === 0) {
      this.isOrphaned = true;
      const why = "no station is heard for this aircraft";
      this.note("error", "station-gone", "No station is heard for this aircraft");
      this.add({ kind: "status", timeMs: this.timeMs(), status: { ...this.status, state: "down", why } });
    }
    if (nowMs - this.toldMissing.atMs >= MISSING_EVERY_MS) this.tellMissing();
    if (!this.isDirty) return true;
    this.isDirty = false;
    this.problem = await this.recorder.flush().then(() => undefined, errorText);
    this.isDirty ||= this.problem !== undefined;
    return this.problem === undefined;
  }

  overview(): AircraftOverview {
    const { status, alarms, position, nowMs } = this.flight.state();
    return {
      name: nameOf(this.level),
      path: `aircraft/${encodeURIComponent(this.level)}/`,
      status: this.status ? status : null,
      stations: this.merger.present(performance.now()).map(([name]) => name),
      alarms: alarms.filter((alarm) => isShowing(alarm, nowMs)),
      missing: this.merger.missingCount,
      ...{ position, problem: this.problem },
    };
  }

  close(): Promise<void> {
    this.tellMissing();
    this.flight.close();
    return this.recorder.close();
  }

  private async recall(): Promise<void> {
    const recording = await openRecording(this.recorder.path);
    try {
      for await (const batch of recording.batches()) {
        for (const entry of batch) {
          this.merger.recall(entry);
          this.flight.take(entry);
          if (entry.kind === "status") this.status = entry.status;
        }
      }
    } finally {
      recording.close();
    }
    this.toldMissing.count = this.merger.missingCount;
  }

  private tellMissing(): void {
    const count = this.merger.missingCount;
    if (count !== this.toldMissing.count) {
      if (count === 0) this.note("info", "missing", "No message is missing any more");
      else this.note("warning", "missing", `${count} messages are missing so far: no station has given them`);
    }
    this.toldMissing = { count, atMs: performance.now() };
  }

  private timeMs(): number {
    return Math.max(this.nowMs(), this.recorder.found.endMs);
  }

  private note(level: "info" | "warning" | "error", code: string, text: string): void {
    this.add({ kind: "event", timeMs: this.timeMs(), level, code, text });
  }

  private add(entry: Entry): void {
    // The broker sends no more than its window until this is synced, which bounds the queue.
    this.recorder.append(entry, true);
    this.isDirty = true;
    this.flight.take(entry);
  }
}
