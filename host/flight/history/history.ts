import type { MessageInfo } from "../../../shared/messages/catalog.js";
import { getOrAdd, memoised } from "../../collections.js";
import { columnsOf, columnValue } from "../../entries/charted.js";
import { hasTrueSpacing, type TelemetryEntry } from "../../entries/entry.js";
import type { Reading, Series, SeriesWindow } from "../state.js";
import { TimeSeries } from "./time-series.js";

const DEFAULT_BUDGET_BYTES = 48 * 1024 * 1024;
const MAX_MESSAGES = 256;

/** `row` is filled anew for each sample. */
const layoutOf = memoised((message: MessageInfo) => {
  const columns = message.fields.flatMap(columnsOf);
  return { columns, names: columns.map(({ name }) => name), row: new Float64Array(columns.length) };
});

/** Every plottable value of a flight, by sample time. Over its budget, it thins old samples to their peaks. */
export class History {
  /** The time of the earliest sample. */
  startMs = Infinity;
  sizeBytes = 0;
  private readonly byMessage = new Map<string, TimeSeries>();

  constructor(private readonly budgetBytes = DEFAULT_BUDGET_BYTES) {}

  add(entry: TelemetryEntry, message: MessageInfo | undefined): void {
    if (!message || !hasTrueSpacing(entry)) return;
    if (this.byMessage.size >= MAX_MESSAGES && !this.byMessage.has(entry.name)) return;
    const series = getOrAdd(this.byMessage, entry.name, () => new TimeSeries());
    const { columns, names, row } = layoutOf(message);
    for (let at = 0; at < row.length; at++) row[at] = columnValue(columns[at], entry.values);
    this.sizeBytes -= series.sizeBytes;
    series.add(entry.sampleMs, names, row);
    this.sizeBytes += series.sizeBytes;
    this.startMs = Math.min(this.startMs, entry.sampleMs);
    while (this.sizeBytes > this.budgetBytes) {
      const largest = [...this.byMessage.values()].reduce((a, b) => (b.sizeBytes > a.sizeBytes ? b : a));
      const beforeBytes = largest.sizeBytes;
      if (!largest.thin()) break;
      this.sizeBytes += largest.sizeBytes - beforeBytes;
    }
  }

  /** A message or field that has no samples gives empty columns or nulls. */
  query(message: string, fields: readonly string[], window: SeriesWindow): Promise<Series> {
    return (this.byMessage.get(message) ?? new TimeSeries()).query(fields, window);
  }

  withPeriods(readings: Readonly<Record<string, Reading>>): Record<string, Reading> {
    return Object.fromEntries(
      Object.entries(readings).map(([name, reading]) => {
        const { periodMs, isPeriodic } = this.byMessage.get(name)?.coverage ?? {};
        return [name, { ...reading, periodMs, isPeriodic }];
      }),
    );
  }
}
