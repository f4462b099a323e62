/** Values as JSON and as typed text. */

import {
  countOf,
  type FieldInfo,
  isNumberField,
  type MessageInfo,
  type Scalar,
  type Value,
  type Values,
} from "../../shared/messages/catalog.js";
import type { Values as JsonValues } from "../entries/entry.js";
import { quote } from "./codec.js";

/** Bytes become base64. */
export function valuesToJson(values: Values): JsonValues {
  const json = { ...values };
  for (const name in json) {
    const value = json[name];
    if (value instanceof Uint8Array) json[name] = Buffer.from(value).toString("base64");
  }
  return json as JsonValues;
}

/** Bytes come out of their base64. */
export function valuesFromJson(fields: readonly FieldInfo[], json: JsonValues): Values {
  const values: Values = structuredClone(json);
  for (const { name, type } of fields) {
    const value = json[name];
    if (type === "bytes" && typeof value === "string")
      values[name] = new Uint8Array(Buffer.from(value, "base64"));
  }
  return values;
}

/** The JSON Schema of `valuesToJson` for one message, as MCAP readers take it. */
export function jsonSchemaOf(message: MessageInfo): Record<string, unknown> {
  return {
    title: message.name,
    description: message.description,
    type: "object",
    properties: Object.fromEntries(message.fields.map((field) => [field.name, fieldSchema(field)])),
  };
}

/** What is undefined is left out when the schema is written. */
function fieldSchema(field: FieldInfo): Record<string, unknown> {
  const schema = {
    type: isNumberField(field) ? "number" : field.type === "bool" ? "boolean" : "string",
    enum: field.type === "enum" ? [...field.values, ...(field.nullable ? [null] : [])] : undefined,
    contentEncoding: field.type === "bytes" ? "base64" : undefined,
    unit: isNumberField(field) ? field.unit : undefined,
    description: field.description,
    // Foxglove's parser takes no list of types. This is OpenAPI's way to say it, which Ajv knows too.
    nullable: field.nullable || undefined,
  };
  const count = countOf(field);
  return count ? { type: "array", items: schema, minItems: count, maxItems: count } : schema;
}

/**
 * Reads what an operator typed for a field. Bytes are in hex, an array has commas, and "null" is no value.
 * Ranges are checked on sending.
 */
export function parseFieldText(field: FieldInfo, text: string): Value {
  const count = countOf(field);
  if (!count) return parseScalar(field, text);
  const parts = field.nullable && text === "null" ? new Array(count).fill(text) : text.split(",");
  if (parts.length !== count) {
    throw new TypeError(`${field.name} must be ${count} values with commas between, not ${quote(text)}`);
  }
  return parts.map((part) => parseScalar(field, part.trim()) as Scalar);
}

function parseScalar(field: FieldInfo, text: string): Value {
  if (field.nullable && text === "null") return null;
  const expected = (what: string): Error =>
    new TypeError(`${field.name} must be ${what}, not ${quote(text)}`);
  switch (field.type) {
    case "bool":
      if (/^(true|on|yes|1)$/i.test(text)) return true;
      if (/^(false|off|no|0)$/i.test(text)) return false;
      throw expected("true or false");
    case "enum":
      if (!field.values.includes(text)) throw expected(`one of ${field.values.join(", ")}`);
      return text;
    case "string":
      return text;
    case "bytes":
      if (!/^([0-9a-f]{2})*$/i.test(text)) throw expected("pairs of hex digits");
      return new Uint8Array(Buffer.from(text, "hex"));
    default:
      if (text.trim() === "" || !Number.isFinite(Number(text))) throw expected("a number");
      return Number(text);
  }
}
