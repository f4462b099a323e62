/** A form for each command that the aircraft defines. */

import type { MessageInfo } from "../../../shared/messages/catalog.js";
import type { CommandRecord } from "../protocol.js";
import { request, type View } from "./connection.js";
import { button, byId, el, onChange } from "./dom.js";
import { fieldInput, isForOperator, readValues } from "./field-input.js";
import { commandText } from "./format.js";
import { outcomeBadge } from "./logs.js";

export function commandsView(): View {
  const forms = el("fieldset");
  const result = el("p", { class: "result", role: "status" });
  const panel = byId("commands");
  panel.append(el("h2", {}, "Commands"), result, forms);
  let lastSentId: number | undefined;
  let seenMs = 0;

  const send = async (message: MessageInfo, values: CommandRecord["values"]): Promise<void> => {
    const { name, hazardous } = message;
    if (hazardous && !(await confirmHazard(commandText(name, values), message.description))) return;
    lastSentId = undefined;
    try {
      const answer = await request<{ commandId: number }>("/api/commands", {
        name,
        values,
        confirm: hazardous,
        seenMs,
      });
      lastSentId = answer.commandId;
    } catch (error) {
      result.replaceChildren(
        el("span", { class: "badge", "data-level": "alarm" }, "error"),
        (error as Error).message,
      );
    }
  };

  const layOut = onChange((messages: readonly MessageInfo[]) => {
    const commands = messages.filter((message) => message.kind === "command" && isForOperator(message));
    // Those without fields are single buttons, and share a row at the top.
    commands.sort((a, b) => Math.sign(a.fields.length) - Math.sign(b.fields.length));
    forms.replaceChildren(...commands.map((message) => commandForm(message, send)));
    if (commands.length === 0)
      forms.append(el("p", { class: "hint" }, "The aircraft has defined no commands."));
  });

  const showResult = onChange((command: CommandRecord | undefined) => {
    if (!command) return;
    result.replaceChildren(
      outcomeBadge(command),
      command.reason ? `${command.name}: ${command.reason}` : command.name,
    );
  });

  return (state) => {
    seenMs = state.nowMs;
    panel.hidden = state.replay !== null;
    forms.disabled = !state.connected;
    layOut(state.messages);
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
    send(message, readValues(inputs));
  });
  return form;
}

/** Not `window.confirm`, which would stop the sticks while it waits. Cancel has the focus. */
function confirmHazard(command: string, description: string | undefined): Promise<boolean> {
  const dialog = el("dialog", { "aria-label": "Confirm a hazardous command" });
  dialog.append(
    el("h2", {}, "Send a hazardous command?"),
    el("p", {}, el("code", {}, command)),
    el("p", {}, description ?? ""),
    el(
      "div",
      { class: "tools" },
      button("Cancel", () => dialog.close()),
      button("Send", () => dialog.close("send"), { class: "hazard" }),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "send");
    });
  });
}
