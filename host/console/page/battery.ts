/** The battery, which stays in the header whatever else the aircraft sends. */

import {
  countOf,
  type FieldInfo,
  isNumberField,
  type MessageInfo,
} from "../../../shared/messages/catalog.js";
import { memoised } from "../../collections.js";
import { lastingLevel } from "../../entries/limits.js";
import { quantityText } from "../../entries/value-text.js";
import { state } from "./connection.js";
import { render } from "./dom.js";
import { figureBox } from "./figures.js";
import { defined, isStale } from "./known.js";

/** A voltage, or a charge that is named as the battery's. One with that name is preferred, then one with limits. */
function meritOf(message: MessageInfo, field: FieldInfo): number {
  if (!isNumberField(field) || countOf(field)) return 0;
  const isNamed = /batt/i.test(`${message.name} ${field.name}`);
  const isVoltage = field.unit === "V" || field.unit === "mV";
  if (!isVoltage && !(isNamed && field.unit === "%")) return 0;
  return (isVoltage ? 2 : 1) + (isNamed ? 4 : 0) + (field.warn || field.alarm ? 2 : 0);
}

const batteryOf = memoised((messages: MessageInfo[]) =>
  messages
    .flatMap((message) => message.fields.map((field) => ({ message, field, merit: meritOf(message, field) })))
    .sort((a, b) => b.merit - a.merit)
    .find(({ merit }) => merit > 0),
);

export function showBattery(): void {
  const battery = batteryOf(defined().sampled);
  render("battery", { hidden: !battery });
  if (!battery) return;
  const { message, field } = battery;
  const reading = state.readings[message.name];
  const text = quantityText(field, reading?.values[field.name]);
  render(
    "battery",
    { "data-stale": isStale(reading), title: `${message.name}.${field.name}` },
    figureBox({ label: "Battery", text, level: lastingLevel(field, reading) }),
  );
}
