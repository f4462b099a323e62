/** The aircraft's parameters. A row shows what the aircraft last reported, except while it is being typed in. */

import type { ParameterInfo } from "../../../shared/messages/catalog.js";
import type { OutcomeEntry, Values } from "../../entries/entry.js";
import { quantityText, unitOf, valueText } from "../../entries/value-text.js";
import type { ParameterChange } from "../../flight/state.js";
import { confirmAction } from "./confirm.js";
import { redraw, request, state } from "./connection.js";
import { button, type Child, create, el, leaveField, type Markup, onChange, render } from "./dom.js";
import { fieldInput, rangeText } from "./field-input.js";
import { canSend } from "./known.js";
import { badge } from "./log-list.js";
import { outcomeBadge } from "./logs.js";
import { showError } from "./toast.js";

interface Answer {
  changes: ParameterChange[];
  outcomes: OutcomeEntry[];
}

/**
 * A request lasts until its outcomes come, and a browser makes only six at once: more would hold up a command.
 * So one that a later one has followed is no longer waited for, once the station has either taken or refused it.
 */
const OVERTAKEN_MS = 5000;
const HEADINGS = ["Name", "Value", "Default"].map((name) => el("th", { scope: "col" }, name));

const result = create("p.result", { role: "status" });
const picker: HTMLInputElement = create("input", {
  type: "file",
  accept: ".json,application/json",
  hidden: true,
  "aria-label": "Parameter file",
  onchange() {
    const [file] = picker.files ?? [];
    picker.value = "";
    if (file) void report(file.name, loadFile(file));
  },
});
const rowsOf = onChange((fields: readonly ParameterInfo[]) => fields.map(parameterRow));
let requests = 0;
let waiting: AbortController | undefined;

export function showParameters(): void {
  const rows = rowsOf(fields()).map((describe) => describe());
  const isEmpty = Object.keys(state.parameters).length === 0;
  const save = button("Save", saveFile, { title: "Save the parameters to a file", disabled: isEmpty });
  const load = button("Load…", () => picker.click(), {
    title: "Set the parameters from a file",
    hidden: state.readOnly,
    disabled: isEmpty || !canSend(),
  });
  render(
    "parameters",
    { hidden: rows.length === 0 },
    el("div.tools", el("h2", "Parameters"), save, load, picker),
    el("table", el("thead", el("tr", HEADINGS)), el("tbody", rows)),
    result,
  );
}

function fields(): ParameterInfo[] {
  return (state.messages.find(({ kind }) => kind === "parameters")?.fields ?? []) as ParameterInfo[];
}

function parameterRow(field: ParameterInfo): () => Markup {
  const { name, description } = field;
  const input = fieldInput(field);
  const [control] = input.controls;
  const about = `${rangeText(field)} ${unitOf(field)}`.trim();
  let isEdited = false;
  const edit = (is: boolean): void => {
    isEdited = is;
    if (is) control.focus();
    redraw();
  };
  // Safari gives a button no focus, so pressing it would count as leaving the row.
  const onmousedown = (event: Event): void => event.preventDefault();
  const submit = el("button.primary", { "aria-label": `Set ${name}`, onmousedown }, "Set");
  const form: HTMLElement = create("form", control, submit);
  render(form, {
    oninput: () => edit(true),
    onfocusout: (event) => form.contains(event.relatedTarget as Node) || edit(false),
    onkeyup: (event) => event.key === "Escape" && edit(false),
    onsubmit() {
      void report(name, set({ [name]: input.read() }));
      leaveField();
      edit(false);
    },
  });
  return () => {
    const value = state.parameters[name];
    render(form, { "data-edited": isEdited });
    render(control, { "aria-label": name, disabled: value === undefined || !canSend() });
    if (!isEdited) input.write(value);
    const last = state.commands.findLast((command) => command.name === `set ${name}`);
    const wanted = last?.values[name];
    const isOpen = last !== undefined && (!last.outcome || (last.outcome !== "done" && wanted !== value));
    const remark = isOpen ? `→ ${valueText(field, wanted)} ${last.outcome ?? "waiting"}` : about;
    const isChanged = value !== undefined && JSON.stringify(value) !== JSON.stringify(field.default);
    return el(
      "tr",
      { "data-parameter": name, "data-changed": isChanged, title: description },
      el("th", { scope: "row" }, name, el("small", { "data-open": isOpen }, remark)),
      el("td", form),
      el("td", valueText(field, field.default)),
    );
  };
}

/** The line tells of the last request alone. An earlier one's outcome is on its row, and in the history. */
async function report(what: string, action: Promise<Child>): Promise<void> {
  const mine = ++requests;
  render(result, outcomeBadge(), what);
  const said = await action.catch((error: Error) => {
    if (mine !== requests && !(error.cause instanceof DOMException)) showError(error.message);
    return [badge("error", "alarm"), error.message];
  });
  if (mine === requests) render(result, said);
}

function ask(values: Values | Blob, aircraft: string | undefined, more = ""): Promise<Answer> {
  const whose = aircraft === undefined ? "" : `&aircraft=${encodeURIComponent(aircraft)}`;
  const earlier = waiting;
  window.setTimeout(() => earlier?.abort(), OVERTAKEN_MS);
  waiting = new AbortController();
  return request(`api/parameters?seenMs=${state.nowMs}${whose}${more}`, values, waiting.signal);
}

async function set(values: Values, aircraft = state.aircraft?.name): Promise<Child> {
  const { changes, outcomes } = await ask(values, aircraft);
  const last = outcomes.at(-1);
  if (!last) return "Nothing to change.";
  const left = changes.length - outcomes.length;
  const done = changes
    .slice(last.outcome === "done" ? 0 : outcomes.length - 1, outcomes.length)
    .map(({ name, to }) => `${name}=${to}`);
  const text = `${done.join(", ")}${last.reason ? `: ${last.reason}` : ""}${left > 0 ? `; ${left} more not sent` : ""}`;
  return [outcomeBadge(last.outcome), text];
}

async function loadFile(file: File): Promise<Child> {
  const aircraft = state.aircraft?.name;
  // The station reads the file's bytes, in whichever encoding an editor left them.
  const { changes } = await ask(file, aircraft, "&check");
  if (changes.length === 0) return `The aircraft already has the values of ${file.name}.`;
  const lines = changes.map(({ name, from, to }) => {
    const field = fields().find((each) => each.name === name) as ParameterInfo;
    return `${name}: ${valueText(field, from)} → ${quantityText(field, to)}`;
  });
  if (!(await confirmAction(`Set these from ${file.name}?`, "Set all", ...lines))) return "";
  return set(Object.fromEntries(changes.map(({ name, to }) => [name, to])), aircraft);
}

function saveFile(): void {
  const text = `${JSON.stringify(state.parameters, null, 2)}\n`;
  const href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
  const download = `${state.aircraft?.name?.replace(/[^\w-]+/g, "-") ?? "aircraft"}-parameters.json`;
  create("a", { href, download }).click();
  URL.revokeObjectURL(href);
}
