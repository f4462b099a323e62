/** The live part of the terminal: the link's health, and the latest value of each message. */

import { type Catalog, type FieldInfo, levelOf } from "../../shared/messages/catalog.js";
import {
  type Entry,
  isBehind,
  type RawEntry,
  type StationStatus,
  type TelemetryEntry,
  type Values,
} from "../entries/entry.js";
import { unitOf, valueText } from "../entries/value-text.js";
import { Coverage } from "../flight/history/coverage.js";
import { staleAfterMs } from "../flight/staleness.js";
import { printable } from "../printable.js";
import {
  describeAircraft,
  describeEntry,
  describeFigures,
  describePaths,
  describeRecording,
  formatValue,
} from "../station/describe.js";

export type Tone = "plain" | "dim" | "good" | "warn" | "alarm";

/** Text that is kept on one row where it fits. */
export interface Span {
  text: string;
  tone: Tone;
}

interface Latest {
  entry: TelemetryEntry;
  coverage: Coverage;
}

const RAW_SHOWN_MS = 3000;
const MAX_LABEL_WIDTH = 16;
const GAP = "  ";
const COLOURS: Record<Tone, string> = { plain: "0", dim: "2", good: "1;32", warn: "1;33", alarm: "1;31" };
/** Colour is never the only sign of a broken limit. */
const LEVEL_MARKS = { ok: "", warn: "!", alarm: "!!" };

export function paint({ text, tone }: Span, colour: boolean): string {
  return colour && tone !== "plain" ? `\x1b[${COLOURS[tone]}m${printable(text)}\x1b[0m` : printable(text);
}

export class Panel {
  private catalog: Catalog | undefined;
  private readonly latest = new Map<string, Latest>();
  private aircraftName: string | undefined;
  private raw: RawEntry | undefined;
  private rawCount = 0;

  take(entry: Entry): void {
    if (entry.kind === "definitions" && entry.live && entry.catalog.id !== this.catalog?.id) {
      this.catalog = entry.catalog;
      this.latest.clear();
    } else if (entry.kind === "telemetry" && entry.catalogId === this.catalog?.id) {
      const { entry: shown, coverage = new Coverage() } = this.latest.get(entry.name) ?? {};
      if (!entry.present) coverage.add(entry.sampleMs);
      this.latest.set(entry.name, {
        entry: shown?.present && isBehind(entry, shown) ? shown : entry,
        coverage,
      });
    } else if (entry.kind === "aircraft" && entry.aircraft.name !== this.aircraftName) {
      this.aircraftName = entry.aircraft.name;
      this.latest.clear();
    } else if (entry.kind === "raw" && entry.direction === "down") {
      this.raw = entry;
      this.rawCount++;
    }
  }

  /** At most `maxRows` rows, wrapped to `columns`. */
  rows(
    status: StationStatus,
    nowMs: number,
    columns: number,
    maxRows: number,
    position: string[] = [],
  ): Span[][] {
    const rows: Span[][] = [[{ text: "-".repeat(columns), tone: "dim" }], ...statusRows(status, columns)];
    const messages = this.catalog?.messages.filter(({ name }) => this.latest.has(name)) ?? [];
    const labelWidth = Math.min(MAX_LABEL_WIDTH, Math.max(3, ...messages.map(({ name }) => name.length)));
    if (position.length > 0) {
      const tone = status.state === "up" ? "plain" : "warn";
      rows.push(
        ...wrap(
          { text: "position", tone: "dim" },
          position.map((text) => ({ text, tone })),
          columns,
        ),
      );
    }
    for (const { name, fields } of messages) {
      const { entry, coverage } = this.latest.get(name) as Latest;
      const { values, sampleMs } = entry;
      const spans = fields.flatMap((field) => fieldSpans(field, values[field.name]));
      if (nowMs - sampleMs > staleAfterMs(coverage.periodMs, status)) {
        spans.unshift({ text: `(${Math.round((nowMs - sampleMs) / 1000)} s old)`, tone: "warn" });
      }
      rows.push(...wrap({ text: name.padEnd(labelWidth), tone: "dim" }, spans, columns));
    }
    if (this.raw && (!this.catalog || nowMs - this.raw.timeMs < RAW_SHOWN_MS)) {
      const text = `${"raw".padEnd(labelWidth)}${GAP}${this.rawCount} so far; ${describeEntry(this.raw)}`;
      rows.push([{ text, tone: "plain" }]);
    }
    if (rows.length <= maxRows) return rows;
    const more: Span = {
      text: `(${rows.length - maxRows + 1} more rows; /watch NAME shows any message)`,
      tone: "dim",
    };
    return [...rows.slice(0, maxRows - 1), [more]];
  }
}

function statusRows(status: StationStatus, columns: number): Span[][] {
  const { state, why, recording, radio, warnings = [] } = status;
  const { telemetryStalled } = status.link;
  const up = telemetryStalled ? "NO TELEMETRY" : "LINK UP";
  const label = { "no-port": "NO PORT", connecting: "CONNECTING", up, down: "LINK DOWN" }[state];
  const isAlarm = state === "down" || state === "no-port" || telemetryStalled;
  const tone = isAlarm ? "alarm" : state === "up" && !why ? "good" : "warn";
  const figures = describeFigures(status).map((text): Span => ({ text, tone: "plain" }));
  const sentence = (text: string | undefined, textTone: Tone): Span[][] =>
    (text?.match(new RegExp(`\\S.{0,${columns - 1}}(?=\\s|$)|\\S{${columns}}`, "g")) ?? []).map((part) => [
      { text: part, tone: textTone },
    ]);
  return [
    ...wrap({ text: label, tone }, figures, columns),
    ...describePaths(status).flatMap((text) => sentence(text, "dim")),
    ...sentence(describeAircraft(status), "plain"),
    ...sentence(why, "warn"),
    ...warnings.flatMap(({ text }) => sentence(text, "warn")),
    ...sentence(status.link.radio?.takesTurns === false ? radio : undefined, "dim"),
    ...sentence(recording.problem && `NOT RECORDING: ${recording.problem}`, "alarm"),
    [{ text: describeRecording(recording), tone: recording.lossCount ? "warn" : "dim" }],
  ];
}

/** An array has a span for each element, so that a long one wraps between its numbers. */
function fieldSpans(field: FieldInfo, whole: Values[string]): Span[] {
  return [whole].flat().map((value, at, all) => {
    const level = levelOf(field, value);
    let text = typeof value === "number" ? valueText(field, value) : formatValue(value);
    if (field.type === "bytes" && value !== null) text = `${Buffer.byteLength(String(value), "base64")} B`;
    const unit = at === all.length - 1 && whole !== null && unitOf(field) ? ` ${unitOf(field)}` : "";
    return {
      text: `${at === 0 ? `${field.name} ` : ""}${text}${unit}${LEVEL_MARKS[level]}`,
      tone: level === "ok" ? "plain" : level,
    };
  });
}

/** Rows after the first are indented by the label's width. */
function wrap(label: Span, spans: Span[], columns: number): Span[][] {
  const rows = [[label]];
  let width = label.text.length;
  for (const { text, tone } of spans) {
    if (width > label.text.length && width + GAP.length + text.length > columns) {
      rows.push([{ text: " ".repeat(label.text.length), tone: "plain" }]);
      width = label.text.length;
    }
    rows[rows.length - 1].push({ text: GAP + text, tone });
    width += GAP.length + text.length;
  }
  return rows;
}
