/** Between a stick's position, from -1 to 1, and the value of the field that it drives. */

import {
  decimalsOf,
  isNumberField,
  type MessageInfo,
  type NumberFieldInfo,
  restingValues,
} from "../../../../shared/messages/catalog.js";
import type { Axis } from "../../../../shared/messages/definitions.js";

/** A float with no range of its own has its type's, which no stick should span. */
const UNBOUNDED = 1e30;

export interface StickField {
  name: string;
  axis: Axis;
  valueAt(position: number): number;
  positionOf(value: number): number;
}

export function stickFields(message: MessageInfo): StickField[] {
  const resting = restingValues(message);
  return message.fields
    .filter(isNumberField)
    .flatMap((field) => (field.axis ? [stickField(field, field.axis, Number(resting[field.name]))] : []));
}

function stickField(field: NumberFieldInfo, axis: Axis, resting: number): StickField {
  const min = field.min > -UNBOUNDED ? field.min : axis === "throttle" ? 0 : -1;
  const max = field.max < UNBOUNDED ? field.max : Math.max(1, min);
  const middle = axis === "throttle" ? (min + max) / 2 : resting;
  const reach = (side: number): number => (side > 0 ? max - middle : middle - min);
  return {
    name: field.name,
    axis,
    valueAt(position) {
      const value = Number((middle + position * reach(position)).toFixed(decimalsOf(field) ?? 4));
      return Math.min(Math.max(value, min), max);
    },
    positionOf: (value) => (value - middle) / (reach(value - middle) || 1),
  };
}
