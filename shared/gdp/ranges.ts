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
