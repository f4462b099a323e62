/** Whether an aircraft's definitions are the ones that a program was written for. */

import type { FieldInfo, MessageInfo } from "../../shared/messages/catalog.js";

/** What a value means, and what it may be. Descriptions, warnings and defaults are free to differ. */
const FIELD_KEYS = ["type", "scale", "min", "max", "unit", "values", "count", "maxBytes", "nullable"];

/** The first difference, in words. The aircraft may have further messages. */
export function disagreement(
  expected: readonly MessageInfo[],
  actual: readonly MessageInfo[],
): string | undefined {
  for (const ours of expected) {
    const theirs = actual.find(({ name }) => name === ours.name);
    if (!theirs) return `it has no message "${ours.name}"`;
    const found =
      differingKey(ours.name, ["kind", "hazardous"], ours, theirs) ??
      differingField(ours.name, ours.fields, theirs.fields) ??
      differingField(`${ours.name}.reply`, ours.reply, theirs.reply);
    if (found) return found;
  }
  return undefined;
}

function differingField(place: string, ours: FieldInfo[] = [], theirs: FieldInfo[] = []): string | undefined {
  for (const field of ours) {
    const other = theirs.find(({ name }) => name === field.name);
    if (!other) return `it has no field ${place}.${field.name}`;
    const found = differingKey(`${place}.${field.name}`, FIELD_KEYS, field, other);
    if (found) return found;
  }
  const further = theirs.find(({ name }) => !ours.some((field) => field.name === name));
  return further && `it has a further field, ${place}.${further.name}`;
}

function differingKey(place: string, keys: string[], ours: object, theirs: object): string | undefined {
  const shown = (of: object, key: string): string => JSON.stringify(Reflect.get(of, key)) ?? "none";
  const key = keys.find((each) => shown(ours, each) !== shown(theirs, each));
  return key && `its ${place} has ${key} ${shown(theirs, key)}, not ${shown(ours, key)}`;
}
