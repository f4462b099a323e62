/** One aircraft in the fleet's list. */

import { button, el, figureBox, setAttribute, setText } from "../../console/page/dom.js";
import { FIGURES, headline } from "../../console/page/health.js";
import { ageText, UNKNOWN } from "../../entries/value-text.js";
import type { AircraftOverview } from "../protocol.js";

const SHOWN = FIGURES.filter(({ label }) =>
  ["Round trip", "Loss down", "Goodput", "Backlog"].includes(label),
);

export interface Card {
  element: HTMLElement;
  show(aircraft: AircraftOverview, nowMs: number, isCurrent: boolean, isFollowed: boolean): void;
}

export function aircraftCard({ name, path }: AircraftOverview, onFollow: () => void): Card {
  const badge = el("span", { class: "badge" });
  const troubles = el("p", { class: "troubles" });
  const heard = el("p", { class: "heard" });
  const boxes = SHOWN.map(({ label }) => figureBox(label));
  const follow = button("Follow", onFollow, { "aria-label": `Follow ${name}` });
  const element = el(
    "li",
    { class: "panel" },
    el("div", { class: "title" }, el("a", { href: path }, name), badge, follow),
    troubles,
    el("dl", { class: "figures" }, ...boxes.map((box) => box.element)),
    heard,
  );
  return {
    element,
    show({ status, stations, alarms, position, missing, problem, warning }, nowMs, isCurrent, isFollowed) {
      follow.hidden = !position;
      setAttribute(follow, "aria-pressed", isFollowed);
      const connected = isCurrent && stations.length > 0;
      const [text, level] = headline({ connected, status });
      setText(badge, isCurrent ? text : "Unknown");
      setAttribute(badge, "data-level", level);
      for (const [at, figure] of SHOWN.entries()) {
        const value = connected && status ? figure.read(status) : undefined;
        setText(boxes[at].cell, typeof value === "number" ? figure.text(value) : UNKNOWN);
      }
      const lines = new Set([
        ...alarms.map((alarm) => alarm.text),
        ...(problem ? [`Not recording: ${problem}`] : []),
        ...(warning ? [warning] : []),
      ]);
      setText(troubles, [...lines].join("\n"));
      setAttribute(element, "data-alarmed", lines.size > 0);
      const facts = [
        stations.length > 0 && `Heard by ${stations.join(", ")}`,
        position && `Last fix ${ageText(Math.max(0, nowMs - position.fix.timeMs))} ago`,
        missing > 0 && `${missing} messages missing`,
      ];
      setText(heard, facts.filter(Boolean).join(" · "));
    },
  };
}
