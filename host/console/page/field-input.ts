import {
  countOf,
  type FieldInfo,
  isNumberField,
  type MessageInfo,
  type NumberFieldInfo,
} from "../../../shared/messages/catalog.js";
import type { Scalar, Values } from "../../entries/entry.js";
import { unitOf, valueText } from "../../entries/value-text.js";
import { el } from "./dom.js";

/** Beyond this, a bound is only the type's own, and not worth showing. */
const LARGEST_SHOWN_BOUND = 1e9;

const INPUT_PADDING_PIXELS = 12;

type Control = HTMLInputElement | HTMLSelectElement;

export interface FieldInput {
  name: string;
  element: HTMLElement;
  /** Of an array, that of its first element. */
  control: Control;
  isValid(): boolean;
  read(): Values[string];
  write(value: unknown): void;
}

/** Messages that carry MAVLink belong to the UDP bridge, and get no form. */
export function isForOperator(message: MessageInfo): boolean {
  return !message.fields.some((field) => field.type === "bytes" && field.format === "mavlink");
}

export function readValues(inputs: readonly FieldInput[]): Values {
  return Object.fromEntries(inputs.map((input) => [input.name, input.read()]));
}

export function rangeText({ min, max }: NumberFieldInfo): string {
  return Math.max(-min, max) < LARGEST_SHOWN_BOUND ? `${min} to ${max}` : "";
}

/** A labelled input that the browser checks against the field's definition. The station checks again. */
export function fieldInput(field: FieldInfo, initial?: unknown): FieldInput {
  const count = countOf(field);
  const parts = Array.from({ length: count ?? 1 }, () => controlFor(field));
  const controls = parts.map(([control]) => control);
  if (count) for (const [at, control] of controls.entries()) control.ariaLabel = `${field.name}[${at}]`;
  const unit = unitOf(field);
  const caption = el("span", {}, unit ? `${field.name} (${unit})` : field.name);
  const input: FieldInput = {
    name: field.name,
    element: el("label", { title: field.description }, caption, ...controls),
    control: controls[0],
    isValid: () => controls.every((control) => control.validity.valid),
    read: () => (count ? parts.map(([, read]) => read()) : parts[0][1]()),
    write(value) {
      for (const [at, control] of controls.entries())
        write(control, field, Array.isArray(value) ? value[at] : value);
    },
  };
  if (initial !== undefined) input.write(initial);
  for (const control of controls) control.addEventListener("input", () => fitTo(control));
  return input;
}

function write(control: Control, field: FieldInfo, value: unknown): void {
  const text = typeof value === "number" ? valueText(field, value) : String(value ?? "");
  if (control instanceof HTMLInputElement && control.type === "checkbox") control.checked = value === true;
  else if (control.value !== text) control.value = text;
  fitTo(control);
}

/** A long number is set smaller: an input may neither hide digits nor grow, which would move its neighbours. */
function fitTo(control: Control): void {
  if (control.type !== "number" || control.dataset.fitted === control.value || control.clientWidth === 0)
    return;
  control.dataset.fitted = control.value;
  control.style.fontSize = "";
  const share = (control.clientWidth - INPUT_PADDING_PIXELS) / (control.scrollWidth - INPUT_PADDING_PIXELS);
  if (share < 1) control.style.fontSize = `${Math.floor(share * 95)}%`;
}

/** A nullable field that is left empty has no value. */
function controlFor(field: FieldInfo): [Control, () => Scalar] {
  if (isNumberField(field)) {
    const { min, max, nullable } = field;
    const isWhole = field.type !== "f32" && field.type !== "f64" && (field.scale ?? 1) === 1;
    const input = el("input", {
      ...{ type: "number", required: nullable ? undefined : "", min, max, step: isWhole ? 1 : "any" },
      placeholder: rangeText(field) || undefined,
    });
    return [input, () => (input.value === "" ? null : input.valueAsNumber)];
  }
  switch (field.type) {
    case "bool": {
      const input = el("input", { type: "checkbox" });
      return [input, () => input.checked];
    }
    case "enum": {
      const select = el("select", {}, ...field.values.map((value) => el("option", { value }, value)));
      if (field.nullable) select.append(el("option", { value: "" }, "no value"));
      return [select, () => field.values[select.selectedIndex] ?? null];
    }
    case "string": {
      const input = el("input", { type: "text", maxlength: field.maxBytes, autocapitalize: "off" });
      return [input, () => input.value];
    }
    default: {
      const pattern = `\\s*([0-9a-fA-F]{2}\\s*){0,${field.maxBytes}}`;
      const input = el("input", { type: "text", pattern, placeholder: "hex", title: "Pairs of hex digits" });
      const bytes = (): number[] =>
        (input.value.match(/[0-9a-f]{2}/gi) ?? []).map((pair) => parseInt(pair, 16));
      return [input, () => btoa(String.fromCharCode(...bytes()))];
    }
  }
}
