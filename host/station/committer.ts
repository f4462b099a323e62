/**
 * Syncs the recording in groups, and lets the link acknowledge each group once it is on disk. One sync runs
 * at a time, so a slow disk makes the groups larger instead of the link slower.
 */

import { errorText } from "../errors.js";
import type { Recorder } from "../record/recorder.js";
import type { Clock } from "../transport/clock.js";

/** A group that holds back this share of its backlog does not stall the aircraft. */
const GROUP_SHARE = 1 / 4;
const MAX_GROUP_MS = 50;
/** For entries that no acknowledgement waits for. */
const UNHURRIED_MS = 250;
const RETRY_MS = 500;
const PLACE_CHECK_MS = 500;
const BITS_PER_BYTE = 10;

export interface CommitterOptions {
  recorder: Recorder;
  clock: Clock;
  baud: number;
  /** Called as a sync begins. What it returns is called once that sync has succeeded. */
  begin(): () => void;
  /** `problem` has changed. */
  onChange(): void;
}

export class Committer {
  /** Why the recording cannot be written, while it cannot. */
  problem: string | undefined;
  private groupMs = MAX_GROUP_MS;
  private dueMs = Number.POSITIVE_INFINITY;
  private lastStartMs = Number.NEGATIVE_INFINITY;
  private placeCheckedMs = Number.NEGATIVE_INFINITY;
  private cancelTimer: (() => void) | undefined;
  private syncing: Promise<void> | undefined;
  private stopped = false;

  constructor(private readonly options: CommitterOptions) {}

  /** Sizes the groups for an aircraft's backlog. Without one, nothing waits for them. */
  fitBacklog(backlogBytes = Infinity): void {
    const lineMs = (1000 * backlogBytes * BITS_PER_BYTE) / this.options.baud;
    this.groupMs = Math.min(MAX_GROUP_MS, GROUP_SHARE * lineMs);
  }

  /** Asks for a sync: with the next group if `urgent`, and else before long. */
  request(urgent: boolean): void {
    const waitMs = this.problem ? RETRY_MS : urgent ? this.groupMs : UNHURRIED_MS;
    if (this.lastStartMs + waitMs >= this.dueMs) return;
    this.dueMs = this.lastStartMs + waitMs;
    this.schedule();
  }

  /** Syncs one last time. */
  async stop(): Promise<void> {
    this.stopped = true;
    this.cancelTimer?.();
    await this.syncing;
    await this.sync();
  }

  private schedule(): void {
    const { clock } = this.options;
    if (this.syncing || this.stopped || this.dueMs === Number.POSITIVE_INFINITY) return;
    this.cancelTimer?.();
    this.cancelTimer = clock.after(Math.max(0, this.dueMs - clock.nowMs()), () => {
      this.syncing = this.sync().finally(() => {
        this.syncing = undefined;
        this.schedule();
      });
    });
  }

  private async sync(): Promise<void> {
    const { recorder, clock, begin, onChange } = this.options;
    this.dueMs = Number.POSITIVE_INFINITY;
    this.lastStartMs = clock.nowMs();
    const commit = begin();
    const checksPlace = this.lastStartMs - this.placeCheckedMs >= PLACE_CHECK_MS;
    if (checksPlace) this.placeCheckedMs = this.lastStartMs;
    // A simulation's disk takes no time, or no seed would repeat a flight.
    const problem = clock.virtual
      ? undefined
      : await recorder.flush(checksPlace).then(() => undefined, errorText);
    if (problem) this.dueMs = this.lastStartMs + RETRY_MS;
    else commit();
    if (problem === this.problem) return;
    this.problem = problem;
    onChange();
  }
}
