/** Checks and bounds the definitions that an aircraft sends, which are input like any other. */

import CRC32 from "crc-32";
import { z } from "zod";
import type { Catalog, FieldInfo, MessageInfo } from "../../shared/messages/catalog.js";
import type { Message, MessageKind } from "../../shared/messages/definitions.js";
import { type Column, layoutOf } from "../../shared/messages/layout.js";
import { Limit, Notice } from "../../shared/messages/wire.js";
import { textOf } from "./text.js";

const DEFAULT_EXPIRY_MS = 5000;
export const MAX_EXPIRY_MS = 3_600_000;
const MAX_FIELDS = 64;
const MAX_ENUM_VALUES = 256;

const words = (maxLength: number): z.ZodType<string> =>
  z
    .string()
    .max(maxLength)
    .transform((text) => (/[\u0100-\uffff]/.test(text) ? text : textOf(Buffer.from(text, "latin1"))));

const description = words(200).optional();
const limits = z.object({ below: z.number().optional(), above: z.number().optional() }).optional();
const enumValues = z.array(words(48)).max(MAX_ENUM_VALUES);
const maxBytes = z.int().min(1).max(Limit.GdpPayloadBytes);
const measured = {
  description,
  unit: words(24).optional(),
  min: z.number().optional(),
  max: z.number().optional(),
  warn: limits,
  alarm: limits,
  axis: z.enum(["roll", "pitch", "yaw", "throttle"]).optional(),
};

const fieldSchema = z.discriminatedUnion("type", [
  z.object({
    type: z.enum(["u8", "i8", "u16", "i16", "u32", "i32"]),
    scale: z.number().min(1e-9).max(1e9).optional(),
    ...measured,
  }),
  z.object({ type: z.enum(["f32", "f64"]), ...measured }),
  z.object({
    type: z.literal("bool"),
    description,
    warn: z.boolean().optional(),
    alarm: z.boolean().optional(),
  }),
  z.object({
    type: z.literal("enum"),
    description,
    values: enumValues.min(1).refine((values) => new Set(values).size === values.length, "a value repeats"),
    warn: enumValues.optional(),
    alarm: enumValues.optional(),
  }),
  z.object({ type: z.literal("string"), description, maxBytes }),
  z.object({ type: z.literal("bytes"), description, maxBytes, format: z.literal("mavlink").optional() }),
]);

/** Dropping one of these would make the two ends lay a message out differently. */
const LAYOUT_KEYS = ["scale", "min", "max", "values", "maxBytes"];

const messageSchema = z.object({
  kind: z.enum(["telemetry", "live", "control", "command"]),
  description,
  hazardous: z.boolean().default(false),
  expiryMs: z.number().min(1).max(MAX_EXPIRY_MS).default(DEFAULT_EXPIRY_MS),
  fields: z.unknown().optional(),
});

/** The id of some definitions, from their text of one character a byte. */
export function catalogId(text: string): string {
  return (CRC32.bstr(text) >>> 0).toString(16).padStart(8, "0");
}

/** Throws an error that names the first fault and its place. Keys that it does not know are ignored. */
export function parseCatalog(text: string): Catalog {
  if (text.length > Limit.DefinitionsBytes) {
    throw new Error(`the definitions take ${text.length} bytes, over the limit of ${Limit.DefinitionsBytes}`);
  }
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw new Error("the definitions are not JSON");
  }
  const messages = namedEntries("the definitions", json, Limit.Messages).map(([name, message], index) =>
    parseMessage(name, message, index),
  );
  for (const kind of ["live", "control"] satisfies MessageKind[]) {
    if (messages.filter((message) => message.kind === kind).length > Notice.Channel) {
      throw new Error(`there are more than ${Notice.Channel} ${kind} messages`);
    }
  }
  return { id: catalogId(text), text, messages };
}

function parseMessage(name: string, given: unknown, index: number): MessageInfo {
  const { fields: givenFields, ...header } = check(name, messageSchema, given);
  const entries = namedEntries(`${name}.fields`, givenFields, MAX_FIELDS).map(([key, value]) => {
    const field = check(`${name}.${key}`, fieldSchema, value);
    const stray = LAYOUT_KEYS.find((known) => known in (value as object) && !(known in field));
    if (stray) throw new Error(`${name}.${key}: a field of type ${field.type} takes no ${stray}`);
    return [key, field] as const;
  });

  const layout = layoutOf({ kind: header.kind, fields: Object.fromEntries(entries) } as Message);
  if (layout.spareBytes_ < 0) {
    throw new Error(`${name} can be ${-layout.spareBytes_} bytes too long for a ${header.kind} message`);
  }
  const fields = entries.map(([key, field]): FieldInfo => {
    if (!/^[uif]\d/.test(field.type)) return { name: key, ...field } as FieldInfo;
    const column = layout.columns_.find((each) => each.name_ === key) as Column;
    if (column.min_ > column.max_) throw new Error(`${name}.${key}: no ${field.type} lies from min to max`);
    return { name: key, ...field, min: tidy(column.min_), max: tidy(column.max_) } as FieldInfo;
  });
  return { name, index, ...header, fields };
}

/** Takes the binary noise off a product of decimals: 3 counts of 0.1 are 0.3. */
export function tidy(value: number): number {
  return Number(value.toPrecision(15));
}

function namedEntries(place: string, given: unknown, limit: number): [string, unknown][] {
  if (typeof given !== "object" || given === null || Array.isArray(given)) {
    throw new Error(`${place}: expected an object`);
  }
  const entries = Object.entries(given);
  if (entries.length > limit) throw new Error(`${place}: more than ${limit} entries`);
  for (const [name] of entries) {
    const quoted = JSON.stringify(name.slice(0, 40));
    if (!/^[A-Za-z][A-Za-z0-9_]{0,31}$/.test(name)) {
      throw new Error(`${place}: the name ${quoted} must be a letter, then up to 31 letters, digits or _`);
    }
    if (name in Object.prototype || name === "toJSON") {
      throw new Error(`${place}: the name ${quoted} is reserved by JavaScript`);
    }
  }
  return entries;
}

function check<T>(place: string, schema: z.ZodType<T>, given: unknown): T {
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw new Error(`${[place, ...issue.path].join(".")}: ${issue.message}`);
}
