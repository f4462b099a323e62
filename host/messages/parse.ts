/** Checks and bounds the definitions that an aircraft sends, which are input like any other. */

import { z } from "zod";
import {
  type Catalog,
  countOf,
  type FieldInfo,
  isNumberField,
  type MessageInfo,
} from "../../shared/messages/catalog.js";
import type { MessageKind } from "../../shared/messages/definitions.js";
import { type Column, layoutOf } from "../../shared/messages/layout.js";
import { Bulletin, Limit } from "../../shared/messages/wire.js";
import { crcOf } from "../../shared/v8-platform.js";
import { tidy } from "../entries/as-sent.js";
import { textOf } from "./board-text.js";

export const DEFAULT_EXPIRY_MS = 5000;
export const MAX_EXPIRY_MS = 3_600_000;
const MAX_LIMIT_MS = 3_600_000;
const MAX_FIELDS = 64;
const MAX_ENUM_VALUES = 256;
const MAX_COUNT = 64;

const words = (maxLength: number): z.ZodType<string> =>
  z
    .string()
    .transform((text) => (/[\u0100-\uffff]/.test(text) ? text : textOf(text)))
    .pipe(z.string().max(maxLength));

const description = words(200).optional();
const limits = z
  .object({ below: z.number(), above: z.number(), forMs: z.number().min(0).max(MAX_LIMIT_MS) })
  .partial()
  .optional();
const enumValues = z.array(words(48)).max(MAX_ENUM_VALUES);
const maxBytes = z.int().min(1).max(Limit.GdpPayloadBytes);
const single = {
  nullable: z.boolean().optional(),
  default: z.union([z.number(), z.boolean(), words(Limit.ParameterTextBytes)]).optional(),
};
const countable = { ...single, count: z.int().min(1).max(MAX_COUNT).optional() };
const measured = {
  description,
  unit: words(24).optional(),
  min: z.number().optional(),
  max: z.number().optional(),
  warn: limits,
  alarm: limits,
  axis: z.enum(["roll", "pitch", "yaw", "throttle"]).optional(),
  role: z.enum(["latitude", "longitude", "altitude", "heading"]).optional(),
  ...countable,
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
    ...countable,
  }),
  z.object({
    type: z.literal("enum"),
    description,
    values: enumValues.min(1).refine((values) => new Set(values).size === values.length, "a value repeats"),
    warn: enumValues.optional(),
    alarm: enumValues.optional(),
    ...countable,
  }),
  z.object({ type: z.literal("string"), description, maxBytes, ...single }),
  z.object({
    type: z.literal("bytes"),
    description,
    maxBytes,
    format: z.literal("mavlink").optional(),
    ...single,
  }),
]);

/** Dropping one of these would make the two ends lay a message out differently. */
const LAYOUT_KEYS = ["scale", "min", "max", "values", "maxBytes", "count"];

const messageSchema = z.object({
  kind: z.enum(["telemetry", "live", "control", "command", "parameters"]),
  description,
  hazardous: z.boolean().default(false),
  urgent: z.boolean().optional(),
  expiryMs: z.number().min(1).max(MAX_EXPIRY_MS).default(DEFAULT_EXPIRY_MS),
  fields: z.unknown().optional(),
  reply: z.unknown().optional(),
});

const withOwnExpiry = new WeakSet<MessageInfo>();

/** Whether a command's definition gives its expiry. The default may be lengthened, and this may not. */
export function hasOwnExpiry(message: MessageInfo): boolean {
  return withOwnExpiry.has(message);
}

/** The id of some definitions, from their text of one character a byte. */
export function catalogId(text: string): string {
  return crcOf(text).toString(16).padStart(8, "0");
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
    if (messages.filter((message) => message.kind === kind).length > Bulletin.Channel) {
      throw new Error(`there are more than ${Bulletin.Channel} ${kind} messages`);
    }
  }
  if (messages.filter(({ kind }) => kind === "parameters").length > 1) {
    throw new Error('only one message may be of kind "parameters"; put them all in it');
  }
  return { id: catalogId(text), text, messages };
}

