/** Notices when two ends get nowhere, as they do when they speak freely on a radio that is deaf. */

/** So much that is no frame, for so long, with nothing new. */
const WRECKAGE = { bytes: 400, ms: 1200 };
/** A direction that owes data has stalled if it gains less than so much in this long, and so many timeouts more. */
const STALL = { bytes: 100, ms: 6000, timeouts: 6 };
/** Longer silence is an outage, which no manner of speaking cures. */
const SILENCE_MS = 4000;

export interface Progress {
  offset: number;
  /** Whether more should have arrived. */
  owed: boolean;
}

export class JamWatch {
  private wreckage = { offset: -1, bytes: 0, sinceMs: 0 };
  private marks: { offset: number; atMs: number }[] = [];
  private heardMs = -Infinity;
  private fromMs = -Infinity;

  /** What came before says nothing. */
  restart(nowMs: number): void {
    this.fromMs = nowMs;
    this.noteStatus();
  }

  /** While statuses come, they tell more than wreckage does. */
  noteStatus(): void {
    this.wreckage.offset = -1;
  }

  noteBytes(nowMs: number): void {
    if (nowMs - this.heardMs > SILENCE_MS) this.restart(nowMs);
    this.heardMs = nowMs;
  }

  /** `offset` is the next downlink byte expected. */
  noteNoise(size: number, offset: number, nowMs: number): void {
    if (offset !== this.wreckage.offset) this.wreckage = { offset, bytes: 0, sinceMs: nowMs };
    this.wreckage.bytes += size;
  }

  isWrecked(offset: number, nowMs: number): boolean {
    const { wreckage } = this;
    return (
      offset === wreckage.offset && wreckage.bytes > WRECKAGE.bytes && nowMs > wreckage.sinceMs + WRECKAGE.ms
    );
  }

  /** Ask often, with the directions always in one order. */
  isStalled(directions: Progress[], timeoutMs: number, nowMs: number): boolean {
    this.marks = directions.map(({ offset, owed }, at) => {
      const mark = this.marks[at];
      return mark && owed && offset < mark.offset + STALL.bytes ? mark : { offset, atMs: nowMs };
    });
    const sinceMs = Math.max(this.fromMs, Math.min(...this.marks.map(({ atMs }) => atMs)));
    return this.heardMs > sinceMs + STALL.ms + STALL.timeouts * timeoutMs;
  }
}
