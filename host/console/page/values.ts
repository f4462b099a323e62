/** The newest value of every field. A row is also the switch that puts its field on a chart. */

import {
  countOf,
  type FieldInfo,
  isNumberField,
  type MessageInfo,
} from "../../../shared/messages/catalog.js";
import type { Limits } from "../../../shared/messages/definitions.js";
import { isCharted } from "../../entries/charted.js";
import { bridgeCountsOf, lastingLevel } from "../../entries/limits.js";
import { ageText, hexText, unitOf, valueText } from "../../entries/value-text.js";
import type { Reading } from "../../flight/state.js";
import { colourOf, isPlotted, togglePlotted } from "./charts/plotted.js";
import { state } from "./connection.js";
import { byId, type Child, el, type Markup, render } from "./dom.js";
import { defined, isStale } from "./known.js";

/** A number of more characters is set smaller, since it may neither wrap nor be cut. */
const LONG_NUMBER = 8;
const VERY_LONG_NUMBER = 13;

const search = byId("value-search") as HTMLInputElement;

export function showValues(): void {
  const { sampled, isBridged } = defined();
  const { raw } = state;
  const words = search.value.trim();
  const isFirst = (message: MessageInfo): boolean =>
    !isBridged || message.decoded === "instrument" || !(message.decoded || isOfBridge(message));
  const found = sampled.filter((message) => words && !isFirst(message) && matches(message, words));
  const why = raw?.reason ? ` (${raw.reason})` : "";
  render(search, { hidden: !isBridged });
  render(
    "values",
    groups(found, words && "No such value has arrived."),
    groups(sampled.filter(isFirst), "Values appear here once the aircraft has sent its definitions."),
    raw && el("p.hint", `Recorded undecoded: ${raw.count}${why}. Last: ${hexText(raw.lastBase64)}`),
  );
}

function isOfBridge(message: MessageInfo): boolean {
  return bridgeCountsOf(message) !== undefined || isAllBytes(message);
}

function isAllBytes({ fields }: MessageInfo): boolean {
  return fields.every(({ type }) => type === "bytes");
}

/** Whether its name and that of one of its fields have every word between them. A star stands for any. */
function matches({ name, fields }: MessageInfo, search: string): boolean {
  const words = search.toLowerCase().split(/[\s*.]+/);
  return fields.some((field) => words.every((word) => `${name} ${field.name}`.toLowerCase().includes(word)));
}

function groups(messages: MessageInfo[], ifNone: string): Markup {
  return el("div", messages.length > 0 ? messages.map(group) : ifNone && el("p.hint", ifNone));
}

function group(message: MessageInfo): Markup {
  const { name, description, fields } = message;
  const reading: Reading | undefined = state.readings[name];
  // Such as those in which the bridge packs its frames, which never arrive under their own names.
  const hidden = !reading && isAllBytes(message);
  return el(
    "section",
    { key: name, "data-message": name, "data-stale": isStale(reading), hidden },
    el("h2", { title: description }, el("span", name), el("span.age", freshnessText(reading))),
    fields.map((field) => row(message, field, reading)),
  );
}

function freshnessText(reading: Reading | undefined): string {
  if (!reading) return "no data";
  if (!state.connected) return "stale";
  const { sampleMs, periodMs } = reading;
  if (isStale(reading)) return `stale ${ageText(state.nowMs - sampleMs)}`;
  if (!periodMs) return "";
  return periodMs > 1500 ? `every ${ageText(periodMs)}` : `${Math.round(1000 / periodMs)} Hz`;
}

function row(message: MessageInfo, field: FieldInfo, reading: Reading | undefined): Markup {
  const path = `${message.name}.${field.name}`;
  const count = countOf(field);
  const whole = reading?.values[field.name];
  const cells = Array.from({ length: count ?? 1 }, (_, at) => {
    const value = Array.isArray(whole) ? whole[at] : whole;
    const text = valueText(field, value);
    const length =
      text.length > VERY_LONG_NUMBER ? "very-long" : text.length > LONG_NUMBER ? "long" : "short";
    const attributes = { "data-level": lastingLevel(field, reading, value), "data-length": length };
    return el(isNumberField(field) ? "span.value.number" : "span.value", attributes, text);
  });
  const unit = el("span.unit", unitOf(field));
  const limits = message.decoded ? field.description : limitsText(field);
  const about = { "data-field": path, title: field.description };
  const content: Child = [
    el("span.name", field.name, limits && el("small", limits)),
    count ? [unit, el("span.amount", cells)] : el("span.amount", cells, unit),
  ];
  if (!isCharted(field)) return el("div.reading.row", about, el("span"), content);
  const swatch = el("span.swatch", { "--trace": `var(--${colourOf(message, { field })})` });
  const toggle = { "aria-pressed": isPlotted(path), onclick: () => togglePlotted(path) };
  return el("button.reading.row", { ...about, ...toggle }, swatch, content);
}

/** The range in which a number is flagged neither way. */
function limitsText(field: FieldInfo): string {
  if (!isNumberField(field)) return "";
  const { below, above }: Limits = { ...field.alarm, ...field.warn };
  if (below === undefined) return above === undefined ? "" : `ok ≤ ${above}`;
  return above === undefined ? `ok ≥ ${below}` : `ok ${below} to ${above}`;
}
