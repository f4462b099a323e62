/** One table for all telemetry: a row for each sample, and a column for each value of each message. */

import { countOf, type FieldInfo, type MessageInfo } from "../../shared/messages/catalog.js";
import { CatalogIndex } from "../entries/catalog-index.js";
import type { TelemetryEntry } from "../entries/entry.js";
import { printable } from "../printable.js";
import type { Recording } from "../record/reader.js";
import type { Format } from "./format.js";

/** Spreadsheets take a file for UTF-8 only by its byte-order mark. */
const BYTE_ORDER_MARK = "\ufeff";
/** A formula starts a cell, and where the locale's separator is a semicolon, a cell may start after one. */
const FORMULA_START = /(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g;

/** A column, if the recording has markers. Each gets a row. */
const MARKER = "marker";

type Timed = Pick<TelemetryEntry, "sampleMs" | "aircraftMs" | "placed">;

export async function csvFormat(recording: Recording, wanted: (name: string) => boolean): Promise<Format> {
  const { catalogs } = recording;
  const index = new CatalogIndex(catalogs);
  const columns = new Map<string, number>();
  const columnsOf = new Map<MessageInfo, number[]>();
  for (const message of catalogs.flatMap((catalog) => catalog.messages)) {
    if (!wanted(message.name) || (message.kind !== "telemetry" && message.kind !== "live")) continue;
    // With the unit in the heading, a field that was reflashed to another unit gets another column.
    const headings = message.fields.flatMap((field) => headingsOf(message, field));
    for (const heading of headings) if (!columns.has(heading)) columns.set(heading, columns.size);
    columnsOf.set(
      message,
      headings.map((heading) => columns.get(heading) as number),
    );
  }

  const markerColumn = columns.size;
  if (recording.countOf("marker") > 0 && wanted(MARKER)) columns.set(MARKER, markerColumn);

  const hasClock = await hasAircraftClock(recording);
  const row = (entry: Timed, name: string, cells: string[]): string[] => {
    if (hasClock) cells.push(entry.aircraftMs === undefined ? "" : (entry.aircraftMs / 1000).toFixed(3));
    return [`${[timeCells(entry), textCell(name), ...cells].join(",")}\r\n`];
  };
  const head = `${["time", "unix_s", "message", ...columns.keys(), ...(hasClock ? ["aircraft_s"] : [])].map(textCell).join(",")}\r\n`;
  return {
    kinds: ["telemetry", "marker"],
    head: BYTE_ORDER_MARK + head,
    whenEmpty: "holds no decoded telemetry; --format jsonl exports every entry, undecoded ones too",
    encode(entry) {
      const cells = new Array<string>(columns.size).fill("");
      if (entry.kind === "marker" && columns.has(MARKER))
        return row(entry, MARKER, cells.with(markerColumn, textCell(entry.text)));
      if (entry.kind !== "telemetry") return [];
      const message = index.messageOf(entry);
      const places = message && columnsOf.get(message);
      if (!places) return [];
      let at = 0;
      for (const field of message.fields) {
        const value = entry.values[field.name];
        for (let element = 0; element < (countOf(field) || 1); element++) {
          cells[places[at++]] = cell(field, Array.isArray(value) ? value[element] : value);
        }
      }
      return row(entry, entry.name, cells);
    },
  };
}

async function hasAircraftClock(recording: Recording): Promise<boolean> {
  for await (const batch of recording.batches({ kinds: ["telemetry"] }))
    if (batch.some((entry) => "aircraftMs" in entry)) return true;
  return false;
}

function headingsOf(message: MessageInfo, field: FieldInfo): string[] {
  const unit = "unit" in field && field.unit ? ` (${field.unit})` : "";
  const count = countOf(field);
  const elements = count ? Array.from({ length: count }, (_, element) => `[${element}]`) : [""];
  return elements.map((element) => `${message.name}.${field.name}${element}${unit}`);
}

/** A sample whose time is not known gets none, rather than a wrong one. */
function timeCells({ placed, sampleMs }: Timed): string {
  if (placed === false) return ",";
  const wholeMs = Math.round(sampleMs);
  return `${new Date(wholeMs).toISOString()},${(wholeMs / 1000).toFixed(3)}`;
}

function cell(field: FieldInfo, value: unknown): string {
  if (typeof value === "number" || typeof value === "boolean") return String(value);
  if (typeof value !== "string" || value === "") return "";
  // Base64 may start with a plus sign, and bare hex may read as a number.
  return field.type === "bytes" ? `0x${Buffer.from(value, "base64").toString("hex")}` : textCell(value);
}

/** Text that neither a spreadsheet nor a terminal will act on. */
function textCell(text: string): string {
  const inert = printable(text).replace(FORMULA_START, "$1'");
  return /[",;]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
