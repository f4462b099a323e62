/** The ground's codec: it reads telemetry, live values and replies, and writes controls and commands. */

import {
  type Catalog,
  countOf,
  type FieldInfo,
  type MessageInfo,
  type Scalar,
  type Value,
  type Values,
} from "../../shared/messages/catalog.js";
import { type Column, type Layout, layoutOf } from "../../shared/messages/layout.js";
import { Limit, Size, Tag } from "../../shared/messages/wire.js";
import { getOrAdd, memoised } from "../collections.js";
import { nearestStored, shortestFloat, tidy } from "../entries/as-sent.js";
import { textOf } from "./board-text.js";

export interface DecodedSample {
  catalog: Catalog;
  message: MessageInfo;
  values: Values;
  /** When it was taken, on the aircraft's clock. */
  aircraftMs: number;
}

type Storage = "Uint8" | "Int8" | "Uint16" | "Int16" | "Uint32" | "Int32" | "Float32" | "Float64";

const POWERS_OF_TEN = new Set([1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9]);

const layouts = new WeakMap<FieldInfo[], Layout>();
/** Nearly every message has the id of the one before. */
let lastId = { word: 0, text: "00000000" };

export function layoutFor(kind: MessageInfo["kind"] | "reply", fields: FieldInfo[]): Layout {
  return getOrAdd(layouts, fields, () =>
    layoutOf({ kind, fields: Object.fromEntries(fields.map((field) => [field.name, field])) }),
  );
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** A view of each small payload would cost more than its decoding, so the fixed part is read from a copy here. */
const FIXED = new Uint8Array(2 ** 16);
const FIXED_VIEW = viewOf(FIXED);

function countAt(storage: Storage, at: number): number {
  switch (storage) {
    case "Uint8":
      return FIXED_VIEW.getUint8(at);
    case "Int16":
      return FIXED_VIEW.getInt16(at, true);
    case "Uint16":
      return FIXED_VIEW.getUint16(at, true);
    case "Int32":
      return FIXED_VIEW.getInt32(at, true);
    default:
      return FIXED_VIEW[`get${storage}`](at, true);
  }
}

/** The id of the definitions that follows a payload's tag. */
export function idAfterTag(payload: Uint8Array): string {
  const word = (payload[4] << 24) | (payload[3] << 16) | (payload[2] << 8) | payload[1];
  if (word !== lastId.word) lastId = { word, text: (word >>> 0).toString(16).padStart(8, "0") };
  return lastId.text;
}

/** The id of the definitions that a payload claims, if it starts as a typed message does. */
export function claimedId(payload: Uint8Array): string | undefined {
  const index = payload[0] - Tag.FirstMessage;
  return payload.length >= Size.Head && index >= 0 && index < Limit.Messages
    ? idAfterTag(payload)
    : undefined;
}

/** Throws unless the payload is, to the byte, a telemetry or live message of this catalog. */
export function decodeSample(catalog: Catalog, payload: Uint8Array): DecodedSample {
  const message = claimedId(payload) === catalog.id && catalog.messages[payload[0] - Tag.FirstMessage];
  if (!message || (message.kind !== "telemetry" && message.kind !== "live")) {
    throw new Error(`it is no telemetry of definitions ${catalog.id}`);
  }
  const layout = layoutFor(message.kind, message.fields);
  const values = decodeFields(message.name, message.fields, layout, payload, Size.Head);
  const time = layout.columns_.find((column) => !column.name_) as Column;
  const at = Size.Head + time.offset_;
  const aircraftMs =
    (payload[at] | (payload[at + 1] << 8) | (payload[at + 2] << 16) | (payload[at + 3] << 24)) >>> 0;
  return { catalog, message, values, aircraftMs };
}

/** Throws unless the bytes are exactly what this command returns. */
export function decodeReply(message: MessageInfo, bytes: Uint8Array): Values {
  const fields = message.reply ?? [];
  return decodeFields(`${message.name}.reply`, fields, layoutFor("reply", fields), bytes, 0);
}

function decodeFields(
  name: string,
  fields: FieldInfo[],
  layout: Layout,
  payload: Uint8Array,
  start: number,
): Values {
  let end = start + layout.fixedBytes_;
  if (payload.length < end) throw new Error(`${name} is cut short`);
  for (let at = start; at < end; at++) FIXED[at] = payload[at];

  const { blank, texts } = shapeOf(fields);
  const values = { ...blank };
  for (const column of layout.columns_) {
    if (!column.name_) continue;
    const { nullBit_: bit } = column;
    const count = countAt(column.storage_ as Storage, start + column.offset_);
    let value: Value;
    if (bit >= 0 && payload[start + layout.nullsAt_ + (bit >> 3)] & (1 << (bit & 7))) value = null;
    else if (!isPossible(column, count)) throw new Error(`${name}.${column.name_} is out of range`);
    else if (column.isLength_) {
      value = payload.slice(end, end + count);
      end += count;
    } else value = column.isBool_ ? count === 1 : (column.values_?.[count] ?? numberOf(column, count));
    if (column.element_ < 0) values[column.name_] = value;
    else if (column.element_ === 0) values[column.name_] = [value] as Value;
    else (values[column.name_] as Value[]).push(value);
  }
  if (end !== payload.length) throw new Error(`${name} has ${payload.length} bytes, not ${end}`);

  for (const name of texts) if (values[name]) values[name] = textOf(values[name] as Uint8Array);
  return values;
}

const shapeOf = memoised((fields: FieldInfo[]) => ({
  /** Every field, in order. Copying this is faster than adding them one by one. */
  blank: Object.fromEntries(fields.map(({ name }) => [name, null])) as Values,
  texts: fields.filter(({ type }) => type === "string").map(({ name }) => name),
}));

/** The board checks a value before rounding it, so a count may lie half a step outside the range. */
function isPossible(column: Column, count: number): boolean {
  if (!column.scale_) return Number.isFinite(count);
  const slack = 0.51;
  return count >= column.min_ / column.scale_ - slack && count <= column.max_ / column.scale_ + slack;
}

export function numberOf(column: Column, count: number): number {
  if (column.scale_ === 1) return count;
  if (column.scale_) {
    // For a scale such as 0.01, dividing gives the same number as `tidy` in a fraction of the time.
    const perUnit = Math.round(1 / column.scale_);
    return POWERS_OF_TEN.has(perUnit) && 1 / perUnit === column.scale_
      ? count / perUnit
      : tidy(count * column.scale_);
  }
  return column.bytes_ === 8 ? count : shortestFloat(count);
}

/** Encodes a control or a command. Throws on any value that is missing, unknown or out of range. */
export function encodeMessage(catalog: Catalog, message: MessageInfo, values: unknown): Uint8Array {
  if (typeof values !== "object" || values === null || Array.isArray(values)) {
    throw new TypeError(`${message.name} takes an object of values`);
  }
  const fields = new Map(message.fields.map((field) => [field.name, field]));
  for (const key of Object.keys(values)) {
    if (fields.has(key)) continue;
    const known = [...fields.keys()].join(", ") || "none";
    throw new TypeError(`${message.name} has no field ${quote(key)}; its fields: ${known}`);
  }

  const layout = layoutFor(message.kind, message.fields);
  const fixed = new Uint8Array(Size.Head + layout.fixedBytes_);
  const view = viewOf(fixed);
  view.setUint8(0, Tag.FirstMessage + message.index);
  view.setUint32(1, Number.parseInt(catalog.id, 16), true);
  const parts: Uint8Array[] = [fixed];
  for (const column of layout.columns_) {
    const field = fields.get(column.name_);
    if (!field) continue;
    const place = `${message.name}.${field.name}`;
    const value = elementOf(place, field, column, (values as Values)[field.name]);
    if (field.nullable && (value === null || value === undefined || Number.isNaN(value))) {
      fixed[Size.Head + layout.nullsAt_ + (column.nullBit_ >> 3)] |= 1 << (column.nullBit_ & 7);
      continue;
    }
    const stored = store(column.element_ < 0 ? place : `${place}[${column.element_}]`, field, column, value);
    if (typeof stored !== "number") parts.push(stored);
    const count = typeof stored === "number" ? stored : stored.length;
    view[`set${column.storage_ as Storage}`](Size.Head + column.offset_, count, true);
  }
  return new Uint8Array(Buffer.concat(parts));
}

function elementOf(place: string, field: FieldInfo, column: Column, value: Value | undefined): unknown {
  if (column.element_ < 0 || (field.nullable && (value === null || value === undefined))) return value;
  if (!Array.isArray(value) || value.length !== countOf(field)) {
    throw new TypeError(`${place} must be an array of ${countOf(field)} values`);
  }
  return (value as Scalar[])[column.element_];
}

/** What goes into a column for a value: a count, an index, or the bytes whose length does. Throws if it cannot. */
export function store(place: string, field: FieldInfo, column: Column, value: unknown): number | Uint8Array {
  const expected = (what: string): Error =>
    new TypeError(
      `${place} must be ${what}, ${value === undefined ? "and is missing" : `not ${quote(value)}`}`,
    );

  switch (field.type) {
    case "bool":
      if (typeof value !== "boolean") throw expected("true or false");
      return Number(value);
    case "enum":
      if (!field.values.includes(value as string)) throw expected(`one of ${field.values.join(", ")}`);
      return field.values.indexOf(value as string);
    case "string":
    case "bytes": {
      const bytes = field.type === "bytes" ? bytesOf(value) : typeof value === "string" && Buffer.from(value);
      if (!bytes) throw expected(field.type === "bytes" ? "a Uint8Array or base64" : "a string");
      if (bytes.length > field.maxBytes) {
        throw new RangeError(`${place} is ${bytes.length} bytes long, over its limit of ${field.maxBytes}`);
      }
      return bytes;
    }
    default:
      if (typeof value !== "number") throw expected("a number");
      if (!(value >= field.min && value <= field.max)) {
        throw new RangeError(`${place} is ${value}, outside ${field.min} to ${field.max}`);
      }
      if (column.scale_ === 1 && !Number.isInteger(value)) throw expected("a whole number");
      return nearestStored(field, value);
  }
}

/** The bytes of a `bytes` field, given as they are or in base64, their JSON form. */
export function bytesOf(value: unknown): Uint8Array | undefined {
  if (value instanceof Uint8Array) return value;
  if (typeof value !== "string") return undefined;
  const bytes = Buffer.from(value, "base64");
  return bytes.toString("base64") === value ? bytes : undefined;
}

/** Throws for a name that is not among them. `what` is one of them, such as "command". */
export function named<Item extends { name: string }>(items: Item[], what: string, name: string): Item {
  const item = items.find((each) => each.name === name);
  if (item) return item;
  const known = items.map((each) => each.name).join(", ") || "none";
  throw new Error(`the aircraft has no ${what} ${quote(name)}; its ${what}s: ${known}`);
}

export function messageNamed(messages: readonly MessageInfo[], kind: string, name: string): MessageInfo {
  const ofKind = messages.filter((message) => message.kind === kind);
  return named(ofKind, kind, name);
}

/** A caller's input, cut short, for an error message. */
export function quote(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.slice(0, 40));
  return typeof value === "object" && value !== null ? "an object" : String(value);
}
