/** The lists at the foot of the page: lines with a time, newest first. */

import type { Level } from "../../../shared/messages/catalog.js";
import { byId, el, onChange } from "./dom.js";
import { clockText } from "./format.js";

export function logList<Item extends { timeMs: number }>(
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
