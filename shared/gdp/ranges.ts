/** The offsets from `start` up to, not including, `end`. */
export interface Range {
  start: number;
  end: number;
}

/** What is left of `ranges` without the bytes from `start` up to `end`. The parts keep their other fields. */
export function without<T extends Range>(ranges: T[], start: number, end: number): T[] {
  const left: T[] = [];
  for (const range of ranges) {
    if (range.start >= end || range.end <= start) left.push(range);
    else {
      if (range.start < start) left.push({ ...range, end: start });
      if (range.end > end) left.push({ ...range, start: end });
    }
  }
  return left;
}

const RECUT_EVERY = 6;

/**
 * Says when a resend should be cut another way. One frame with parity in 65,536 also reads as a frame with more, and
 * then fails its check however often the same bytes are sent.
 */
export class Resegmenter {
  private start = -1;
  private tries = 0;

  isDue(start: number): boolean {
    this.tries = start === this.start ? this.tries + 1 : 1;
    this.start = start;
    return this.tries % RECUT_EVERY === 0;
  }
}
