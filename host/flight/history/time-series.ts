import { setImmediate as nextTurn } from "node:timers/promises";
import type { Range, Series, SeriesWindow } from "../state.js";
import { Coverage } from "./coverage.js";
import { Envelope, emptyRows, type Rows } from "./envelope.js";

const BLOCK_ROWS = 256;
/** A query gives the link its turn after this many cells. */
const CELLS_PER_TURN = 50_000;
/** Roughly what a block's objects and its peaks cost, besides its cells. */
const BLOCK_OVERHEAD_BYTES = 1024;

interface Block extends Range {
  rows: Rows;
  /** How often its samples have been halved. */
  thinned: number;
  /** Its envelope as a single bucket, which stands in for it when a chart is zoomed far out. */
  peaks?: Rows;
}

/** The numbers of one message over time. */
export class TimeSeries {
  readonly coverage = new Coverage();
  sizeBytes = 0;
  private readonly blocks: Block[] = [];

  /** `fields` is the same array for as long as the message's layout is the same. */
  add(timeMs: number, fields: readonly string[], values: ArrayLike<number>): void {
    this.coverage.add(timeMs);
    let block = this.blocks.at(-1);
    if (!block || block.rows.fields !== fields || block.rows.count === BLOCK_ROWS) {
      block = { rows: emptyRows(fields, BLOCK_ROWS), fromMs: timeMs, toMs: timeMs, thinned: 0 };
      this.blocks.push(block);
      this.sizeBytes += sizeOf(block);
    }
    const start = block.rows.count++ * (fields.length + 1);
    block.rows.cells[start] = timeMs;
    block.rows.cells.set(values, start + 1);
    block.fromMs = Math.min(block.fromMs, timeMs);
    block.toMs = Math.max(block.toMs, timeMs);
    block.peaks = undefined;
  }

  /** Merges two of the older blocks into one, keeping their peaks. False when there are too few. */
  thin(): boolean {
    const { blocks } = this;
    // The newest quarter stays exact.
    const older = Math.floor(blocks.length * 0.75);
    if (older < 2) return false;
    const levelAt = (index: number): number => Math.max(blocks[index].thinned, blocks[index + 1].thinned);
    let finest = 0;
    for (let index = 1; index < older - 1; index++) if (levelAt(index) < levelAt(finest)) finest = index;

    const [first, second] = blocks.slice(finest, finest + 2);
    const envelope = new Envelope([...new Set([...first.rows.fields, ...second.rows.fields])]);
    // With the time of each peak, half as many rows take the room of one block.
    const bucketRows = (first.rows.count + second.rows.count) / (BLOCK_ROWS / 4);
    envelope.add(first.rows, (_, row) => Math.floor(row / bucketRows));
    envelope.add(second.rows, (_, row) => Math.floor((first.rows.count + row) / bucketRows));
    const merged: Block = {
      rows: envelope.rows(),
      fromMs: Math.min(first.fromMs, second.fromMs),
      toMs: Math.max(first.toMs, second.toMs),
      thinned: levelAt(finest) + 1,
    };
    blocks.splice(finest, 2, merged);
    this.sizeBytes += sizeOf(merged) - sizeOf(first) - sizeOf(second);
    return true;
  }

  async query(fields: readonly string[], window: SeriesWindow): Promise<Series> {
    const bucketMs = (window.toMs - window.fromMs) / window.buckets;
    // The margin brings in the neighbours that a line needs to reach the chart's edges.
    const marginMs = Math.min(this.coverage.gapMs, window.toMs - window.fromMs);
    const fromMs = window.fromMs - marginMs;
    const toMs = window.toMs + marginMs;
    // Buckets are aligned to the clock, not to the window, so that a scrolling chart does not shimmer.
    const bucketOf = (timeMs: number): number | undefined =>
      timeMs < fromMs || timeMs > toMs ? undefined : Math.floor(timeMs / bucketMs);

    const envelope = new Envelope(fields);
    let cells = 0;
    for (const block of this.blocks.filter((each) => each.toMs >= fromMs && each.fromMs <= toMs)) {
      const fitsOneBucket =
        block.toMs - block.fromMs <= bucketMs && block.fromMs >= fromMs && block.toMs <= toMs;
      cells += fitsOneBucket && block.peaks ? block.peaks.cells.length : block.rows.cells.length;
      envelope.add(fitsOneBucket ? peaksOf(block) : block.rows, bucketOf);
      if (cells < CELLS_PER_TURN) continue;
      cells = 0;
      await nextTurn();
    }
    return this.toSeries(envelope.rows(), bucketMs);
  }

  private toSeries({ fields, count, cells, takenMs }: Required<Rows>, bucketMs: number): Series {
    const timesMs: number[] = [];
    const columns = fields.map((): (number | null)[] => []);
    const offsets = fields.map((): number[] => []);
    for (let row = 0; row < count; row++) {
      const start = row * (fields.length + 1);
      const timeMs = cells[start];
      const previousMs = timesMs.at(-1) ?? timeMs;
      if (timeMs - previousMs > bucketMs && this.coverage.isBroken(previousMs, timeMs)) {
        timesMs.push((previousMs + timeMs) / 2);
        for (const column of columns) column.push(null);
        for (const column of offsets) column.push(0);
      }
      timesMs.push(timeMs);
      for (const [field, column] of columns.entries()) {
        const value = cells[start + 1 + field];
        column.push(Number.isNaN(value) ? null : value);
        offsets[field].push(Math.round((takenMs[start + 1 + field] - timeMs) * 1000) / 1000);
      }
    }
    const byField = <Cell>(lists: Cell[][]): Record<string, Cell[]> =>
      Object.fromEntries(fields.map((field, index) => [field, lists[index]]));
    const offsetsMs = offsets.some((column) => column.some(Boolean)) && byField(offsets);
    return { timesMs, values: byField(columns), ...(offsetsMs && { offsetsMs }) };
  }
}

function sizeOf({ rows }: Block): number {
  return rows.cells.byteLength + (rows.takenMs?.byteLength ?? 0) + BLOCK_OVERHEAD_BYTES;
}

function peaksOf(block: Block): Rows {
  if (!block.peaks) {
    const envelope = new Envelope(block.rows.fields);
    envelope.add(block.rows, () => 0);
    block.peaks = envelope.rows();
  }
  return block.peaks;
}
