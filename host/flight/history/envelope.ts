/** Rows of numbers, end to end. Each is a sample time and then one value a field, NaN where there is none. */
export interface Rows {
  fields: readonly string[];
  count: number;
  cells: Float64Array;
  /** Where a row stands for several samples: when each of its cells was taken. */
  takenMs?: Float64Array;
}

export function emptyRows(fields: readonly string[], capacity: number): Rows {
  return { fields, count: 0, cells: new Float64Array(capacity * (fields.length + 1)) };
}

interface Bucket {
  firstMs: number;
  lastMs: number;
  /** For each field: its least value and when, then its greatest value and when. */
  peaks: number[];
}

/**
 * Reduces each bucket of rows to two, which hold every field's least and greatest value in the order they
 * came. Unlike an average or every n-th row, this never hides a spike. Rows may be added in any order.
 */
export class Envelope {
  private readonly buckets = new Map<number, Bucket>();

  constructor(private readonly fields: readonly string[]) {}

  /** `bucketOf` returns undefined to leave a row out. */
  add(rows: Rows, bucketOf: (timeMs: number, row: number) => number | undefined): void {
    const { cells, takenMs } = rows;
    const columns = this.fields.map((field) => rows.fields.indexOf(field) + 1);
    for (let row = 0; row < rows.count; row++) {
      const start = row * (rows.fields.length + 1);
      const timeMs = cells[start];
      const key = bucketOf(timeMs, row);
      if (key === undefined) continue;
      const peaks = this.widen(key, timeMs);
      for (let field = 0; field < columns.length; field++) {
        if (columns[field] === 0) continue;
        const value = cells[start + columns[field]];
        const whenMs = takenMs ? takenMs[start + columns[field]] : timeMs;
        const at = field * 4;
        if (value < peaks[at]) {
          peaks[at] = value;
          peaks[at + 1] = whenMs;
        }
        if (value >= peaks[at + 2]) {
          peaks[at + 2] = value;
          peaks[at + 3] = whenMs;
        }
      }
    }
  }

  /** In the order of the buckets' keys. A bucket of one or two rows comes out as it went in. */
  rows(): Required<Rows> {
    const buckets = [...this.buckets].sort(([a], [b]) => a - b).map(([, bucket]) => bucket);
    const empty = emptyRows(this.fields, buckets.length * 2);
    const rows = { ...empty, takenMs: empty.cells.slice() };
    for (const { firstMs, lastMs, peaks } of buckets) {
      appendPeaks(rows, firstMs, peaks, true);
      if (lastMs > firstMs) appendPeaks(rows, lastMs, peaks, false);
    }
    return rows;
  }

  private widen(key: number, timeMs: number): number[] {
    let bucket = this.buckets.get(key);
    if (!bucket) {
      const peaks: number[] = [];
      for (const _ of this.fields) peaks.push(Infinity, 0, -Infinity, 0);
      bucket = { firstMs: timeMs, lastMs: timeMs, peaks };
      this.buckets.set(key, bucket);
    }
    bucket.firstMs = Math.min(bucket.firstMs, timeMs);
    bucket.lastMs = Math.max(bucket.lastMs, timeMs);
    return bucket.peaks;
  }
}

function appendPeaks(rows: Required<Rows>, timeMs: number, peaks: number[], earlier: boolean): void {
  let cell = rows.count++ * (rows.fields.length + 1);
  rows.cells[cell++] = timeMs;
  for (let at = 0; at < peaks.length; at += 4) {
    const leastCameFirst = peaks[at + 1] <= peaks[at + 3];
    const peak = leastCameFirst === earlier ? at : at + 2;
    const isThere = Number.isFinite(peaks[peak]);
    rows.takenMs[cell] = isThere ? peaks[peak + 1] : timeMs;
    rows.cells[cell++] = isThere ? peaks[peak] : Number.NaN;
  }
}
