/**
 * The one path from entries to tables, for CSV and Parquet alike. Each message has a table, with a column for every
 * value that it has had in any of the recording's definitions.
 */

import { bootOf } from "../../shared/gdp/urgent-format.js";
import {
  type Catalog,
  type FieldInfo,
  isNumberField,
  type MessageInfo,
} from "../../shared/messages/catalog.js";
import { CatalogIndex } from "../entries/catalog-index.js";
import { elementsOf } from "../entries/charted.js";
import type { CommandEntry, Entry, OutcomeEntry, Scalar, Values } from "../entries/entry.js";
import { unitOf } from "../entries/value-text.js";
import type { Format } from "./format.js";

/** Beyond this many, the oldest command is written without its outcome. */
const MAX_OPEN_COMMANDS = 1024;

export type Cell = Scalar | Buffer | undefined;
export type ColumnType = "boolean" | "integer" | "number" | "text" | "bytes";

export interface TableColumn {
  name: string;
  unit: string;
  type: ColumnType;
}

export interface Table {
  name: string;
  kind: MessageInfo["kind"] | "marker";
  columns: TableColumn[];
}

export interface Row {
  table: Table;
  /** By the table's columns. */
  cells: Cell[];
  /** In Unix milliseconds. A sample whose time is not known gets none, rather than a wrong one. */
  timeMs: number | undefined;
  aircraft: string | undefined;
  stream?: number;
  aircraftMs?: number;
}

/** Puts values in their cells. */
type Filler = (values: Values, cells: Cell[]) => Cell[];

/** Only a command's has an outcome and a reply. */
type Layout = { table: Table; fill: Filler; fillOutcome?: Filler; fillReply?: Filler };

const textField = (name: string): FieldInfo => ({ name, type: "string", maxBytes: Infinity });
const OUTCOME_FIELDS: FieldInfo[] = [
  textField("outcome"),
  textField("reason"),
  { name: "elapsed", type: "f64", unit: "ms", min: 0, max: Infinity },
];

function ownMessage(name: string, kind: MessageInfo["kind"], ...texts: string[]): MessageInfo {
  return { name, kind, fields: texts.map(textField), index: -1, hazardous: false, expiryMs: 0 };
}

/** What the ground asked for. The parameters' own table has what the aircraft then reported. */
const SET = ownMessage("set-parameter", "command", "name", "value");
const MARKER = ownMessage("marker", "telemetry", "text");

export class Tables implements Format<Row> {
  readonly kinds = ["telemetry", "control", "command", "marker"] as const;
  readonly context = ["definitions", "aircraft", "parameters", "outcome"] as const;
  readonly whenEmpty = "holds no decoded messages; --format jsonl exports every entry";
  readonly all: Table[] = [];
  /** Of all tables, in the order of their first appearance. */
  readonly columns: { table: Table; at: number }[] = [];
  private readonly index: CatalogIndex;
  private readonly layouts = new Map<MessageInfo, Layout>();
  private readonly open = new Map<string, { row: Row; layout: Layout }>();
  /** The definitions of what the ground sends. */
  private present: Catalog | undefined;
  private aircraft: string | undefined;
  private parameters: Values = {};

  constructor(
    private readonly catalogs: readonly Catalog[],
    private readonly hasTable: (name: string, kind: Table["kind"]) => boolean,
    private readonly hasTime: (timeMs: number) => boolean,
  ) {
    this.index = new CatalogIndex(catalogs);
    const messages = catalogs.flatMap((catalog) => catalog.messages);
    for (const message of messages) this.lay(message, message.kind);
    if (messages.some(({ kind }) => kind === "parameters")) this.lay(SET, "command");
    this.lay(MARKER, "marker");
  }

  /** Give it entries in their order. A command's row comes with its outcome. */
  encode(entry: Entry): Row[] {
    switch (entry.kind) {
      case "telemetry": {
        const [row] = this.rowsOf(this.index.messageOf(entry), entry.values, entry.sampleMs);
        if (!row) return [];
        [row.stream, row.aircraftMs] = [entry.id && bootOf(entry.id.stream), entry.aircraftMs];
        if (entry.placed === false) row.timeMs = undefined;
        return [row];
      }
      case "control":
        return this.rowsOf(this.find("control", entry.name), entry.values, entry.timeMs);
      case "marker":
        return this.rowsOf(MARKER, { text: entry.text }, entry.sampleMs);
      case "parameters": {
        const before = JSON.stringify(this.parameters);
        this.parameters = { ...this.parameters, ...entry.values };
        if (JSON.stringify(this.parameters) === before) return [];
        return this.rowsOf(this.find("parameters"), this.parameters, entry.timeMs);
      }
      case "command":
        return this.beginCommand(entry);
      case "outcome":
        return this.settle(keyOf(entry), entry);
      case "definitions":
        if (entry.live) this.present = this.catalogs.find(({ id }) => id === entry.catalog.id);
        return [];
      case "aircraft":
        if (entry.aircraft.name !== this.aircraft) this.parameters = {};
        this.aircraft = entry.aircraft.name;
        return [];
      default:
        return [];
    }
  }

