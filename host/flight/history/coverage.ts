import { countLeading } from "../../collections.js";
import type { Range } from "../state.js";

/** Samples are apart by a gap when the time between them is over this many periods, and over the floor. */
const GAP_PERIODS = 3.5;
const GAP_FLOOR_MS = 750;
const INTERVALS_KEPT = 15;
const LEAST_USUAL_INTERVALS = 4;
const USUAL_SHARE = 0.6;
const MAX_RUNS = 4096;

/** When one message was being sampled: its usual period, and the unbroken runs between its gaps. */
export class Coverage {
  /** The median of the last few intervals, so that one outage does not move it. */
  periodMs: number | undefined;
  private readonly intervals: number[] = [];
  private previousMs: number | undefined;
  private runs: Range[] = [];

  get gapMs(): number {
    return Math.max(GAP_FLOOR_MS, GAP_PERIODS * (this.periodMs ?? 0));
  }

  /** Whether it comes by the clock. One that comes when something happens cannot be said to have stopped. */
  get isPeriodic(): boolean {
    const { intervals, periodMs = 0 } = this;
    const usual = intervals.filter((ms) => Math.abs(ms - periodMs) <= periodMs / 2).length;
    return usual >= LEAST_USUAL_INTERVALS && usual > intervals.length * USUAL_SHARE;
  }

  add(timeMs: number): void {
    this.learnPeriod(timeMs);
    const { runs, gapMs } = this;
    const next = this.firstRunAfter(timeMs);
    const before: Range | undefined = runs[next - 1];
    const after: Range | undefined = runs[next];
    const joinsBefore = before && timeMs - before.toMs <= gapMs;
    const joinsAfter = after && after.fromMs - timeMs <= gapMs;
    if (joinsBefore && joinsAfter) runs.splice(next - 1, 2, { fromMs: before.fromMs, toMs: after.toMs });
    else if (joinsBefore) before.toMs = Math.max(before.toMs, timeMs);
    else if (joinsAfter) after.fromMs = timeMs;
    else runs.splice(next, 0, { fromMs: timeMs, toMs: timeMs });
    if (runs.length > MAX_RUNS) this.forgetShortestGaps();
  }

  /** Whether a gap lies between two sample times. */
  isBroken(earlierMs: number, laterMs: number): boolean {
    return this.firstRunAfter(earlierMs) !== this.firstRunAfter(laterMs);
  }

  private learnPeriod(timeMs: number): void {
    const intervalMs = timeMs - (this.previousMs ?? timeMs);
    this.previousMs = timeMs;
    if (intervalMs <= 0) return;
    const { intervals } = this;
    if (intervals.push(intervalMs) > INTERVALS_KEPT) intervals.shift();
    if (this.periodMs !== undefined && Math.abs(intervalMs - this.periodMs) < this.periodMs / 4) return;
    this.periodMs = intervals.toSorted((a, b) => a - b)[(intervals.length - 1) >> 1];
  }

  private firstRunAfter(timeMs: number): number {
    return countLeading(this.runs.length, (index) => this.runs[index].fromMs <= timeMs);
  }

  private forgetShortestGaps(): void {
    const gaps = this.runs.slice(1).map((run, index) => ({ run, ms: run.fromMs - this.runs[index].toMs }));
    const longest = gaps.sort((a, b) => a.ms - b.ms).slice(MAX_RUNS / 4);
    const startsAfterGap = new Set(longest.map((gap) => gap.run));
    const kept: Range[] = [];
    for (const run of this.runs) {
      if (kept.length === 0 || startsAfterGap.has(run)) kept.push(run);
      else kept[kept.length - 1].toMs = run.toMs;
    }
    this.runs = kept;
  }
}
