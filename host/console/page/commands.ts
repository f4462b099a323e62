/** A form for each command that the aircraft defines. */

import type { MessageInfo } from "../../../shared/messages/catalog.js";
import { asSent } from "../../entries/as-sent.js";
import { commandText } from "../../entries/value-text.js";
import type { CommandRecord } from "../../flight/state.js";
import { confirmAction } from "./confirm.js";
import { redraw, request, state } from "./connection.js";
import { type Child, create, el, leaveField, onChange, render } from "./dom.js";
import { fieldInput, readValues } from "./field-input.js";
import { defined } from "./known.js";
import { badge } from "./log-list.js";
import { outcomeBadge, replyText } from "./logs.js";
import { showError } from "./toast.js";

type Given = Omit<CommandRecord, "commandId" | "timeMs"> & { isTaken?: boolean; error?: string };

/** The command that this page last gave, as far as it is known. */
let given: Given | undefined;

// Those without fields are single buttons, and share a row at the top.
const formsOf = onChange((commands: MessageInfo[]) =>
  [...commands].sort((a, b) => Math.sign(a.fields.length) - Math.sign(b.fields.length)).map(commandForm),
);

export function showCommands(): void {
  const record = given && state.commands.findLast(({ requestId }) => requestId === given?.requestId);
  if (record) given = { ...record, isTaken: true };
  else if (given?.isTaken && !given.outcome)
    given = { ...given, outcome: "unknown", reason: "the station no longer knows of it" };
  const forms = formsOf(defined().commands);
  render(
    "commands",
    { hidden: state.readOnly || state.status?.listening || forms.length === 0 },
    el("h2", "Commands"),
    el("p.result", { role: "status" }, given && resultOf(given)),
    el("fieldset", { disabled: !state.connected }, forms),
  );
}

function resultOf(command: Given): Child {
  const { name, values, error, reason, outcome } = command;
  const said = error ?? reason ?? replyText(command);
  return [
    error ? badge("error", "alarm") : outcomeBadge(outcome),
    commandText(name, values) + (said && `: ${said}`),
  ];
}

function commandForm(message: MessageInfo): HTMLElement {
  const { name, fields, hazardous, description } = message;
  const inputs = fields.map((field) => fieldInput(field));
  const onsubmit = (): void => {
    leaveField();
    void give(message, asSent(message, readValues(inputs)));
  };
  return create(
    "form",
    { "aria-label": name, class: inputs.length > 0 && "with-fields", onsubmit },
    inputs.map(({ label }) => label),
    el("button", { class: hazardous && "hazard", title: description }, hazardous ? `${name}…` : name),
  );
}

async function give({ name, hazardous, description }: MessageInfo, values: Given["values"]): Promise<void> {
  const aircraft = state.aircraft?.name;
  const command = el("code", commandText(name, values));
  if (hazardous && !(await confirmAction("Send a hazardous command?", "Send", command, description))) return;
  const requestId = `page-${crypto.getRandomValues(new Uint32Array(2)).join("-")}`;
  const sent = { name, values, requestId };
  given = sent;
  redraw();
  await request("api/commands", { ...sent, confirm: hazardous, seenMs: state.nowMs, aircraft }).catch(
    ({ message: error }: Error) => {
      if (given === sent) given = { ...sent, error };
      else if (given?.requestId !== requestId) showError(`${name}: ${error}`);
    },
  );
}
