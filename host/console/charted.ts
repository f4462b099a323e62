import type { FieldInfo } from "../../shared/messages/catalog.js";

/** Which fields can be plotted, and as what number. The server's history and the page must agree on it. */
export function isCharted(field: FieldInfo): boolean {
  return field.type !== "string" && field.type !== "bytes";
}

/** A boolean is 0 or 1, an enum its position in the list, and anything missing NaN. */
export function chartedValue(field: FieldInfo, value: unknown): number {
  if (field.type !== "enum")
    return typeof value === "number" || typeof value === "boolean" ? Number(value) : NaN;
  const index = field.values.indexOf(value as string);
  return index < 0 ? NaN : index;
}
