/** Places the board's times on the host's clock. */

/** A board without a crystal may run 15% off. A steeper line is an accident of too few samples. */
const MAX_DRIFT = 0.18;
const MIN_SPAN_FOR_DRIFT_MS = 2000;

export interface ClockSample {
  boardMs: number;
  /** When the host heard that the board's clock read so. */
  heardMs: number;
}

/**
 * A report can be heard late but never early, so the truth lies under all the samples. Of the lines
 * under them, this takes the nearest: the edge of their lower convex hull that spans their middle.
 */
export function fitBoardClock(samples: readonly ClockSample[]): (boardMs: number) => number {
  const slopeOf = (a: ClockSample, b: ClockSample): number =>
    (b.heardMs - a.heardMs) / (b.boardMs - a.boardMs);
  const hull: ClockSample[] = [];
  for (const sample of samples) {
    if (sample.boardMs <= (hull.at(-1)?.boardMs ?? -Infinity)) continue;
    while (hull.length >= 2) {
      const [before, last] = hull.slice(-2);
      if (slopeOf(before, last) < slopeOf(before, sample)) break;
      hull.pop();
    }
    hull.push(sample);
  }
  const firstMs = hull[0].boardMs;
  const lastMs = hull[hull.length - 1].boardMs;
  let slope = 1;
  if (lastMs - firstMs >= MIN_SPAN_FOR_DRIFT_MS) {
    const right = hull.findIndex(({ boardMs }) => boardMs > (firstMs + lastMs) / 2);
    slope = Math.min(1 + MAX_DRIFT, Math.max(1 - MAX_DRIFT, slopeOf(hull[right - 1], hull[right])));
  }
  const offsetMs = hull.reduce((least, at) => Math.min(least, at.heardMs - slope * at.boardMs), Infinity);
  return (boardMs) => offsetMs + slope * boardMs;
}
