/** The battery, which stays in the header whatever else the aircraft sends. */

import {
  countOf,
  type FieldInfo,
  isNumberField,
  type MessageInfo,
} from "../../../shared/messages/catalog.js";
import { lastingLevel } from "../../entries/limits.js";
import { quantityText } from "../../entries/value-text.js";
import { sampledMessages } from "./charts/selection.js";
import type { View } from "./connection.js";
import { isStale } from "./connection.js";
import { byId, figureBox, onChange, setAttribute, setText } from "./dom.js";

interface BatteryField {
  message: MessageInfo;
  field: FieldInfo;
}

/** A voltage, or a charge that is named as the battery's. One with that name is preferred, then one with limits. */
function batteryOf(messages: readonly MessageInfo[]): BatteryField | undefined {
  const merit = ({ message, field }: BatteryField): number => {
    if (!isNumberField(field) || countOf(field)) return 0;
    const isNamed = /batt/i.test(`${message.name} ${field.name}`);
    const isVoltage = field.unit === "V" || field.unit === "mV";
    if (!isVoltage && !(isNamed && field.unit === "%")) return 0;
    return (isVoltage ? 2 : 1) + (isNamed ? 4 : 0) + (field.warn || field.alarm ? 2 : 0);
  };
  return sampledMessages(messages)
    .flatMap((message) => message.fields.map((field) => ({ message, field })))
    .filter((source) => merit(source) > 0)
    .sort((a, b) => merit(b) - merit(a))[0];
}

export function batteryView(): View {
  const list = byId("battery");
  const { element, cell } = figureBox("Battery");
  list.append(element);
  let source: BatteryField | undefined;
  const define = onChange((messages: readonly MessageInfo[]) => {
    source = batteryOf(messages);
  });
  return (state) => {
    define(state.messages);
    list.hidden = !source;
    if (!source) return;
    const { message, field } = source;
    const reading = state.readings[message.name];
    setText(cell, quantityText(field, reading?.values[field.name]));
    setAttribute(cell, "data-level", lastingLevel(field, reading));
    setAttribute(list, "data-stale", isStale(reading, state));
    setAttribute(list, "title", `${message.name}.${field.name}`);
  };
}
