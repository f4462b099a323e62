import type { MessageInfo } from "../../../shared/messages/catalog.js";
import { type Column, columnsOf, columnValue } from "../../entries/charted.js";
import { hasTrueSpacing, type TelemetryEntry } from "../../entries/entry.js";
import type { Reading, Series, SeriesWindow } from "../state.js";
import { Track } from "./track.js";

const DEFAULT_BUDGET_BYTES = 48 * 1024 * 1024;
const MAX_TRACKS = 256;

interface Layout {
  columns: Column[];
  names: string[];
  /** Filled anew for each sample. */
  row: Float64Array;
}

/** Every plottable value of a flight, by sample time. Over its budget, it thins old samples to their peaks. */
export class History {
  /** The time of the earliest sample. */
  startMs = Infinity;
  sizeBytes = 0;
  private readonly tracks = new Map<string, Track>();
  private readonly layouts = new WeakMap<MessageInfo, Layout>();

  constructor(private readonly budgetBytes = DEFAULT_BUDGET_BYTES) {}

  add(entry: TelemetryEntry, message: MessageInfo | undefined): void {
    if (!message || !hasTrueSpacing(entry)) return;
    let track = this.tracks.get(entry.name);
    if (!track) {
      if (this.tracks.size >= MAX_TRACKS) return;
      track = new Track();
      this.tracks.set(entry.name, track);
    }
    const { columns, names, row } = this.layoutOf(message);
    for (let at = 0; at < row.length; at++) row[at] = columnValue(columns[at], entry.values);
    this.sizeBytes -= track.sizeBytes;
    track.add(entry.sampleMs, names, row);
    this.sizeBytes += track.sizeBytes;
    this.startMs = Math.min(this.startMs, entry.sampleMs);
    while (this.sizeBytes > this.budgetBytes) {
      const largest = [...this.tracks.values()].reduce((a, b) => (b.sizeBytes > a.sizeBytes ? b : a));
      const beforeBytes = largest.sizeBytes;
      if (!largest.thin()) break;
      this.sizeBytes += largest.sizeBytes - beforeBytes;
    }
  }

  /** A message or field that has no samples gives empty columns or nulls. */
  query(message: string, fields: readonly string[], window: SeriesWindow): Promise<Series> {
    return (this.tracks.get(message) ?? new Track()).query(fields, window);
  }

  withPeriods(readings: Readonly<Record<string, Reading>>): Record<string, Reading> {
    return Object.fromEntries(
      Object.entries(readings).map(([name, reading]) => {
        const { periodMs, isPeriodic } = this.tracks.get(name)?.coverage ?? {};
        return [name, { ...reading, periodMs, isPeriodic }];
      }),
    );
  }

  private layoutOf(message: MessageInfo): Layout {
    let layout = this.layouts.get(message);
    if (!layout) {
      const columns = message.fields.flatMap(columnsOf);
      layout = {
        columns,
        names: columns.map((column) => column.name),
        row: new Float64Array(columns.length),
      };
      this.layouts.set(message, layout);
    }
    return layout;
  }
}
