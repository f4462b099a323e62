/** The event log and the command history, newest first. */

import type { Level } from "../../../shared/messages/catalog.js";
import type { CommandRecord, LogLine } from "../protocol.js";
import type { View } from "./connection.js";
import { byId, el, onChange } from "./dom.js";
import { clockText, commandText } from "./format.js";

const EVENT_LEVELS: Record<LogLine["level"], Level | undefined> = {
  info: undefined,
  warning: "warn",
  error: "alarm",
};
const OUTCOME_LEVELS: Record<NonNullable<CommandRecord["outcome"]>, Level> = {
  done: "ok",
  refused: "alarm",
  expired: "warn",
  unknown: "warn",
};

export function logsView(): View {
  const showEvents = list("events", ({ timeMs, level, text }: LogLine) => {
    const flag = EVENT_LEVELS[level];
    const badges = flag ? [el("span", { class: "badge", "data-level": flag }, flag)] : [];
    return line(timeMs, text, ...badges);
  });
  const showCommands = list("history", (command: CommandRecord) => {
    const text = commandText(command.name, command.values) + (command.reason ? ` – ${command.reason}` : "");
    const took = command.elapsedMs === undefined ? "" : `${Math.round(command.elapsedMs)} ms`;
    return line(command.timeMs, text, el("small", {}, took), outcomeBadge(command));
  });
  return ({ events, commands }) => {
    showEvents(events);
    showCommands(commands);
  };
}

export function outcomeBadge({ outcome }: CommandRecord): HTMLElement {
  return el(
    "span",
    { class: "badge", "data-level": outcome && OUTCOME_LEVELS[outcome] },
    outcome ?? "waiting",
  );
}

function list<Item extends { timeMs: number }>(
  id: string,
  render: (item: Item) => HTMLElement,
): (items: readonly Item[]) => void {
  const element = byId(id);
  // A list that scrolls must be reachable by keyboard.
  element.tabIndex = 0;
  return onChange((items) => {
    // A limit that was crossed during an outage is learned of late, but belongs at its time.
    const inOrder = [...items].sort((a, b) => a.timeMs - b.timeMs);
    element.replaceChildren(...inOrder.map(render).reverse());
  });
}

function line(timeMs: number, text: string, ...after: HTMLElement[]): HTMLElement {
  return el("li", {}, el("time", {}, clockText(timeMs)), el("span", { class: "text" }, text), ...after);
}
