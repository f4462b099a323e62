/** The aircraft's parameters. A row shows what the aircraft last reported, except while it is being typed in. */

import { isNumberField, type MessageInfo, type ParameterInfo } from "../../../shared/messages/catalog.js";
import type { OutcomeEntry, Values } from "../../entries/entry.js";
import { quantityText, unitOf, valueText } from "../../entries/value-text.js";
import type { ParameterChange } from "../../flight/state.js";
import { confirmAction } from "./confirm.js";
import { canSend, type PageState, request, type View } from "./connection.js";
import type { Widget } from "./dom.js";
import { button, byId, el, leaveField, onChange, setAttribute, setText } from "./dom.js";
import { fieldInput, rangeText } from "./field-input.js";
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

export function parametersView(): View {
  const panel = byId("parameters");
  const result = el("p", { class: "result", role: "status" });
  const body = el("tbody");
  const picker = el("input", {
    type: "file",
    accept: ".json,application/json",
    hidden: "",
    "aria-label": "Parameter file",
  });
  const save = button("Save", () => saveFile(state), { title: "Save the parameters to a file" });
  const load = button("Load…", () => picker.click(), { title: "Set the parameters from a file" });
  const head = el("tr", {}, ...["Name", "Value", "Default"].map((name) => el("th", { scope: "col" }, name)));
  panel.append(
    el("div", { class: "tools" }, el("h2", {}, "Parameters"), save, load, picker),
    el("table", {}, el("thead", {}, head), body),
    result,
  );
  let state: PageState;
  let fields: ParameterInfo[] = [];
  let rows: Widget<PageState>[] = [];
  let requests = 0;
  let waiting: AbortController | undefined;

  const ask = (values: Values | Blob, aircraft: string | undefined, more: string): Promise<Answer> => {
    const whose = aircraft === undefined ? "" : `&aircraft=${encodeURIComponent(aircraft)}`;
    const earlier = waiting;
    window.setTimeout(() => earlier?.abort(), OVERTAKEN_MS);
    waiting = new AbortController();
    return request<Answer>(`api/parameters?seenMs=${state.nowMs}${whose}${more}`, values, waiting.signal);
  };
  /** The line tells of the last request alone. An earlier one's outcome is on its row, and in the history. */
  const report = async (what: string, action: () => Promise<(Node | string)[]>): Promise<void> => {
    const mine = ++requests;
    result.replaceChildren(outcomeBadge({}), what);
    const said = await action().catch((error: Error) => {
      if (mine !== requests && !(error.cause instanceof DOMException)) showError(error.message);
      return [badge("error", "alarm"), error.message];
    });
    if (mine === requests) result.replaceChildren(...said);
  };

  const set = async (values: Values, aircraft = state.aircraft?.name): Promise<(Node | string)[]> => {
    const { changes, outcomes } = await ask(values, aircraft, "");
    const last = outcomes.at(-1);
    if (!last) return ["Nothing to change."];
    const left = changes.length - outcomes.length;
    const done = changes
      .slice(last.outcome === "done" ? 0 : outcomes.length - 1, outcomes.length)
      .map(({ name, to }) => `${name}=${to}`);
    const text = `${done.join(", ")}${last.reason ? `: ${last.reason}` : ""}${left > 0 ? `; ${left} more not sent` : ""}`;
    return [outcomeBadge(last), text];
  };

  const loadFile = async (file: File): Promise<(Node | string)[]> => {
    const aircraft = state.aircraft?.name;
    // The station reads the file's bytes, in whichever encoding an editor left them.
    const { changes } = await ask(file, aircraft, "&check");
    if (changes.length === 0) return [`The aircraft already has the values of ${file.name}.`];
    const lines = changes.map(({ name, from, to }) => {
      const field = fields.find((each) => each.name === name) as ParameterInfo;
      return `${name}: ${valueText(field, from)} → ${quantityText(field, to)}`;
    });
    if (!(await confirmAction(`Set these from ${file.name}?`, "Set all", ...lines))) return [];
    return set(Object.fromEntries(changes.map(({ name, to }) => [name, to])), aircraft);
  };
  picker.addEventListener("change", () => {
    const [file] = picker.files ?? [];
    picker.value = "";
    if (file) void report(file.name, () => loadFile(file));
  });

  const layOut = onChange((group: MessageInfo | null) => {
    fields = (group?.fields ?? []) as ParameterInfo[];
    rows = fields.map((field) =>
      row(field, (value) => report(field.name, () => set({ [field.name]: value }))),
    );
    body.replaceChildren(...rows.map(({ element }) => element));
  });

  return (latest) => {
    state = latest;
    layOut(state.messages.find(({ kind }) => kind === "parameters") ?? null);
    panel.hidden = fields.length === 0;
    save.disabled = Object.keys(state.parameters).length === 0;
    load.hidden = state.readOnly;
    load.disabled = save.disabled || !canSend(state);
    for (const { show } of rows) show(state);
  };
}

function row(field: ParameterInfo, set: (value: Values[string]) => void): Widget<PageState> {
  const input = fieldInput(field);
  const { control } = input;
  setAttribute(control, "aria-label", field.name);
  const submit = el("button", { class: "primary", "aria-label": `Set ${field.name}` }, "Set");
  const form = el("form", {}, control, submit);
  const about = [isNumberField(field) ? rangeText(field) : "", unitOf(field)].join(" ").trim();
  const remark = el("small");
  const usual = field.default as Values[string];
  const element = el(
    "tr",
    { "data-parameter": field.name, title: field.description },
    el("th", { scope: "row" }, field.name, remark),
    el("td", {}, form),
    el("td", { class: "default" }, valueText(field, usual)),
  );

  let confirmed: Values[string] | undefined;
  let isEdited = false;
  const edit = (is: boolean): void => {
    isEdited = is;
    setAttribute(form, "data-edited", is);
    if (is) control.focus();
    else input.write(confirmed);
  };
  control.addEventListener("input", () => edit(true));
  // Safari gives a button no focus, so pressing it would count as leaving the row.
  submit.addEventListener("mousedown", (event) => event.preventDefault());
  form.addEventListener("focusout", (event) => form.contains(event.relatedTarget as Node) || edit(false));
  form.addEventListener("keyup", (event) => event.key === "Escape" && edit(false));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    set(input.read());
    leaveField();
    edit(false);
  });
  return {
    element,
    show(state) {
      const value = state.parameters[field.name];
      confirmed = value;
      control.disabled = value === undefined || !canSend(state);
      if (!isEdited) input.write(value);
      const last = state.commands.findLast(({ name }) => name === `set ${field.name}`);
      const wanted = last?.values[field.name];
      const isOpen = last !== undefined && (!last.outcome || (last.outcome !== "done" && wanted !== value));
      setText(remark, isOpen ? `→ ${valueText(field, wanted)} ${last.outcome ?? "waiting"}` : about);
      setAttribute(remark, "data-open", isOpen);
      setAttribute(
        element,
        "data-changed",
        value !== undefined && JSON.stringify(value) !== JSON.stringify(usual),
      );
    },
  };
}

function saveFile({ parameters, aircraft }: PageState): void {
  const href = URL.createObjectURL(
    new Blob([`${JSON.stringify(parameters, null, 2)}\n`], { type: "application/json" }),
  );
  el("a", {
    href,
    download: `${aircraft?.name?.replace(/[^\w-]+/g, "-") ?? "aircraft"}-parameters.json`,
  }).click();
  URL.revokeObjectURL(href);
}
