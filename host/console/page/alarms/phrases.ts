/** Values and alarms as they are said: short, and with units that a voice would otherwise spell. */

import { countOf, type FieldInfo, isNumberField } from "../../../../shared/messages/catalog.js";
import { isCharted } from "../../../entries/charted.js";
import type { Values } from "../../../entries/entry.js";
import { lastingLevel } from "../../../entries/limits.js";
import { unitOf, valueText } from "../../../entries/value-text.js";
import { type Alarm, fieldAt, presentText } from "../../../flight/alarms.js";
import { course } from "../../../position/geo.js";
import { state } from "../connection.js";
import { defined, isFixOld, isStale } from "../known.js";

/** The one call-out that is no field. */
const DISTANCE = "distance";

const UNIT_WORDS = new Map(
  Object.entries({
    ...{ V: "volts", mV: "millivolts", A: "amps", mA: "milliamps", mAh: "milliamp hours", W: "watts" },
    ...{ m: "metres", km: "kilometres", ft: "feet", s: "seconds", "%": "percent" },
    ...{ "m/s": "metres per second", "km/h": "kilometres per hour", kt: "knots" },
    ...{ deg: "degrees", "°": "degrees", C: "degrees", "°C": "degrees" },
  }),
);

/** What can be called out. */
export function callables(): string[] {
  const paths = defined().sampled.flatMap(({ name, fields }) =>
    fields.filter((field) => isCharted(field) && !countOf(field)).map((field) => `${name}.${field.name}`),
  );
  return state.trackRevision === null ? paths : [DISTANCE, ...paths];
}

/** A value that is old is never said as if it were new. */
export function callOutOf(path: string): string {
  if (path === DISTANCE) {
    const { position } = state;
    if (!position || isFixOld()) return "distance unknown";
    return `distance ${numberWords(Math.round(course(position.home, position.fix).metres))} metres`;
  }
  const { field, reading } = fieldAt(path, state);
  if (!field) return "";
  return phrase(field, isStale(reading) ? null : reading?.values[field.name]);
}

export function alarmPhrase(alarm: Alarm): string {
  const { field, reading } = fieldAt(alarm.key, state);
  if (!field) return presentText(alarm, state);
  const past = [reading?.values[field.name] ?? null]
    .flat()
    .find((each) => lastingLevel(field, reading, each) === "alarm");
  return `Alarm: ${past === undefined ? nameWords(field) : phrase(field, past)}`;
}

function phrase(field: FieldInfo, value: Values[string] = null): string {
  if (value === null) return `${nameWords(field)} unknown`;
  if (!isNumberField(field)) return `${nameWords(field)} ${valueText(field, value)}`;
  return `${nameWords(field)} ${numberWords(Number(value))} ${UNIT_WORDS.get(unitOf(field)) ?? unitOf(field)}`.trimEnd();
}

function nameWords({ name }: FieldInfo): string {
  return name
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .replaceAll("_", " ")
    .toLowerCase();
}

/** Three digits are as many as an ear takes in. */
function numberWords(value: number): string {
  const rounded =
    Math.abs(value) >= 100 ? Math.round(value) : Number(Number(value.toPrecision(3)).toFixed(2));
  return rounded < 0 ? `minus ${-rounded}` : String(rounded);
}
