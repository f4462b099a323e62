/** A form for each command that the aircraft defines. */

import type { MessageInfo } from "../../../shared/messages/catalog.js";
import { asSent } from "../../entries/as-sent.js";
import { commandText } from "../../entries/value-text.js";
import type { CommandRecord } from "../../flight/state.js";
import { confirmAction } from "./confirm.js";
import { type PageState, request, type View } from "./connection.js";
import { byId, el, leaveField, onChange } from "./dom.js";
import { fieldInput, isForOperator, readValues } from "./field-input.js";
import { badge } from "./log-list.js";
import { outcomeBadge, replyText } from "./logs.js";
import { showError } from "./toast.js";

/** The command that this page last gave, as far as it is known. */
type Given = Omit<CommandRecord, "commandId" | "timeMs"> & { isTaken?: boolean; error?: string };

export function commandsView(): View {
  const forms = el("fieldset");
  const result = el("p", { class: "result", role: "status" });
  const panel = byId("commands");
  panel.append(el("h2", {}, "Commands"), result, forms);
  let given: Given | undefined;
  let state: PageState;

  const send = async (message: MessageInfo, entered: CommandRecord["values"]): Promise<void> => {
    const { name, hazardous, description = "" } = message;
    const aircraft = state.aircraft?.name;
    const values = asSent(message, entered);
    const command = el("code", {}, commandText(name, values));
    if (hazardous && !(await confirmAction("Send a hazardous command?", "Send", command, description)))
      return;
    const requestId = `page-${crypto.getRandomValues(new Uint32Array(2)).join("-")}`;
    const sent = { name, values, requestId };
    given = sent;
    showResult(given);
    await request("api/commands", { ...sent, confirm: hazardous, seenMs: state.nowMs, aircraft }).catch(
      ({ message: error }: Error) => {
        if (given === sent) given = { ...sent, error };
        else if (given?.requestId !== requestId) showError(`${name}: ${error}`);
      },
    );
  };

  const layOut = onChange((commands: readonly MessageInfo[]) => {
    // Those without fields are single buttons, and share a row at the top.
    const inOrder = [...commands].sort((a, b) => Math.sign(a.fields.length) - Math.sign(b.fields.length));
    forms.replaceChildren(...inOrder.map((message) => commandForm(message, send)));
  });
  const define = onChange((messages: readonly MessageInfo[]) =>
    layOut(messages.filter((message) => message.kind === "command" && isForOperator(message))),
  );

  const showResult = onChange((command: Given | undefined) => {
    if (!command) return;
    const said = command.error ?? command.reason ?? replyText(command, state.messages);
    const text = commandText(command.name, command.values) + (said ? `: ${said}` : "");
    result.replaceChildren(command.error ? badge("error", "alarm") : outcomeBadge(command), text);
  });

  return (latest) => {
    state = latest;
    forms.disabled = !state.connected;
    define(state.messages);
    panel.hidden = state.readOnly || Boolean(state.status?.listening) || forms.childElementCount === 0;
    const record = given && state.commands.findLast(({ requestId }) => requestId === given?.requestId);
    if (record) given = { ...record, isTaken: true };
    else if (given?.isTaken && !given.outcome)
      given = { ...given, outcome: "unknown", reason: "the station no longer knows of it" };
    showResult(given);
  };
}

function commandForm(
  message: MessageInfo,
  send: (message: MessageInfo, values: CommandRecord["values"]) => void,
): HTMLElement {
  const inputs = message.fields.map((field) => fieldInput(field));
  const submit = el(
    "button",
    { type: "submit", class: message.hazardous ? "hazard" : undefined, title: message.description },
    message.hazardous ? `${message.name}…` : message.name,
  );
  const attributes = { "aria-label": message.name, class: inputs.length > 0 ? "with-fields" : undefined };
  const form = el("form", attributes, ...inputs.map((input) => input.element), submit);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    leaveField();
    send(message, readValues(inputs));
  });
  return form;
}
