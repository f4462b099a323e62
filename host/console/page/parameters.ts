/** The aircraft's parameters. A row shows what the aircraft last reported, unless it is being edited. */

import { isNumberField, type MessageInfo, type ParameterInfo } from "../../../shared/messages/catalog.js";
import type { OutcomeEntry, Values } from "../../entries/entry.js";
import { quantityText, unitOf, valueText } from "../../entries/value-text.js";
import type { ParameterChange } from "../../flight/state.js";
import { confirmAction } from "./confirm.js";
import { canSend, type PageState, request, type View } from "./connection.js";
import { button, byId, el, leaveField, onChange, setAttribute } from "./dom.js";
import { fieldInput, rangeText } from "./field-input.js";
import { badge } from "./log-list.js";
import { outcomeBadge } from "./logs.js";

interface Answer {
  changes: ParameterChange[];
  outcomes: OutcomeEntry[];
}

/** Each of a file's parameters may take some turns of a slow radio. */
const PATIENCE_MS = 600_000;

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
    result,
    el("table", {}, el("thead", {}, head), body),
  );
  let state: PageState;
  let fields: ParameterInfo[] = [];
  let rows: View[] = [];

  const ask = (values: Values | Blob, aircraft: string | undefined, more: string): Promise<Answer> => {
    const whose = aircraft === undefined ? "" : `&aircraft=${encodeURIComponent(aircraft)}`;
    return request<Answer>(`api/parameters?seenMs=${state.nowMs}${whose}${more}`, values, PATIENCE_MS);
  };
  const showFailure = (error: Error): void => result.replaceChildren(badge("error", "alarm"), error.message);

  const set = async (values: Values, aircraft = state.aircraft?.name): Promise<void> => {
    result.replaceChildren(outcomeBadge({}), Object.keys(values).join(", "));
    const { changes, outcomes } = await ask(values, aircraft, "");
    const last = outcomes.at(-1);
    if (!last) return result.replaceChildren("Nothing to change.");
    const left = changes.length - outcomes.length;
    const done = changes
      .slice(last.outcome === "done" ? 0 : outcomes.length - 1, outcomes.length)
      .map(({ name }) => name);
    const text = `${done.join(", ")}${last.reason ? `: ${last.reason}` : ""}${left > 0 ? `; ${left} more not sent` : ""}`;
    result.replaceChildren(outcomeBadge(last), text);
  };

  const loadFile = async (file: File): Promise<void> => {
    const aircraft = state.aircraft?.name;
    // The station reads the file's bytes, in whichever encoding an editor left them.
    const { changes } = await ask(file, aircraft, "&check");
    if (changes.length === 0)
      return result.replaceChildren(`The aircraft already has the values of ${file.name}.`);
    const lines = changes.map(({ name, from, to }) => {
      const field = fields.find((each) => each.name === name) as ParameterInfo;
      return `${name}: ${valueText(field, from)} → ${quantityText(field, to)}`;
    });
    if (!(await confirmAction(`Set these from ${file.name}?`, "Set all", ...lines))) return;
    await set(Object.fromEntries(changes.map(({ name, to }) => [name, to])), aircraft);
  };
  picker.addEventListener("change", () => {
    const [file] = picker.files ?? [];
    picker.value = "";
    if (file) loadFile(file).catch(showFailure);
  });

  const layOut = onChange((messages: readonly MessageInfo[]) => {
    fields = (messages.find(({ kind }) => kind === "parameters")?.fields ?? []) as ParameterInfo[];
    const made = fields.map((field) =>
      row(field, (value) => set({ [field.name]: value }).catch(showFailure)),
    );
    body.replaceChildren(...made.map(({ element }) => element));
    rows = made.map(({ show }) => show);
  });

  return (latest) => {
    state = latest;
    layOut(state.messages);
    panel.hidden = fields.length === 0;
    save.disabled = Object.keys(state.parameters).length === 0;
    load.hidden = state.readOnly;
    load.disabled = save.disabled || !canSend(state);
    for (const show of rows) show(state);
  };
}

function row(
  field: ParameterInfo,
  set: (value: Values[string]) => Promise<void>,
): { element: HTMLElement; show: View } {
  const input = fieldInput(field);
  const { control } = input;
  setAttribute(control, "aria-label", field.name);
  const submit = el("button", { class: "primary", hidden: "", "aria-label": `Set ${field.name}` }, "Set");
  const form = el("form", {}, control, submit);
  const about = [isNumberField(field) ? rangeText(field) : "", unitOf(field)].join(" ").trim();
  const usual = field.default as Values[string];
  const element = el(
    "tr",
    { "data-parameter": field.name, title: field.description },
    el("th", { scope: "row" }, field.name, el("small", {}, about)),
    el("td", {}, form),
    el("td", { class: "default" }, valueText(field, usual)),
  );

  let isEdited = false;
  const edit = (is: boolean): void => {
    isEdited = is;
    submit.hidden = !is;
  };
  control.addEventListener("input", () => edit(true));
  form.addEventListener("keyup", (event) => event.key === "Escape" && edit(false));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    leaveField();
    await set(input.read());
    edit(false);
  });
  return {
    element,
    show(state) {
      const value = state.parameters[field.name];
      control.disabled = value === undefined || !canSend(state);
      if (!isEdited) input.write(value);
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
