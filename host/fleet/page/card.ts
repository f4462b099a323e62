/** One aircraft in the fleet's list. */

import { button, el, setAttribute, setText } from "../../console/page/dom.js";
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
  const [badge, troubles, heard] = [
    el("span", { class: "badge" }),
    el("p", { class: "troubles" }),
    el("p", { class: "heard" }),
  ];
  const cells = SHOWN.map(() => el("dd"));
  const follow = button("Follow", onFollow, { "aria-label": `Follow ${name}` });
  const element = el(
    "li",
    { class: "panel" },
    el("div", { class: "title" }, el("a", { href: path }, name), badge, follow),
    troubles,
    el(
      "dl",
      { class: "figures" },
      ...SHOWN.map(({ label }, at) => el("div", {}, el("dt", {}, label), cells[at])),
    ),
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
        setText(cells[at], typeof value === "number" ? figure.text(value) : UNKNOWN);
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
