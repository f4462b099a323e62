/** The station's events and the command history, and the tabs that share the events' panel. */

import { commandText, quantityText } from "../../entries/value-text.js";
import type { CommandRecord, LogLine } from "../../flight/state.js";
import { state } from "./connection.js";
import { el, type Markup, render } from "./dom.js";
import { badge, levelBadge, logList } from "./log-list.js";

const OUTCOME_LEVELS = { done: "ok", refused: "alarm", expired: "warn", unknown: "warn" } as const;

const showEvents = logList("events", (event: LogLine) => ({ ...event, after: levelBadge(event.level) }));

const showHistory = logList("history", (command: CommandRecord) => {
  const { timeMs, name, values, reason, reply, elapsedMs, outcome } = command;
  const text = [commandText(name, values), reason && ` – ${reason}`, reply && ` → ${replyText(command)}`];
  const took = elapsedMs !== undefined && `${Math.round(elapsedMs)} ms`;
  return { timeMs, text: text.join(""), after: [el("small", took), outcomeBadge(outcome)] };
});

export function showLogs(): void {
  showEvents(state.events);
  showHistory(state.commands);
}

export function outcomeBadge(outcome?: CommandRecord["outcome"]): Markup {
  return badge(outcome ?? "waiting", outcome && OUTCOME_LEVELS[outcome]);
}

export function replyText({ name, reply = {} }: Pick<CommandRecord, "name" | "reply">): string {
  const fields = state.messages.find((message) => message.name === name)?.reply;
  const texts = Object.entries(reply).map(([key, value]) => {
    const field = fields?.find((each) => each.name === key);
    return `${key} ${field ? quantityText(field, value) : value}`;
  });
  return texts.join(" · ");
}

const tabs = document.querySelectorAll("[role=tab]");
for (const chosen of tabs) {
  chosen.addEventListener("click", () => {
    for (const tab of tabs) {
      render(tab, { "aria-selected": tab === chosen });
      render(tab.getAttribute("aria-controls") ?? "", { hidden: tab !== chosen });
    }
  });
}
