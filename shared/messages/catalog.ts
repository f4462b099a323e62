/** Definitions as the ground holds them, once checked: plain JSON, with the defaults filled in. */

import type { Field, Limits, MessageKind, NumberField } from "./definitions.js";

export type NumberFieldInfo = NumberField & { name: string; min: number; max: number; scale?: number };
export type FieldInfo = NumberFieldInfo | (Exclude<Field, NumberField> & { name: string });

export interface MessageInfo {
  name: string;
  kind: MessageKind;
  /** Its place in the definitions, which names it on the wire. */
  index: number;
  description?: string;
  hazardous: boolean;
  /** Of a command. */
  expiryMs: number;
  fields: FieldInfo[];
  /** Of a command that returns values. */
  reply?: FieldInfo[];
  /** Set if the ground makes it from MAVLink frames: one of MAVLink's own, or what a pilot reads of those. */
  decoded?: "mavlink" | "instrument";
}

export type ParameterInfo = FieldInfo & { default: number | boolean | string };

export interface Catalog {
  /** The CRC-32 of `text`, as eight hex digits. Every message carries it. */
  id: string;
  /** The JSON as the aircraft sent it, one character a byte. */
  text: string;
  messages: MessageInfo[];
}

/** `null` is "no value", of a nullable field. */
export type Scalar = number | boolean | string | null;
export type Value = Scalar | Scalar[] | Uint8Array;
export type Values = Record<string, Value>;
export type Level = "ok" | "warn" | "alarm";

export function isNumberField(field: FieldInfo): field is NumberFieldInfo {
  return "min" in field;
}

export function parametersOf(catalog: Catalog): ParameterInfo[] {
  return (catalog.messages.find(({ kind }) => kind === "parameters")?.fields ?? []) as ParameterInfo[];
}

/** How a value, or the worst of an array, stands against its field's limits. */
export function levelOf(field: FieldInfo, value: unknown): Level {
  if (field.type === "string" || field.type === "bytes") return "ok";
  if (breaks(field.alarm, value)) return "alarm";
  return breaks(field.warn, value) ? "warn" : "ok";
}

function breaks(limit: Limits | boolean | readonly string[] | undefined, value: unknown): boolean {
  if (Array.isArray(value)) return value.some((element) => breaks(limit, element));
  if (typeof limit !== "object") return limit !== undefined && value === limit;
  if (Array.isArray(limit)) return limit.includes(value);
  const { below = -Infinity, above = Infinity } = limit as Limits;
  return typeof value === "number" && (value < below || value > above);
}

/** The decimal places that show one count of an integer field; undefined for any other field. */
export function decimalsOf(field: FieldInfo): number | undefined {
  if (!isNumberField(field) || field.type === "f32" || field.type === "f64") return undefined;
  const scale = field.scale ?? 1;
  const mostDecimals = Math.max(0, Math.ceil(-Math.log10(scale)) + 2);
  let decimals = 0;
  while (decimals < mostDecimals && Number(scale.toFixed(decimals)) !== scale) decimals++;
  return decimals;
}

/** What a control holds with hands off: throttle closed, and everything else as near zero as it goes. */
export function restingValues(message: MessageInfo): Values {
  return Object.fromEntries(
    message.fields.map((field) => {
      const count = countOf(field);
      return [field.name, count ? new Array(count).fill(restingValue(field)) : restingValue(field)];
    }),
  );
}

/** The length of an array; undefined for a single value. */
export function countOf(field: FieldInfo): number | undefined {
  return "count" in field ? field.count : undefined;
}

function restingValue(field: FieldInfo): Scalar {
  switch (field.type) {
    case "bool":
      return false;
    case "enum":
      return field.values[0];
    case "string":
    case "bytes":
      return "";
    default:
      if (field.axis === "throttle") return field.min;
      // A stick whose range is all positive, such as 1000 to 2000 microseconds, rests in the middle.
      if (field.axis && field.min >= 0) return nearestCount(field, (field.min + field.max) / 2);
      return Math.min(Math.max(0, field.min), field.max);
  }
}

function nearestCount(field: NumberFieldInfo, value: number): number {
  return decimalsOf(field) === 0 ? Math.round(value) : value;
}
