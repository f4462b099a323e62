/** A form for each command that the aircraft defines. */

import type { MessageInfo } from "../../../shared/messages/catalog.js";
import type { CommandRecord } from "../../flight/state.js";
import { confirmAction } from "./confirm.js";
import { type PageState, request, type View } from "./connection.js";
import { byId, el, leaveField, onChange } from "./dom.js";
import { fieldInput, isForOperator, readValues } from "./field-input.js";
import { commandText } from "./format.js";
import { badge } from "./log-list.js";
import { outcomeBadge, replyText } from "./logs.js";

export function commandsView(): View {
  const forms = el("fieldset");
  const result = el("p", { class: "result", role: "status" });
  const panel = byId("commands");
  panel.append(el("h2", {}, "Commands"), result, forms);
  let lastSentId: number | undefined;
  let state: PageState;

  const send = async (message: MessageInfo, values: CommandRecord["values"]): Promise<void> => {
    const { name, hazardous, description = "" } = message;
    const aircraft = state.aircraft?.name;
    const command = el("code", {}, commandText(name, values));
    if (hazardous && !(await confirmAction("Send a hazardous command?", "Send", command, description)))
      return;
    lastSentId = undefined;
    try {
      const answer = await request<{ commandId: number }>("api/commands", {
        name,
        values,
        confirm: hazardous,
        seenMs: state.nowMs,
        aircraft,
      });
      lastSentId = answer.commandId;
    } catch (error) {
      result.replaceChildren(badge("error", "alarm"), (error as Error).message);
    }
  };

  const layOut = onChange((messages: readonly MessageInfo[]) => {
    const commands = messages.filter((message) => message.kind === "command" && isForOperator(message));
    // Those without fields are single buttons, and share a row at the top.
    commands.sort((a, b) => Math.sign(a.fields.length) - Math.sign(b.fields.length));
    forms.replaceChildren(...commands.map((message) => commandForm(message, send)));
  });

  const showResult = onChange((command: CommandRecord | undefined) => {
    if (!command) return;
    const said = command.reason ?? replyText(command, state.messages);
    result.replaceChildren(outcomeBadge(command), said ? `${command.name}: ${said}` : command.name);
  });

  return (latest) => {
    state = latest;
    forms.disabled = !state.connected;
    layOut(state.messages);
    panel.hidden = state.readOnly || Boolean(state.status?.listening) || forms.childElementCount === 0;
    showResult(state.commands.find((command) => command.commandId === lastSentId));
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
