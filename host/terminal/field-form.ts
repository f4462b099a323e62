import { countOf, type FieldInfo } from "../../shared/messages/catalog.js";

export function choicesOf(field: FieldInfo): readonly string[] {
  if (field.type === "bool") return ["true", "false"];
  return field.type === "enum" ? field.values : [];
}

/** What may be typed for a field, as in `5..60`, `wing|tail` or `0..9,...x3`. */
export function formOf(field: FieldInfo): string {
  const range = "min" in field ? `${field.min}..${field.max}` : choicesOf(field).join("|");
  const one = (range || (field.type === "bytes" ? "HEX" : "TEXT")) + (field.nullable ? "|null" : "");
  return countOf(field) ? `${one},...x${countOf(field)}` : one;
}
