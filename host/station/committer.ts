/**
 * Records entries, syncs them in groups, and lets the link acknowledge each group once it is on disk. One sync
 * runs at a time, so a slow disk makes the groups larger instead of the link slower.
 */

import { isUrgent } from "../../shared/gdp/urgent-format.js";
import { type Entry, identityOf, type StationStatus } from "../entries/entry.js";
import { errorText } from "../errors.js";
import type { Recorder } from "../record/recorder.js";
import type { Clock } from "../transport/clock.js";
import { diskEvent, type StationEvent } from "./events.js";

/** A group that holds back this share of its backlog does not stall the aircraft. */
const GROUP_SHARE = 1 / 4;
const MAX_GROUP_MS = 50;
/** For entries that no acknowledgement waits for. */
const UNHURRIED_MS = 250;
/** Entries that are synced with the next group, although no acknowledgement waits for them. */
const SYNCED_KINDS: ReadonlySet<Entry["kind"]> = new Set(["command", "loss", "marker"]);
const RETRY_MS = 500;
const PLACE_CHECK_MS = 500;
const BITS_PER_BYTE = 10;

export interface Commit {
  /** A time at which the aircraft had nothing left to send. -Infinity if none is known. */
  drainedAtMs: number;
  /** Lets the link acknowledge what had arrived when the sync began. */
  acknowledge(): void;
}

interface CommitterOptions {
  clock: Clock;
  /** Nothing waits for a listener's disk. */
  listening: boolean;
  /** Called as a sync begins. Undefined if it will not hold all that has arrived. */
  begin(): Commit | undefined;
  tell(event: StationEvent): void;
}

export class Committer {
  lossCount: number;
  /** Why the recording cannot be written, while it cannot. */
  private problem: string | undefined;
  private lastSampleMs = 0;
  private completeUpToMs = 0;
  private groupMs = MAX_GROUP_MS;
  private dueMs = Infinity;
  private lastStartMs = -Infinity;
  private placeCheckedMs = -Infinity;
  private cancelTimer: (() => void) | undefined;
  private syncing: Promise<void> | undefined;
  private stopped = false;

  constructor(
    private readonly recorder: Recorder,
    private readonly options: CommitterOptions,
  ) {
    this.lossCount = recorder.found.lossCount;
  }

  get status(): StationStatus["recording"] {
    const { path, sizeBytes } = this.recorder;
    const [completeUpToMs, lossCount] = [this.completeUpToMs || undefined, this.lossCount || undefined];
    return { path, sizeBytes, problem: this.problem, completeUpToMs, lossCount };
  }

  append(entry: Entry): void {
    const id = identityOf(entry);
    const isGuaranteed = id !== undefined;
    this.recorder.append(entry, isGuaranteed && !this.options.listening);
    // An urgent sample passes older ones, so it says nothing of how far the rest has come.
    if (isGuaranteed && !isUrgent(id.stream) && entry.kind === "telemetry" && entry.placed !== false)
      this.lastSampleMs = entry.sampleMs;
    if (entry.kind === "loss") this.lossCount++;
    const isPrompt = isGuaranteed || SYNCED_KINDS.has(entry.kind);
    const dueMs = this.lastStartMs + (this.problem ? RETRY_MS : isPrompt ? this.groupMs : UNHURRIED_MS);
    if (dueMs >= this.dueMs) return;
    this.dueMs = dueMs;
    this.schedule();
  }

  /** Sizes the groups for an aircraft's backlog. Without one, nothing waits for them. */
  fitBacklog(baud: number, backlogBytes = Infinity): void {
    const lineMs = (1000 * backlogBytes * BITS_PER_BYTE) / baud;
    this.groupMs = Math.min(MAX_GROUP_MS, GROUP_SHARE * lineMs);
  }

  /** What was complete of one aircraft's telemetry says nothing of the next one's. */
  beginAircraft(): void {
    this.lastSampleMs = this.completeUpToMs = 0;
  }

  /** Syncs and acknowledges one last time. */
  async stop(): Promise<void> {
    this.stopped = true;
    this.cancelTimer?.();
    await this.syncing;
    await this.sync();
  }

  private schedule(): void {
    const { clock } = this.options;
    if (this.syncing || this.stopped || this.dueMs === Infinity) return;
    this.cancelTimer?.();
    this.cancelTimer = clock.after(Math.max(0, this.dueMs - clock.nowMs()), () => {
      this.syncing = this.sync().finally(() => {
        this.syncing = undefined;
        this.schedule();
      });
    });
  }

  private async sync(): Promise<void> {
    const { recorder, lastSampleMs } = this;
    const { clock, listening, begin, tell } = this.options;
    this.dueMs = Infinity;
    this.lastStartMs = clock.nowMs();
    const commit = begin();
    const checksPlace = this.lastStartMs - this.placeCheckedMs >= PLACE_CHECK_MS;
    if (checksPlace) this.placeCheckedMs = this.lastStartMs;
    // A simulation's disk takes no time, or no seed would repeat a flight.
    const problem = clock.virtual
      ? undefined
      : await recorder.flush(checksPlace).then(() => undefined, errorText);
    if (problem) this.dueMs = this.lastStartMs + RETRY_MS;
    else if (commit) {
      this.completeUpToMs = Math.max(this.completeUpToMs, lastSampleMs, commit.drainedAtMs);
      commit.acknowledge();
    }
    if (problem === this.problem) return;
    this.problem = problem;
    tell(diskEvent(problem, recorder.droppedCount, listening));
    if (!problem) recorder.droppedCount = 0;
  }
}