  /** The commands that never got an outcome. */
  finish(): { records: number; items: Row[] } {
    const items = [...this.open.keys()].flatMap((key) => this.settle(key));
    return { records: items.length, items };
  }

  private beginCommand(entry: CommandEntry): Row[] {
    const [[name, value] = []] = Object.entries(entry.values);
    const [message, values] =
      entry.name === `set ${name}`
        ? [SET, { name: `${name}`, value: `${value}` }]
        : [this.find("command", entry.name), entry.values];
    const [row] = this.rowsOf(message, values, entry.timeMs);
    const layout = message && this.layouts.get(message);
    if (!row || !layout) return [];
    const key = keyOf(entry);
    const [oldest] = this.open.keys();
    const unanswered = this.settle(this.open.has(key) || this.open.size < MAX_OPEN_COMMANDS ? key : oldest);
    this.open.set(key, { row, layout });
    return unanswered;
  }

  private settle(key: string, entry?: OutcomeEntry): Row[] {
    const { row, layout } = this.open.get(key) ?? {};
    if (!row || !layout) return [];
    this.open.delete(key);
    const { outcome = null, reason = null, elapsedMs: elapsed = null, reply = {} } = entry ?? {};
    layout.fillOutcome?.({ outcome, reason, elapsed }, row.cells);
    layout.fillReply?.(reply, row.cells);
    return [row];
  }

  /** One row, or none if the message or the time was not chosen. */
  private rowsOf(message: MessageInfo | undefined, values: Values, timeMs: number): Row[] {
    const layout = message && this.layouts.get(message);
    if (!layout || !this.hasTime(timeMs)) return [];
    return [{ table: layout.table, cells: layout.fill(values, []), timeMs, aircraft: this.aircraft }];
  }

  private find(kind: MessageInfo["kind"], name?: string): MessageInfo | undefined {
    const isIt = (message: MessageInfo): boolean =>
      message.kind === kind && message.name === (name ?? message.name);
    return this.present?.messages.find(isIt) ?? this.catalogs.flatMap(({ messages }) => messages).find(isIt);
  }

  private lay(message: MessageInfo, kind: Table["kind"]): void {
    const { name, fields, reply = [] } = message;
    if (!this.hasTable(name, kind)) return;
    let table = kind === "marker" ? undefined : this.all.find((each) => each.name === name);
    if (!table) {
      table = { name, kind, columns: [] };
      this.all.push(table);
    }
    const layout: Layout = { table, fill: this.filler(table, fields) };
    if (kind === "command") {
      // A field of the command's own may be called "reason".
      const isTaken = OUTCOME_FIELDS.some((own) => fields.some((field) => field.name === own.name));
      layout.fillOutcome = this.filler(table, OUTCOME_FIELDS, isTaken ? "command." : "");
      layout.fillReply = this.filler(table, reply, "reply.");
    }
    this.layouts.set(message, layout);
  }

  private filler(table: Table, fields: readonly FieldInfo[], prefix = ""): Filler {
    const places = fields.flatMap(elementsOf).map(({ name, field, element = 0 }) => {
      const column = { name: prefix + name, unit: unitOf(field), type: typeOf(field) };
      return { field, element, at: this.placeOf(table, column) };
    });
    return (values, cells) => {
      for (const { field, element, at } of places) {
        const whole = values[field.name];
        const value = Array.isArray(whole) ? whole[element] : whole;
        cells[at] =
          field.type === "bytes" && typeof value === "string" ? Buffer.from(value, "base64") : value;
      }
      return cells;
    };
  }

  /** A field that was reflashed to another unit gets another column. One of another type widens its own. */
  private placeOf(table: Table, column: TableColumn): number {
    const at = table.columns.findIndex(({ name, unit }) => name === column.name && unit === column.unit);
    if (at < 0) {
      this.columns.push({ table, at: table.columns.length });
      return table.columns.push(column) - 1;
    }
    const types = [table.columns[at].type, column.type];
    if (types[0] !== types[1])
      table.columns[at].type = types.includes("integer") && types.includes("number") ? "number" : "text";
    return at;
  }
}

export function headingOf({ name, unit }: TableColumn): string {
  return unit ? `${name} (${unit})` : name;
}

/** Base64 may start with a plus sign, and bare hex may read as a number. */
export function hexOf(bytes: Buffer): string {
  return bytes.length > 0 ? `0x${bytes.toString("hex")}` : "";
}

/** A name that is taken, in any case, gets an underscore. */
export function distinct(names: readonly string[]): string[] {
  const taken = new Set<string>();
  return names.map((wanted) => {
    let name = wanted;
    while (taken.has(name.toLowerCase())) name += "_";
    taken.add(name.toLowerCase());
    return name;
  });
}

function typeOf(field: FieldInfo): ColumnType {
  if (!isNumberField(field))
    return field.type === "bool" ? "boolean" : field.type === "bytes" ? "bytes" : "text";
  return field.type.startsWith("f") || !Number.isInteger(field.scale ?? 1) ? "number" : "integer";
}

/** In a fleet's recording, each station numbers its own commands. */
function keyOf(entry: (CommandEntry | OutcomeEntry) & { station?: string }): string {
  return `${entry.station} ${entry.commandId}`;
}
