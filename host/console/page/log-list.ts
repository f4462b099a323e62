/** The lists at the foot of the page: lines with a time, newest first. A line that is being read stays where it is. */

import type { Level } from "../../../shared/messages/catalog.js";
import { clockText } from "../../entries/value-text.js";
import { byId, type Child, el, type Markup, onChange, render } from "./dom.js";

interface Line {
  timeMs: number;
  text: Child;
  after: Child;
}

export function logList<Item>(id: string, lineOf: (item: Item) => Line): (items: readonly Item[]) => void {
  const list = byId(id);
  const bottomOf = (line: Element): number => line.getBoundingClientRect().bottom;
  // A list that scrolls must be reachable by keyboard.
  list.tabIndex = 0;
  return onChange((items) => {
    const { top } = list.getBoundingClientRect();
    const before =
      list.scrollTop > 0 ? [...list.children].map((line) => ({ line, bottom: bottomOf(line) })) : [];
    const lines = items
      .map((item) => ({ key: JSON.stringify(item), ...lineOf(item) }))
      // A limit that was crossed during an outage is learned of late, but belongs at its time.
      .sort((a, b) => a.timeMs - b.timeMs)
      .map(({ key, timeMs, text, after }) =>
        el("li", { key }, el("time", clockText(timeMs)), el("span.text", text), after),
      );
    render(list, lines.reverse());
    const anchor = before.find(({ line, bottom }) => line.isConnected && bottom > top);
    if (anchor) list.scrollTop += bottomOf(anchor.line) - anchor.bottom;
  });
}

export function badge(text: string, level?: Level): Markup {
  return el("span.badge", { "data-level": level }, text);
}

/** None for the levels that are no cause for concern. */
export function levelBadge(level: string): Child {
  return level === "error" ? badge("error", "alarm") : level === "warning" && badge("warning", "warn");
}
