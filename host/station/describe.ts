/** Entries and status as lines for people. The text is the aircraft's own: pass it through `printable`. */

import type { LinkStatus } from "../../shared/types.js";
import type { Entry, PortState, RawEntry, StationStatus, Values } from "../entries/entry.js";
import { clockText, pathText } from "../entries/value-text.js";

const MAX_VALUE_LENGTH = 64;
const MAX_RAW_BYTES = 32;

function formatBytes(count: number): string {
  if (count < 10_000) return `${Math.round(count)} B`;
  return count < 1e6 ? `${(count / 1e3).toFixed(0)} kB` : `${(count / 1e6).toFixed(1)} MB`;
}

export function formatValue(value: Values[string]): string {
  if (Array.isArray(value)) return `[${value.map(formatValue).join(",")}]`;
  if (value === null) return "-";
  const text = String(value);
  const short = text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}...` : text;
  return /^[\w.+/=-]+$/.test(short) ? short : JSON.stringify(short);
}

function formatValues(values: Values): string {
  return Object.entries(values)
    .map(([name, value]) => ` ${name}=${formatValue(value)}`)
    .join("");
}

function describeRaw({ direction, channel, id, base64, reason }: RawEntry): string {
  const bytes = Buffer.from(base64, "base64");
  const how = channel === undefined ? `GDP${id ? ` #${id.index}` : ""}` : `WDP ${channel}`;
  const hex = bytes.toString("hex", 0, MAX_RAW_BYTES) + (bytes.length > MAX_RAW_BYTES ? "..." : "");
  return `${direction} ${how}, ${bytes.length} B: ${hex}${reason ? ` (${reason})` : ""}`;
}

/** Undefined for status and bookkeeping. */
export function describeEntry(entry: Entry): string | undefined {
  switch (entry.kind) {
    case "telemetry":
    case "control":
      return entry.name + formatValues(entry.values);
    case "raw":
      return describeRaw(entry);
    case "command":
      return `Command ${entry.commandId}: ${entry.name}${formatValues(entry.values)}`;
    case "outcome": {
      const elapsed = entry.elapsedMs === undefined ? "" : ` after ${entry.elapsedMs} ms`;
      const reason = entry.reason ? `: ${entry.reason}` : "";
      return `Command ${entry.commandId}: ${entry.name} ${entry.outcome}${elapsed}${reason}${formatValues(entry.reply ?? {})}`;
    }
    case "log": {
      const skipped = entry.skipped ? ` (after ${entry.skipped} lines that were held back)` : "";
      return `Aircraft ${entry.level}: ${entry.text}${entry.source ? ` at ${entry.source}` : ""}${skipped}`;
    }
    case "parameters":
      return `Parameters:${formatValues(entry.values)}`;
    case "marker":
      return entry.text ? `Marker: ${entry.text}` : "Marker";
    case "aircraft": {
      const { name, build } = entry.aircraft;
      return `Aircraft ${name ?? "without a name"}${build ? `, running build ${build}` : ""}`;
    }
    case "definitions":
      return `Definitions ${entry.catalog.id}: ${entry.catalog.messages.map(({ name }) => name).join(", ")}`;
    case "event":
    case "loss":
      return entry.text;
    default:
      return undefined;
  }
}

/** The link's figures, those that are known. */
export function describeFigures({ state, link }: PortState & { link: Partial<LinkStatus> }): string[] {
  const percent = (share: number | undefined): string =>
    share === undefined ? "?" : `${Math.round(share * 100)}%`;
  const { roundTripMs, downlinkLoss, uplinkLoss, goodputBytesPerSecond, aircraftBacklogBytes, silentMs } =
    link;
  if (state !== "up")
    return silentMs === undefined ? [] : [`last heard ${Math.round(silentMs / 1000)} s ago`];
  return [
    roundTripMs !== undefined && `round trip ${Math.round(roundTripMs)} ms`,
    `loss ${percent(downlinkLoss)} down ${percent(uplinkLoss)} up`,
    link.radio?.takesTurns === false && `half duplex, turn ${(Number(link.turnMs) / 1000).toFixed(1)} s`,
    goodputBytesPerSecond !== undefined && `${formatBytes(goodputBytesPerSecond)}/s`,
    aircraftBacklogBytes !== undefined && `backlog ${formatBytes(aircraftBacklogBytes)}`,
  ].filter((figure) => figure !== false);
}

/** A line for each of two radios. */
export function describePaths({ paths = [], link }: StationStatus): string[] {
  return paths.map((path, at) => {
    const { paid, bytesSent = 0, bytesReceived = 0, ...figures } = link.paths?.[at] ?? {};
    const cost = paid ? [`paid, ${formatBytes(bytesSent + bytesReceived)} so far`] : [];
    return [`${path.port}: ${pathText(path)}`, ...describeFigures({ ...path, link: figures }), ...cost].join(
      ", ",
    );
  });
}

/** Undefined while there is nothing to say. */
export function describeAircraft({ aircraft, listening, link }: StationStatus): string | undefined {
  const parts = [
    aircraft?.name && `Aircraft ${aircraft.name}`,
    aircraft?.build && `build ${aircraft.build}`,
    link.wantedName && link.wantedName !== aircraft?.name && `waiting for ${link.wantedName}`,
    listening && "listening only",
  ];
  return parts.filter(Boolean).join(", ") || undefined;
}

/** Says "complete" only of a recording that holds no report of a loss. */
export function describeRecording({
  path,
  sizeBytes,
  completeUpToMs,
  lossCount,
}: StationStatus["recording"]): string {
  const upTo = completeUpToMs === undefined ? "" : ` up to ${clockText(completeUpToMs)}`;
  const state = lossCount
    ? `, WITH GAPS${upTo} (${lossCount} ${lossCount === 1 ? "loss" : "losses"})`
    : upTo && `, complete${upTo}`;
  return `Recorded ${formatBytes(sizeBytes)}${state}: ${path}`;
}
