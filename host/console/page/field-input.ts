import { countOf, type FieldInfo, isNumberField } from "../../../shared/messages/catalog.js";
import type { Scalar, Values } from "../../entries/entry.js";
import { unitOf, valueText } from "../../entries/value-text.js";
import { create, el } from "./dom.js";

/** Beyond this, a bound is only the type's own, and not worth showing. */
const LARGEST_SHOWN_BOUND = 1e9;

const INPUT_PADDING_PIXELS = 12;

type Control = HTMLInputElement | HTMLSelectElement;

export interface FieldInput {
  name: string;
  /** The field's name and its controls. */
  label: HTMLElement;
  /** An array has one for each element. */
  controls: Control[];
  read(): Values[string];
  write(value: unknown): void;
}

export function readValues(inputs: readonly FieldInput[]): Values {
  return Object.fromEntries(inputs.map((input) => [input.name, input.read()]));
}

export function rangeText(field: FieldInfo): string {
  const isBounded = isNumberField(field) && Math.max(-field.min, field.max) < LARGEST_SHOWN_BOUND;
  return isBounded ? `${field.min} to ${field.max}` : "";
}

/** A labelled input that the browser checks against the field's definition. The station checks again. */
export function fieldInput(field: FieldInfo): FieldInput {
  const [name, count, unit] = [field.name, countOf(field), unitOf(field)];
  const controls = Array.from({ length: count ?? 1 }, (_, at) => {
    const control = controlFor(field);
    if (count) control.ariaLabel = `${name}[${at}]`;
    control.addEventListener("input", () => fitTo(control));
    return control;
  });
  return {
    name,
    label: create(
      "label",
      { title: field.description },
      el("span", unit ? `${name} (${unit})` : name),
      controls,
    ),
    controls,
    read: () => (count ? controls.map((control) => read(control, field)) : read(controls[0], field)),
    write(value) {
      for (const [at, control] of controls.entries())
        write(control, field, Array.isArray(value) ? value[at] : value);
    },
  };
}

function controlFor(field: FieldInfo): Control {
  if (isNumberField(field)) {
    const { min, max, nullable } = field;
    const step = field.type !== "f32" && field.type !== "f64" && (field.scale ?? 1) === 1 ? 1 : "any";
    const placeholder = rangeText(field) || undefined;
    return create("input", { type: "number", required: !nullable, min, max, step, placeholder });
  }
  if (field.type === "bool") return create("input", { type: "checkbox" });
  if (field.type === "enum") {
    const options = field.values.map((value) => el("option", { value }, value));
    return create("select", options, field.nullable && el("option", { value: "" }, "no value"));
  }
  if (field.type === "string")
    return create("input", { type: "text", maxlength: field.maxBytes, autocapitalize: "off" });
  const pattern = `\\s*([0-9a-fA-F]{2}\\s*){0,${field.maxBytes}}`;
  return create("input", { type: "text", pattern, placeholder: "hex", title: "Pairs of hex digits" });
}

/** A nullable field that is left empty has no value. */
function read(control: Control, field: FieldInfo): Scalar {
  if (field.type === "enum") return field.values[(control as HTMLSelectElement).selectedIndex] ?? null;
  const { value, checked, valueAsNumber } = control as HTMLInputElement;
  if (field.type === "bool") return checked;
  if (field.type === "string") return value;
  if (field.type !== "bytes") return value === "" ? null : valueAsNumber;
  return btoa(String.fromCharCode(...(value.match(/[0-9a-f]{2}/gi) ?? []).map((pair) => parseInt(pair, 16))));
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