/** An app's definitions as the ground will get them: JSON in ASCII. */
export function definitionsText(definitions: unknown): string {
  const escaped = (character: string): string =>
    `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return (JSON.stringify(definitions) ?? "null").replace(/[\u0080-\uffff]/g, escaped);
}

/** Why the ground would reject an app's definitions: the first fault of each message. Empty if it takes them. */
export function definitionProblems(definitions: unknown): string[] {
  const problemOf = (some: unknown): string[] => {
    try {
      parseCatalog(definitionsText(some));
      return [];
    } catch (error) {
      return [(error as Error).message];
    }
  };
  const ofAll = problemOf(definitions);
  if (ofAll.length === 0 || typeof definitions !== "object" || Array.isArray(definitions)) return ofAll;
  const ofEach = Object.entries(definitions ?? {}).flatMap(([name, message]) =>
    problemOf({ [name]: message }),
  );
  return [...new Set([...ofAll, ...ofEach])];
}

function parseMessage(name: string, given: unknown, index: number): MessageInfo {
  const { fields, reply, urgent, ...header } = check(name, messageSchema, given);
  if (urgent && header.kind !== "telemetry") throw new Error(`${name}: only telemetry can be urgent`);
  const message: MessageInfo = { name, index, ...header, fields: parseFields(name, header.kind, fields) };
  if (reply !== undefined) {
    if (header.kind !== "command") throw new Error(`${name}: only a command has a reply`);
    message.reply = parseFields(`${name}.reply`, "reply", reply);
  }
  if ("expiryMs" in (given as object)) withOwnExpiry.add(message);
  return message;
}

function parseFields(name: string, kind: MessageKind | "reply", given: unknown): FieldInfo[] {
  const entries = namedEntries(kind === "reply" ? name : `${name}.fields`, given, MAX_FIELDS).map(
    ([key, value]) => {
      const field = check(`${name}.${key}`, fieldSchema, value);
      const stray = LAYOUT_KEYS.find((known) => known in (value as object) && !(known in field));
      if (stray) throw new Error(`${name}.${key}: a field of type ${field.type} takes no ${stray}`);
      return [key, field] as const;
    },
  );

  const layout = layoutOf({ kind, fields: Object.fromEntries(entries) });
  if (layout.spareBytes_ < 0 && kind !== "parameters") {
    throw new Error(`${name} can be ${-layout.spareBytes_} bytes too long for a ${kind} message`);
  }
  const fields = entries.map(([key, field]): FieldInfo => {
    if (!/^[uif]\d/.test(field.type)) return { name: key, ...field } as FieldInfo;
    const column = layout.columns_.find((each) => each.name_ === key) as Column;
    if (column.min_ > column.max_) throw new Error(`${name}.${key}: no ${field.type} lies from min to max`);
    return { name: key, ...field, min: tidy(column.min_), max: tidy(column.max_) } as FieldInfo;
  });
  checkRoles(name, fields);
  if (kind === "parameters") for (const field of fields) checkParameter(`${name}.${field.name}`, field);
  return fields;
}

function checkRoles(name: string, fields: FieldInfo[]): void {
  const roles = new Set<string>();
  for (const field of fields) {
    if (!isNumberField(field) || !field.role) continue;
    if (field.count) throw new Error(`${name}.${field.name}: an array cannot be the ${field.role}`);
    if (roles.has(field.role))
      throw new Error(`${name}.${field.name}: another field is the ${field.role} already`);
    roles.add(field.role);
  }
  if (roles.has("latitude") !== roles.has("longitude")) {
    throw new Error(`${name}: a position needs both a latitude and a longitude`);
  }
}

function checkParameter(place: string, field: FieldInfo & { default?: unknown }): void {
  if (field.type === "bytes" || field.nullable || countOf(field)) {
    throw new Error(`${place}: a parameter is one number, bool, enum or string, and is not nullable`);
  }
  if (field.name.endsWith("_")) throw new Error(`${place}: a parameter's name cannot end in _`);
  if (field.type === "string" && field.maxBytes > Limit.ParameterTextBytes) {
    throw new Error(`${place}: a parameter holds ${Limit.ParameterTextBytes} bytes at most`);
  }
  if (!holds(field, field.default)) {
    throw new Error(`${place}: a parameter needs a default of its type, within its range`);
  }
}

function holds(field: FieldInfo, value: unknown): boolean {
  switch (field.type) {
    case "bool":
      return typeof value === "boolean";
    case "enum":
      return field.values.includes(value as string);
    case "string":
    case "bytes":
      return typeof value === "string" && Buffer.byteLength(value) <= field.maxBytes;
    default:
      return typeof value === "number" && value >= field.min && value <= field.max;
  }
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
