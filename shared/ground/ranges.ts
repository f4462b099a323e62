import type { Range } from "./frames.js";

/** What is left of `ranges` without the bytes from `start` up to `end`. The parts keep their other fields. */
export function without<T extends Range>(ranges: T[], start: number, end: number): T[] {
  if (!ranges.some((range) => range.start < end && range.end > start)) return ranges;
  return ranges.flatMap((range) => {
    if (range.start >= end || range.end <= start) return [range];
    const parts: T[] = [];
    if (range.start < start) parts.push({ ...range, end: start });
    if (range.end > end) parts.push({ ...range, start: end });
    return parts;
  });
}
