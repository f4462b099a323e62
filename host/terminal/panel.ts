/** The live part of the terminal: the link's health, and the latest value of each message. */

import { type Catalog, decimalsOf, type FieldInfo, levelOf } from "../../shared/messages/catalog.js";
import type { Entry, RawEntry, StationStatus, TelemetryEntry, Values } from "../record/entry.js";
import { describeEntry, describeFigures, describeRecording, formatValue } from "../station/describe.js";
import { printable } from "./printable.js";

export type Tone = "plain" | "dim" | "good" | "warn" | "alarm";

/** Text that is kept on one row where it fits. */
export interface Span {
  text: string;
  tone: Tone;
}

const STALE_MS = 3000;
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
  private readonly latest = new Map<string, TelemetryEntry>();
  private raw: RawEntry | undefined;
  private rawCount = 0;

  take(entry: Entry): void {
    if (entry.kind === "definitions" && entry.live && entry.catalog.id !== this.catalog?.id) {
      this.catalog = entry.catalog;
      this.latest.clear();
    } else if (entry.kind === "telemetry" && entry.catalogId === this.catalog?.id) {
      this.latest.set(entry.name, entry);
    } else if (entry.kind === "raw" && entry.direction === "down") {
      this.raw = entry;
      this.rawCount++;
    }
  }

  /** At most `maxRows` rows, wrapped to `columns`. */
  rows(status: StationStatus, nowMs: number, columns: number, maxRows: number): Span[][] {
    const rows: Span[][] = [[{ text: "-".repeat(columns), tone: "dim" }], ...statusRows(status, columns)];
    const messages = this.catalog?.messages.filter(({ name }) => this.latest.has(name)) ?? [];
    const labelWidth = Math.min(MAX_LABEL_WIDTH, Math.max(3, ...messages.map(({ name }) => name.length)));
    for (const { name, fields } of messages) {
      const { values, sampleMs } = this.latest.get(name) as TelemetryEntry;
      const spans = fields.map((field) => fieldSpan(field, values[field.name]));
      if (nowMs - sampleMs > STALE_MS) {
        spans.unshift({ text: `(${Math.round((nowMs - sampleMs) / 1000)} s old)`, tone: "warn" });
      }
      rows.push(...wrap({ text: name.padEnd(labelWidth), tone: "dim" }, spans, columns));
    }
    if (this.raw && (!this.catalog || nowMs - this.raw.timeMs < STALE_MS)) {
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
  const { state, why, recording } = status;
  const label = { "no-port": "NO PORT", connecting: "CONNECTING", up: "LINK UP", down: "LINK DOWN" }[state];
  const tone = state === "up" && !why ? "good" : state === "down" || state === "no-port" ? "alarm" : "warn";
  const figures = describeFigures(status).map((text): Span => ({ text, tone: "plain" }));
  const sentence = (text: string | undefined, textTone: Tone): Span[][] =>
    (text?.match(new RegExp(`\\S.{0,${columns - 1}}(?=\\s|$)|\\S{${columns}}`, "g")) ?? []).map((part) => [
      { text: part, tone: textTone },
    ]);
  return [
    ...wrap({ text: label, tone }, figures, columns),
    ...sentence(why, "warn"),
    ...sentence(recording.problem && `NOT RECORDING: ${recording.problem}`, "alarm"),
    [{ text: describeRecording(recording), tone: "dim" }],
  ];
}

function fieldSpan(field: FieldInfo, value: Values[string]): Span {
  const level = levelOf(field, value);
  const decimals = decimalsOf(field);
  const unit = "unit" in field && field.unit ? ` ${field.unit}` : "";
  let text = formatValue(value);
  if (field.type === "bytes") text = `${Buffer.byteLength(String(value), "base64")} B`;
  else if (typeof value === "number" && decimals !== undefined) text = value.toFixed(decimals);
  return {
    text: `${field.name} ${text}${unit}${LEVEL_MARKS[level]}`,
    tone: level === "ok" ? "plain" : level,
  };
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
