/**
 * Where a station's entries go: first to the recorder, and then to the listeners. It also knows how much of
 * the flight is on disk, and tells what befalls the recording.
 */

import type { EventEmitter } from "node:events";
import { isUrgent } from "../../shared/gdp/urgent-format.js";
import type { SessionInfo } from "../../shared/types.js";
import { type Entry, identityOf, isPresent, type StationStatus } from "../entries/entry.js";
import { errorText } from "../errors.js";
import type { FlightEvents } from "../flight/flight.js";
import type { Recorder } from "../record/recorder.js";
import type { Clock } from "../transport/clock.js";
import { Committer } from "./committer.js";
import { diskEvent, incidentEvent, type StationEvent } from "./events.js";

/** Entries that are synced with the next group, although no acknowledgement waits for them. */
const SYNCED_KINDS: ReadonlySet<Entry["kind"]> = new Set(["command", "loss", "marker"]);

export interface Commit {
  /** A time at which the aircraft had nothing left to send, if that is known. */
  drainedAtMs: number | undefined;
  /** Lets the link acknowledge what had arrived when the sync began. */
  acknowledge(): void;
}

export interface EntrySinkOptions {
  recorder: Recorder;
  clock: Clock;
  baud: number;
  /** Nothing waits for a listener's disk. */
  listening: boolean;
  /** On the clock of the entries. */
  nowMs(): number;
  emitter: EventEmitter<FlightEvents>;
  /** Called as a sync begins. Undefined if it will not hold all that has arrived. */
  beginCommit(): Commit | undefined;
}

export class EntrySink {
  private readonly committer: Committer;
  private lastSampleMs = 0;
  private completeUpToMs = 0;
  lossCount: number;
  private listenerFailed = false;

  constructor(private readonly options: EntrySinkOptions) {
    const { recorder, clock, baud, listening } = options;
    this.lossCount = recorder.found.lossCount;
    this.committer = new Committer({
      ...{ recorder, clock, baud },
      begin: () => this.beginCommit(),
      onChange: () => {
        this.tell(diskEvent(this.committer.problem, recorder.droppedCount, listening));
        if (!this.committer.problem) recorder.droppedCount = 0;
      },
    });
  }

  get status(): StationStatus["recording"] {
    const { path, sizeBytes } = this.options.recorder;
    const [completeUpToMs, lossCount] = [this.completeUpToMs || undefined, this.lossCount || undefined];
    return { path, sizeBytes, problem: this.committer.problem, completeUpToMs, lossCount };
  }

  /** A sample of the present is only passed on. */
  add(entry: Entry): void {
    if (this.options.recorder.closed) return;
    if (!isPresent(entry)) this.record(entry);
    this.emit(entry);
  }

  private record(entry: Entry): void {
    const { recorder, listening } = this.options;
    const id = identityOf(entry);
    const isGuaranteed = id !== undefined;
    recorder.append(entry, isGuaranteed && !listening);
    // An urgent sample passes older ones, so it says nothing of how far the rest has come.
    if (isGuaranteed && !isUrgent(id.stream) && entry.kind === "telemetry" && entry.placed !== false)
      this.lastSampleMs = entry.sampleMs;
    if (entry.kind === "loss") this.lossCount++;
    this.committer.request(isGuaranteed || SYNCED_KINDS.has(entry.kind));
  }

  private emit(entry: Entry): void {
    const { emitter } = this.options;
    for (const listener of emitter.rawListeners(isPresent(entry) ? "present" : "entry")) {
      try {
        (listener as (entry: Entry) => void).call(emitter, entry);
      } catch (error) {
        // A fault in a display must not end a flight's recording.
        if (this.listenerFailed) continue;
        this.listenerFailed = true;
        const text = `A listener failed, and may miss entries: ${errorText(error)}`;
        this.tell({ level: "error", code: "listener-failed", text });
      }
    }
  }

  tell({ level, code, text }: StationEvent): void {
    this.add({ kind: "event", timeMs: this.options.nowMs(), level, code, text });
  }

  tellIncidents(): void {
    for (const incident of this.options.recorder.incidents.splice(0)) this.tell(incidentEvent(incident));
  }

  beginSession({ backlogBytes }: SessionInfo): void {
    this.committer.fitBacklog(backlogBytes);
  }

  /** What was complete of one aircraft's telemetry says nothing of the next one's. */
  beginAircraft(): void {
    this.lastSampleMs = 0;
    this.completeUpToMs = 0;
  }

  /** Syncs and acknowledges one last time. */
  async stop(): Promise<void> {
    await this.committer.stop();
    this.tellIncidents();
  }

  private beginCommit(): () => void {
    const commit = this.options.beginCommit();
    if (!commit) return () => {};
    const completeMs = Math.max(this.lastSampleMs, commit.drainedAtMs ?? 0);
    return () => {
      this.completeUpToMs = Math.max(this.completeUpToMs, completeMs);
      commit.acknowledge();
    };
  }
}
