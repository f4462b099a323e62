/** A field holds only some numbers. What is confirmed, recorded and shown is the one that goes, not the one given. */

import {
  type FieldInfo,
  isNumberField,
  type MessageInfo,
  type NumberFieldInfo,
} from "../../shared/messages/catalog.js";

/** Of a count: what a product or quotient of decimals may be off by. */
const COUNT_TOLERANCE = 1e-4;

/** A value that the message would refuse is left as it is. */
export function asSent<Given extends Record<string, unknown>>(message: MessageInfo, values: Given): Given {
  const held = (field: FieldInfo, value: unknown): unknown => {
    if (Array.isArray(value)) return value.map((each) => held(field, each));
    if (!isNumberField(field) || typeof value !== "number") return value;
    if (!(value >= field.min && value <= field.max) || field.type === "f64") return value;
    // A parameter travels as a double.
    if (field.type === "f32")
      return message.kind === "parameters" ? value : shortestFloat(Math.fround(nearestStored(field, value)));
    const { scale = 1 } = field;
    return scale === 1 ? value : tidy(nearestStored(field, value) * scale);
  };
  const fields = message.fields.filter(({ name }) => Object.hasOwn(values, name));
  return {
    ...values,
    ...Object.fromEntries(fields.map((each) => [each.name, held(each, values[each.name])])),
  };
}

/** An integer field's count, or a float. Rounding must not carry a value at the edge of its range over it. */
export function nearestStored({ type, scale = 1, min, max }: NumberFieldInfo, value: number): number {
  if (type === "f64") return value;
  if (type === "f32") {
    const rounded = Math.fround(value);
    const step = Math.abs(rounded) * 2 ** -23;
    return rounded > max ? rounded - step : rounded < min ? rounded + step : rounded;
  }
  const least = Math.ceil(min / scale - COUNT_TOLERANCE);
  const most = Math.floor(max / scale + COUNT_TOLERANCE);
  return Math.min(Math.max(Math.round(value / scale), least), most);
}

/** The shortest decimal that is this very 32-bit float: 0.1, not 0.10000000149011612. */
export function shortestFloat(float: number): number {
  for (let digits = 6; ; digits++) {
    const short = Number(float.toPrecision(digits));
    if (Math.fround(short) === float) return short;
  }
}

/** Takes the binary noise off a product of decimals: 3 counts of 0.1 are 0.3. */
export function tidy(value: number): number {
  return Number(value.toPrecision(15));
}
