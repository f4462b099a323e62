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
export interface TonedText {
  text: string;
  tone: Tone;
}

type Row = TonedText[];

const RAW_SHOWN_MS = 3000;
const MAX_LABEL_WIDTH = 16;
const GAP = "  ";
const COLOURS: Record<Tone, string> = { plain: "0", dim: "2", good: "1;32", warn: "1;33", alarm: "1;31" };
/** Colour is never the only sign of a broken limit. */
const LEVEL_MARKS = { ok: "", warn: "!", alarm: "!!" };

function toned(text: string, tone: Tone = "plain"): TonedText {
  return { text, tone };
}

export function paint({ text, tone }: TonedText, colour: boolean): string {
  return colour && tone !== "plain" ? `\x1b[${COLOURS[tone]}m${printable(text)}\x1b[0m` : printable(text);
}

export class Panel {
  private catalog: Catalog | undefined;
  private readonly latest = new Map<string, { entry: TelemetryEntry; coverage: Coverage }>();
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
      const newest = shown?.present && isBehind(entry, shown) ? shown : entry;
      this.latest.set(entry.name, { entry: newest, coverage });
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
  ): Row[] {
    const rows = [[toned("-".repeat(columns), "dim")], ...statusRows(status, columns)];
    const place = position.map((text) => toned(text, status.state === "up" ? "plain" : "warn"));
    if (place.length > 0) rows.push(...wrap(toned("position", "dim"), place, columns));
    const messages = (this.catalog?.messages ?? []).flatMap(({ name, fields }) => {
      const latest = this.latest.get(name);
      return latest ? { name, fields, ...latest } : [];
    });
    const labelWidth = Math.min(MAX_LABEL_WIDTH, Math.max(3, ...messages.map(({ name }) => name.length)));
    for (const { name, fields, entry, coverage } of messages) {
      const parts = fields.flatMap((field) => fieldParts(field, entry.values[field.name]));
      const ageMs = nowMs - entry.sampleMs;
      if (ageMs > staleAfterMs(coverage.periodMs, status))
        parts.unshift(toned(`(${Math.round(ageMs / 1000)} s old)`, "warn"));
      rows.push(...wrap(toned(name.padEnd(labelWidth), "dim"), parts, columns));
    }
    if (this.raw && (!this.catalog || nowMs - this.raw.timeMs < RAW_SHOWN_MS))
      rows.push([
        toned(`${"raw".padEnd(labelWidth)}${GAP}${this.rawCount} so far; ${describeEntry(this.raw)}`),
      ]);
    if (rows.length <= maxRows) return rows;
    const more = `(${rows.length - maxRows + 1} more rows; /watch NAME shows any message)`;
    return [...rows.slice(0, maxRows - 1), [toned(more, "dim")]];
  }
}

function statusRows(status: StationStatus, columns: number): Row[] {
  const { state, why, link, recording, radio, warnings = [] } = status;
  const up = link.telemetryStalled ? "NO TELEMETRY" : "LINK UP";
  const label = { "no-port": "NO PORT", connecting: "CONNECTING", up, down: "LINK DOWN" }[state];
  const isAlarm = state === "down" || state === "no-port" || link.telemetryStalled;
  const headline = toned(label, isAlarm ? "alarm" : state === "up" && !why ? "good" : "warn");
  const figures = describeFigures(status).map((text) => toned(text));
  const oneRow = new RegExp(`\\S.{0,${columns - 1}}(?=\\s|$)|\\S{${columns}}`, "g");
  const sentence = (text: string | undefined, tone: Tone): Row[] =>
    (text?.match(oneRow) ?? []).map((part) => [toned(part, tone)]);
  return [
    ...wrap(headline, figures, columns),
    ...describePaths(status).flatMap((text) => sentence(text, "dim")),
    ...sentence(describeAircraft(status), "plain"),
    ...sentence(why, "warn"),
    ...warnings.flatMap(({ text }) => sentence(text, "warn")),
    ...sentence(link.radio?.takesTurns === false ? radio : undefined, "dim"),
    ...sentence(recording.problem && `NOT RECORDING: ${recording.problem}`, "alarm"),
    [toned(describeRecording(recording), recording.lossCount ? "warn" : "dim")],
  ];
}

/** An array has a part for each element, so that a long one wraps between its numbers. */
function fieldParts(field: FieldInfo, whole: Values[string]): TonedText[] {
  return [whole].flat().map((value, at, all) => {
    const level = levelOf(field, value);
    let text = typeof value === "number" ? valueText(field, value) : formatValue(value);
    if (field.type === "bytes" && value !== null) text = `${Buffer.byteLength(String(value), "base64")} B`;
    const name = at === 0 ? `${field.name} ` : "";
    const unit = at === all.length - 1 && whole !== null && unitOf(field) ? ` ${unitOf(field)}` : "";
    return toned(name + text + unit + LEVEL_MARKS[level], level === "ok" ? "plain" : level);
  });
}

/** Rows after the first are indented by the label's width. */
function wrap(label: TonedText, parts: TonedText[], columns: number): Row[] {
  const rows = [[label]];
  const indent = label.text.length;
  let width = indent;
  for (const { text, tone } of parts) {
    if (width > indent && width + GAP.length + text.length > columns) {
      rows.push([toned(" ".repeat(indent))]);
      width = indent;
    }
    rows[rows.length - 1].push(toned(GAP + text, tone));
    width += GAP.length + text.length;
  }
  return rows;
}
