import type { MessageInfo } from "../../../shared/messages/catalog.js";
import type { TelemetryEntry } from "../../record/entry.js";
import { type Column, columnsOf, columnValue } from "../charted.js";
import type { Reading, Series, SeriesWindow } from "../protocol.js";
import { Track } from "./track.js";

const DEFAULT_BUDGET_BYTES = 48 * 1024 * 1024;
const MAX_TRACKS = 256;

/** Every plottable value of a flight, by sample time. Over its budget, it thins old samples to their peaks. */
export class History {
  /** The time of the earliest sample. */
  startMs = Infinity;
  sizeBytes = 0;
  private readonly tracks = new Map<string, Track>();
  private readonly layouts = new WeakMap<MessageInfo, { columns: Column[]; names: string[] }>();

  constructor(private readonly budgetBytes = DEFAULT_BUDGET_BYTES) {}

  add(entry: TelemetryEntry, message: MessageInfo | undefined): void {
    if (!message || entry.placed === false) return;
    let track = this.tracks.get(entry.name);
    if (!track) {
      if (this.tracks.size >= MAX_TRACKS) return;
      track = new Track();
      this.tracks.set(entry.name, track);
    }
    const { columns, names } = this.layoutOf(message);
    const values = columns.map((column) => columnValue(column, entry.values));
    this.resize(track, () => track.add(entry.sampleMs, names, values));
    this.startMs = Math.min(this.startMs, entry.sampleMs);
    while (this.sizeBytes > this.budgetBytes) {
      const largest = [...this.tracks.values()].reduce((a, b) => (b.sizeBytes > a.sizeBytes ? b : a));
      if (!this.resize(largest, () => largest.thin())) break;
    }
  }

  /** A message or field that has no samples gives empty columns or nulls. */
  query(message: string, fields: readonly string[], window: SeriesWindow): Promise<Series> {
    return (this.tracks.get(message) ?? new Track()).query(fields, window);
  }

  withPeriods(readings: Readonly<Record<string, Reading>>): Record<string, Reading> {
    return Object.fromEntries(
      Object.entries(readings).map(([name, reading]) => [
        name,
        { ...reading, periodMs: this.tracks.get(name)?.coverage.periodMs },
      ]),
    );
  }

  private resize<Result>(track: Track, change: () => Result): Result {
    const beforeBytes = track.sizeBytes;
    const result = change();
    this.sizeBytes += track.sizeBytes - beforeBytes;
    return result;
  }

  private layoutOf(message: MessageInfo): { columns: Column[]; names: string[] } {
    let layout = this.layouts.get(message);
    if (!layout) {
      const columns = message.fields.flatMap(columnsOf);
      layout = { columns, names: columns.map((column) => column.name) };
      this.layouts.set(message, layout);
    }
    return layout;
  }
}
