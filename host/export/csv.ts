/** Tables as CSV: all side by side in one file, or each in its own. */

import { printable } from "../printable.js";
import type { RecordingSeries } from "../record/series.js";
import type { Format } from "./format.js";
import type { TableEncoder } from "./table-files.js";
import { type Cell, distinct, headingOf, hexOf, type Row, type Table, type Tables } from "./tables.js";

/** Spreadsheets take a file for UTF-8 only by its byte-order mark. */
const BYTE_ORDER_MARK = "\ufeff";
/** A formula starts a cell, and where the locale's separator is a semicolon, a cell may start after one. */
const FORMULA_START = /(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g;

/** A row for each row of any table, and a column for each of their columns. */
export async function csvFormat(
  recording: RecordingSeries,
  tables: Tables,
  signal?: AbortSignal,
): Promise<Format> {
  const { columns } = tables;
  const headings = columns.map(({ table, at }) =>
    table.kind === "marker" ? table.name : `${table.name}.${headingOf(table.columns[at])}`,
  );
  const hasClock = await hasAircraftClock(recording, signal);
  const line = (row: Row): string => {
    const cells = columns.map(({ table, at }) => (table === row.table ? cell(row.cells[at]) : ""));
    if (hasClock) cells.push(seconds(row.aircraftMs));
    return lineOf([timeCells(row), cell(row.table.name), ...cells]);
  };
  return {
    kinds: tables.kinds,
    context: tables.context,
    head: headOf(["time", "unix_s", "message", ...headings, ...(hasClock ? ["aircraft_s"] : [])]),
    whenEmpty: "holds no decoded telemetry; --format jsonl exports every entry, undecoded ones too",
    encode: (entry) => tables.encode(entry).map(line),
    finish() {
      const { records, items } = tables.finish();
      return { records, items: items.map(line) };
    },
  };
}

export function csvEncoder({ columns }: Table): TableEncoder {
  let head = headOf(
    distinct(["time", "unix_s", "aircraft_s", "stream", "aircraft", ...columns.map(headingOf)]),
  );
  const line = (row: Row): string =>
    lineOf([
      ...[timeCells(row), seconds(row.aircraftMs), cell(row.stream), cell(row.aircraft)],
      ...columns.map((_, at) => cell(row.cells[at])),
    ]);
  return (rows) => {
    const bytes = Buffer.from(head + rows.map(line).join(""));
    head = "";
    return bytes;
  };
}

async function hasAircraftClock(recording: RecordingSeries, signal?: AbortSignal): Promise<boolean> {
  for await (const batch of recording.batches({ kinds: ["telemetry"] }, signal))
    if (batch.some((entry) => "aircraftMs" in entry)) return true;
  return false;
}

function headOf(headings: string[]): string {
  return BYTE_ORDER_MARK + lineOf(headings.map(cell));
}

function lineOf(cells: string[]): string {
  return `${cells.join(",")}\r\n`;
}

function timeCells({ timeMs }: Row): string {
  return timeMs === undefined ? "," : `${new Date(Math.round(timeMs)).toISOString()},${seconds(timeMs)}`;
}

function seconds(ms: number | undefined): string {
  return ms === undefined ? "" : (Math.round(ms) / 1000).toFixed(3);
}

/** Text is written so that neither a spreadsheet nor a terminal will act on it. */
function cell(value: Cell): string {
  if (Buffer.isBuffer(value)) return hexOf(value);
  if (typeof value !== "string") return String(value ?? "");
  const inert = printable(value).replace(FORMULA_START, "$1'");
  return /[",;]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
