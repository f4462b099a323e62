/** The lists at the foot of the page: lines with a time, newest first. A line that is being read stays where it is. */

import type { Level } from "../../../shared/messages/catalog.js";
import { clockText } from "../../entries/value-text.js";
import { byId, el, onChange } from "./dom.js";

export function logList<Item extends { timeMs: number }>(
  id: string,
  render: (item: Item) => HTMLElement,
): (items: readonly Item[]) => void {
  const element = byId(id);
  // A list that scrolls must be reachable by keyboard.
  element.tabIndex = 0;
  let lines = new Map<string, HTMLElement>();
  return onChange((items) => {
    const { top } = element.getBoundingClientRect();
    const inView =
      element.scrollTop > 0 ? [...lines.values()].map((line) => ({ line, bottom: bottomOf(line) })) : [];
    const before = lines;
    lines = new Map();
    // A limit that was crossed during an outage is learned of late, but belongs at its time.
    for (const item of [...items].sort((a, b) => a.timeMs - b.timeMs).reverse()) {
      let key = JSON.stringify(item);
      while (lines.has(key)) key += "+";
      lines.set(key, before.get(key) ?? render(item));
    }
    // Lines that stay are not touched, which keeps a selection in them.
    for (const [key, line] of before) if (!lines.has(key)) line.remove();
    let next = element.firstElementChild;
    for (const line of lines.values()) {
      if (line === next) next = line.nextElementSibling;
      else element.insertBefore(line, next);
    }
    const anchor = inView.find(({ line, bottom }) => line.isConnected && bottom > top);
    if (anchor) element.scrollTop += bottomOf(anchor.line) - anchor.bottom;
  });
}

function bottomOf(line: HTMLElement): number {
  return line.getBoundingClientRect().bottom;
}

export function logLine(timeMs: number, text: string, ...after: HTMLElement[]): HTMLElement {
  return el("li", {}, el("time", {}, clockText(timeMs)), el("span", { class: "text" }, text), ...after);
}

export function badge(text: string, level?: Level): HTMLElement {
  return el("span", { class: "badge", "data-level": level }, text);
}

/** None for the levels that are no cause for concern. */
export function levelBadges(level: string): HTMLElement[] {
  if (level === "error") return [badge("error", "alarm")];
  return level === "warning" ? [badge("warning", "warn")] : [];
}
