/** Which values can be plotted, and as what number. The server's history and the page must agree on it. */

import { countOf, type FieldInfo } from "../../shared/messages/catalog.js";
import type { Values } from "./entry.js";

/** One line on a chart: a field, or one element of an array, as in `gyro[0]`. */
export interface Column {
  name: string;
  field: FieldInfo;
  element?: number;
}

export function isCharted(field: FieldInfo): boolean {
  return field.type !== "string" && field.type !== "bytes";
}

export function elementsOf(field: FieldInfo): Column[] {
  const [name, count] = [field.name, countOf(field)];
  if (!count) return [{ name, field }];
  return Array.from({ length: count }, (_, element) => ({ name: `${name}[${element}]`, field, element }));
}

export function columnsOf(field: FieldInfo): Column[] {
  return isCharted(field) ? elementsOf(field) : [];
}

/** A boolean is 0 or 1, an enum its position in the list, and anything missing NaN. */
export function columnValue({ field, element }: Column, values: Values): number {
  const whole = values[field.name];
  const value = element !== undefined && Array.isArray(whole) ? whole[element] : whole;
  if (field.type !== "enum")
    return typeof value === "number" || typeof value === "boolean" ? Number(value) : NaN;
  const index = field.values.indexOf(value as string);
  return index < 0 ? NaN : index;
}
