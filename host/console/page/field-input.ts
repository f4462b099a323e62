import { type FieldInfo, isNumberField, type MessageInfo } from "../../../shared/messages/catalog.js";
import type { SentValues } from "../protocol.js";
import { el } from "./dom.js";
import { unitOf } from "./format.js";

/** Beyond this, a bound is only the type's own, and not worth showing. */
const LARGEST_SHOWN_BOUND = 1e9;

export interface FieldInput {
  name: string;
  element: HTMLElement;
  isValid(): boolean;
  read(): SentValues[string];
}

/** Messages that carry MAVLink belong to the UDP bridge, and get no form. */
export function isForOperator(message: MessageInfo): boolean {
  return !message.fields.some((field) => field.type === "bytes" && field.format === "mavlink");
}

export function readValues(inputs: readonly FieldInput[]): SentValues {
  return Object.fromEntries(inputs.map((input) => [input.name, input.read()]));
}

/** A labelled input that the browser checks against the field's definition. The station checks again. */
export function fieldInput(field: FieldInfo, initial?: unknown): FieldInput {
  const [input, read] = controlFor(field);
  if (typeof initial === "number") input.value = String(initial);
  const unit = unitOf(field);
  const caption = el("span", {}, unit ? `${field.name} (${unit})` : field.name);
  const element = el("label", { title: field.description }, caption, input);
  return { name: field.name, element, isValid: () => input.validity.valid, read };
}

function controlFor(field: FieldInfo): [HTMLInputElement | HTMLSelectElement, FieldInput["read"]] {
  if (isNumberField(field)) {
    const { min, max } = field;
    const isWhole = field.type !== "f32" && field.type !== "f64" && (field.scale ?? 1) === 1;
    const placeholder = Math.max(-min, max) < LARGEST_SHOWN_BOUND ? `${min} to ${max}` : undefined;
    const input = el("input", {
      type: "number",
      required: "",
      min,
      max,
      step: isWhole ? 1 : "any",
      placeholder,
    });
    return [input, () => input.valueAsNumber];
  }
  switch (field.type) {
    case "bool": {
      const input = el("input", { type: "checkbox" });
      return [input, () => input.checked];
    }
    case "enum": {
      const select = el("select", {}, ...field.values.map((value) => el("option", { value }, value)));
      return [select, () => select.value];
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
