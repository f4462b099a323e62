/** The station's events and the command history, and the tabs that share the events' panel. */

import type { Level, MessageInfo } from "../../../shared/messages/catalog.js";
import { commandText, quantityText } from "../../entries/value-text.js";
import type { CommandRecord, LogLine } from "../../flight/state.js";
import type { View } from "./connection.js";
import { byId, el, setAttribute } from "./dom.js";
import { badge, levelBadges, logLine, logList } from "./log-list.js";

const OUTCOME_LEVELS: Record<NonNullable<CommandRecord["outcome"]>, Level> = {
  done: "ok",
  refused: "alarm",
  expired: "warn",
  unknown: "warn",
};

export function logsView(): View {
  startTabs();
  let messages: readonly MessageInfo[] = [];
  const showEvents = logList("events", ({ timeMs, level, text }: LogLine) =>
    logLine(timeMs, text, ...levelBadges(level)),
  );
  const showCommands = logList("history", (command: CommandRecord) => {
    const { name, values, reason, reply, elapsedMs } = command;
    const text =
      commandText(name, values) +
      (reason ? ` – ${reason}` : "") +
      (reply ? ` → ${replyText(command, messages)}` : "");
    const took = elapsedMs === undefined ? "" : `${Math.round(elapsedMs)} ms`;
    return logLine(command.timeMs, text, el("small", {}, took), outcomeBadge(command));
  });
  return (state) => {
    messages = state.messages;
    showEvents(state.events);
    showCommands(state.commands);
  };
}

export function outcomeBadge({ outcome }: Pick<CommandRecord, "outcome">): HTMLElement {
  return badge(outcome ?? "waiting", outcome && OUTCOME_LEVELS[outcome]);
}

export function replyText(
  { name, reply = {} }: Pick<CommandRecord, "name" | "reply">,
  messages: readonly MessageInfo[],
): string {
  const fields = messages.find((message) => message.name === name)?.reply;
  const texts = Object.entries(reply).map(([key, value]) => {
    const field = fields?.find((each) => each.name === key);
    return `${key} ${field ? quantityText(field, value) : value}`;
  });
  return texts.join(" · ");
}

function startTabs(): void {
  const tabs = [...document.querySelectorAll("[role=tab]")];
  for (const chosen of tabs) {
    chosen.addEventListener("click", () => {
      for (const tab of tabs) {
        setAttribute(tab, "aria-selected", tab === chosen);
        byId(tab.getAttribute("aria-controls") ?? "").hidden = tab !== chosen;
      }
    });
  }
}
