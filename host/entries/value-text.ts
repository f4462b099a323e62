/** Values as the page, the alarms and the terminal's panel write them. No digit that a field holds is lost. */

import { decimalsOf, type FieldInfo } from "../../shared/messages/catalog.js";
import { shortestFloat } from "./as-sent.js";
import type { LogEntry, PathState, Scalar, Values } from "./entry.js";

export const UNKNOWN = "–";
const SHOWN_BYTES = 16;

export function unitOf(field: FieldInfo): string {
  return ("unit" in field && field.unit) || "";
}

export function valueText(field: FieldInfo, value: Values[string] | undefined): string {
  if (Array.isArray(value)) return value.map((each) => scalarText(field, each)).join(", ");
  return scalarText(field, value ?? null);
}

/** With the unit, unless there is no value. */
export function quantityText(field: FieldInfo, value: Values[string] | undefined): string {
  const text = valueText(field, value);
  return text === UNKNOWN ? text : `${text} ${unitOf(field)}`.trimEnd();
}

function scalarText(field: FieldInfo, value: Scalar): string {
  if (value === null) return UNKNOWN;
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "string") {
    if (field.type !== "bytes") return value;
    return field.format === "mavlink" ? bytesText(atob(value).length) : hexText(value);
  }
  if (field.type === "f32" && Math.fround(value) === value) return String(shortestFloat(value));
  const decimals = decimalsOf(field);
  return decimals === undefined ? String(value) : value.toFixed(decimals);
}

export function bytesText(bytes: number): string {
  if (bytes < 1000) return `${Math.round(bytes)} B`;
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

export function hexText(base64: string): string {
  const bytes = atob(base64);
  const shown = [...bytes.slice(0, SHOWN_BYTES)].map((byte) =>
    byte.charCodeAt(0).toString(16).padStart(2, "0"),
  );
  return shown.join(" ") + (bytes.length > SHOWN_BYTES ? " …" : "");
}

export function ageText(ms: number): string {
  if (ms < 100_000) return `${Math.round(Math.max(ms, 0) / 1000)} s`;
  return ms < 6_000_000 ? `${Math.round(ms / 60_000)} min` : `${Math.round(ms / 3_600_000)} h`;
}

/** The local time of day, as 14:05:09. */
export function clockText(timeMs: number): string {
  return new Date(timeMs).toTimeString().slice(0, 8);
}

export function fineClockText(timeMs: number): string {
  return `${clockText(timeMs)}.${String(Math.floor(timeMs % 1000)).padStart(3, "0")}`;
}

/** As a player shows it: 4:07, or 1:04:07. */
export function elapsedText(ms: number): string {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  const minutes = Math.floor(seconds / 60);
  const pad = (count: number): string => String(count % 60).padStart(2, "0");
  return minutes < 60
    ? `${minutes}:${pad(seconds)}`
    : `${Math.floor(minutes / 60)}:${pad(minutes)}:${pad(seconds)}`;
}

export function commandText(name: string, values: Values): string {
  return [name, ...Object.entries(values).map(([field, value]) => `${field}=${value}`)].join(" ");
}

/** What a line of the aircraft's log shows after its text. */
export function lineNotes({ source, skipped }: Pick<LogEntry, "source" | "skipped">): string {
  return [source, skipped && `${skipped} skipped before`].filter(Boolean).join(", ");
}

/** What one of two radios is good for now. */
export function pathText({ state, why, inUse }: PathState): string {
  if (state !== "up") return state.replace("-", " ");
  return why ? "impaired" : inUse ? "in use" : "spare";
}
