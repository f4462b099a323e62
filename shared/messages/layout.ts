/**
 * Where each field lies in a message, and what it may hold. The widest come first, so that each is aligned
 * and the board can store it through a typed array, at half the cost of a `DataView` call.
 */

import type { EnumField, Fields, IntegerField, MessageKind, StringField } from "./definitions.js";
import { Limit, Size } from "./wire.js";

/** One number of a message's fixed part: a field's value, an enum's index, a length, or eight "no value" bits. */
export interface Column {
  /** Empty for the sample time, and for the bits. */
  name_: string;
  /** Its place in an array, or -1. */
  element_: number;
  /** Which bit says that it has no value, or -1. */
  nullBit_: number;
  /** As `DataView` names it: `Int16`, `Float32`. */
  storage_: string;
  bytes_: number;
  /** From the end of the head. */
  offset_: number;
  /** 0 for a float. */
  scale_: number;
  min_: number;
  max_: number;
  values_: readonly string[] | undefined;
  /** A length: that many bytes follow the fixed part, in column order. */
  isLength_: boolean;
  isBool_: boolean;
}

export interface Layout {
  columns_: Column[];
  fixedBytes_: number;
  /** Where the "no value" bits lie. They end the fixed part. */
  nullsAt_: number;
  /** How many bytes the longest such message is short of what its protocol carries. Negative: too long. */
  spareBytes_: number;
}

/** Any field, with the properties of all the others, as missing. */
type AnyField = { type: string } & Partial<Omit<IntegerField, "type">> &
  Partial<Pick<EnumField, "values"> & Pick<StringField, "maxBytes">>;

function columnOf(name: string, field: AnyField, element: number, nullBit: number): Column {
  const maxBytes = field.maxBytes || 0;
  const bits = parseInt(field.type.substr(1), 10) || (maxBytes > 255 ? 16 : 8);
  const isFloat = field.type[0] === "f";
  const isBool = field.type === "bool";
  const isSigned = field.type[0] === "i";
  // Espruino prints fewer digits than it holds, and the ground has only the printed scale.
  const scale = isFloat ? 0 : parseFloat("" + (field.scale || 1));
  // Espruino's `Math.pow` is not exact.
  const counts = (1 << (bits / 2)) * (1 << (bits / 2 - (isSigned ? 1 : 0)));
  let max = isFloat ? (bits > 32 ? 1e308 : 3.4e38) : (counts - 1) * scale;
  const min = isFloat ? -max : isSigned ? -counts * scale : 0;
  if (isBool) max = 1;
  if (field.values) max = field.values.length - 1;
  return {
    name_: name,
    element_: element,
    nullBit_: nullBit,
    storage_: (isFloat ? "Float" : isSigned ? "Int" : "Uint") + bits,
    bytes_: bits / 8,
    offset_: 0,
    scale_: scale,
    min_: Math.max(field.min ?? min, min),
    max_: maxBytes || Math.min(field.max ?? max, max),
    values_: field.values,
    isLength_: maxBytes > 0,
    isBool_: isBool,
  };
}

export function layoutOf(message: { kind: MessageKind | "reply"; fields: Fields }): Layout {
  const kind = message.kind;
  const declared = kind === "telemetry" || kind === "live" ? [columnOf("", { type: "u32" }, -1, -1)] : [];
  let nullBits = 0;
  Object.keys(message.fields).forEach((name) => {
    const field = message.fields[name] as AnyField;
    for (let at = 0; at < (field.count || 1); at++) {
      declared.push(columnOf(name, field, field.count ? at : -1, field.nullable ? nullBits++ : -1));
    }
  });
  for (let bit = 0; bit < nullBits; bit += 8) declared.push(columnOf("", { type: "u8" }, -1, -1));

  const columns: Column[] = [];
  let fixedBytes = 0;
  let room = Limit.WdpPayloadBytes - (kind === "reply" ? Size.OutcomeHeader : Size.Head);
  if (kind === "telemetry") room = Limit.GdpPayloadBytes - Size.Head;
  if (kind === "command") room = Limit.GdpPayloadBytes - Size.CommandEnvelope - Size.Head;
  [8, 4, 2, 1].forEach((bytes) => {
    declared.forEach((column) => {
      if (column.bytes_ !== bytes) return;
      column.offset_ = fixedBytes;
      fixedBytes += column.bytes_;
      if (column.isLength_) room -= column.max_;
      columns.push(column);
    });
  });
  return {
    columns_: columns,
    fixedBytes_: fixedBytes,
    nullsAt_: fixedBytes - Math.ceil(nullBits / 8),
    spareBytes_: room - fixedBytes,
  };
}
