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
import { colourOf, type Selection, sampledMessages } from "./charts/selection.js";
import type { PageState, View } from "./connection.js";
import { isStale } from "./connection.js";
import type { Widget } from "./dom.js";
import { byId, el, onChange, setAttribute, setText } from "./dom.js";

/** A number of more characters is set smaller, since it may neither wrap nor be cut. */
const LONG_NUMBER = 8;
const VERY_LONG_NUMBER = 13;

export function valuesView(selection: Selection): View {
  const raw = el("p", { class: "hint raw" });
  const search = el("input", {
    type: "search",
    id: "value-search",
    placeholder: "Search MAVLink (* for all)",
    "aria-label": "Search the values",
  });
  search.hidden = true;
  const [list, found] = [el("div"), el("div")];
  byId("values").append(search, found, list, raw);
  let [groups, foundGroups]: Widget<PageState>[][] = [[], []];
  const layOut = (into: HTMLElement, messages: readonly MessageInfo[], hint: string): Widget<PageState>[] => {
    const parts = messages.map((message) => group(message, selection));
    into.replaceChildren(...parts.map((each) => each.element));
    if (parts.length === 0 && hint) into.append(el("p", { class: "hint" }, hint));
    return parts;
  };
  const showFirst = onChange((messages: readonly MessageInfo[]) => {
    groups = layOut(list, messages, "Values appear here once the aircraft has sent its definitions.");
  });
  const showFound = onChange(({ messages, hint }: { messages: readonly MessageInfo[]; hint: string }) => {
    foundGroups = layOut(found, messages, hint);
  });
  let last: { messages: readonly MessageInfo[]; words: string } | undefined;
  return (state) => {
    const words = search.value.trim();
    if (last?.messages !== state.messages || last.words !== words) {
      last = { messages: state.messages, words };
      const all = sampledMessages(state.messages);
      const isBridged = all.some(({ decoded }) => decoded);
      const isFirst = (message: MessageInfo): boolean =>
        !isBridged || message.decoded === "instrument" || !(message.decoded || isOfBridge(message));
      search.hidden = !isBridged;
      showFirst(all.filter(isFirst));
      const rest = words ? all.filter((message) => !isFirst(message)) : [];
      showFound({
        messages: rest.flatMap((message) => matching(message, words)),
        hint: words && "No such value has arrived.",
      });
    }
    for (const each of [...groups, ...foundGroups]) each.show(state);
    setText(raw, state.raw ? rawText(state.raw) : "");
  };
}

function isOfBridge(message: MessageInfo): boolean {
  return bridgeCountsOf(message) !== undefined || message.fields.every(({ type }) => type === "bytes");
}

/** The message, if its name and that of one of its fields have every word between them. A star stands for any. */
function matching(message: MessageInfo, search: string): MessageInfo[] {
  const words = search.toLowerCase().split(/[\s*.]+/);
  const has = ({ name }: FieldInfo): boolean =>
    words.every((word) => `${message.name} ${name}`.toLowerCase().includes(word));
  return message.fields.some(has) ? [message] : [];
}

function rawText({ count, lastBase64, reason }: NonNullable<PageState["raw"]>): string {
  return `Recorded undecoded: ${count}${reason ? ` (${reason})` : ""}. Last: ${hexText(lastBase64)}`;
}

function group(message: MessageInfo, selection: Selection): Widget<PageState> {
  const age = el("span", { class: "age" });
  const rows = message.fields.map((field) => row(message, field, selection));
  const heading = el("h2", { title: message.description }, el("span", {}, message.name), age);
  const element = el(
    "section",
    { "data-message": message.name },
    heading,
    ...rows.map((each) => each.element),
  );
  return {
    element,
    show(state) {
      const reading: Reading | undefined = state.readings[message.name];
      const stale = isStale(reading, state);
      // Such as those in which the bridge packs its frames, which never arrive under their own names.
      element.hidden = !reading && message.fields.every(({ type }) => type === "bytes");
      setAttribute(element, "data-stale", stale);
      if (!reading) setText(age, "no data");
      else if (!state.connected) setText(age, "stale");
      else setText(age, stale ? `stale ${ageText(state.nowMs - reading.sampleMs)}` : rateText(reading));
      for (const each of rows) each.show(reading);
    },
  };
}

function rateText({ periodMs }: Reading): string {
  if (!periodMs) return "";
  return periodMs > 1500 ? `every ${ageText(periodMs)}` : `${Math.round(1000 / periodMs)} Hz`;
}

function row(message: MessageInfo, field: FieldInfo, selection: Selection): Widget<Reading | undefined> {
  const path = `${message.name}.${field.name}`;
  const charted = isCharted(field);
  const count = countOf(field);
  const cells = Array.from({ length: count ?? 1 }, () =>
    el("span", { class: isNumberField(field) ? "value number" : "value" }),
  );
  const unit = el("span", { class: "unit" }, unitOf(field));
  const limits = message.decoded ? field.description : limitsText(field);
  const element = el(
    charted ? "button" : "div",
    { class: "reading row", "data-field": path, title: field.description },
    el("span", { class: charted ? "swatch" : undefined }),
    el("span", { class: "name" }, field.name, ...(limits ? [el("small", {}, limits)] : [])),
    ...(count
      ? [unit, el("span", { class: "amount" }, ...cells)]
      : [el("span", { class: "amount" }, ...cells, unit)]),
  );
  element.style.setProperty("--trace", `var(--${colourOf(message, { field })})`);
  if (charted) element.addEventListener("click", () => selection.toggle(path));
  return {
    element,
    show(reading) {
      const current = reading?.values[field.name];
      for (const [at, cell] of cells.entries()) {
        const value = Array.isArray(current) ? current[at] : current;
        const text = valueText(field, value);
        setText(cell, text);
        setAttribute(cell, "data-level", lastingLevel(field, reading, value));
        setAttribute(
          cell,
          "data-length",
          text.length > VERY_LONG_NUMBER ? "very-long" : text.length > LONG_NUMBER ? "long" : "short",
        );
      }
      setAttribute(element, "data-level", lastingLevel(field, reading));
      if (charted) setAttribute(element, "aria-pressed", selection.has(path));
    },
  };
}

/** The range in which a number is flagged neither way. */
function limitsText(field: FieldInfo): string {
  if (!isNumberField(field)) return "";
  const { below, above }: Limits = { ...field.alarm, ...field.warn };
  if (below === undefined) return above === undefined ? "" : `ok ≤ ${above}`;
  return above === undefined ? `ok ≥ ${below}` : `ok ${below} to ${above}`;
}
