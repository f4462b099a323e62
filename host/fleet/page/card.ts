/** One aircraft in the fleet's list. */

import { type Child, el, type Markup } from "../../console/page/dom.js";
import { figureBox, headline, linkFigures } from "../../console/page/figures.js";
import { ageText } from "../../entries/value-text.js";
import type { AircraftOverview } from "../protocol.js";

export function aircraftCard(
  aircraft: AircraftOverview,
  nowMs: number,
  isCurrent: boolean,
  tool: Child,
): Markup {
  const { name, path, status, stations, alarms, position, missing, problem, warning } = aircraft;
  const connected = isCurrent && stations.length > 0;
  const [text, level] = headline(connected, status);
  const badge = el("span.badge", { "data-level": level }, isCurrent ? text : "Unknown");
  const troubles = [...alarms.map(({ text }) => text), problem && `Not recording: ${problem}`, warning];
  const lines = [...new Set(troubles)].filter(Boolean).join("\n");
  const { roundTrip, lossDown, goodput, backlog } = linkFigures(connected ? status : null, nowMs);
  const figures = [roundTrip, lossDown, goodput, backlog].map(({ level, ...plain }) => plain);
  const facts = [
    stations.length > 0 && `Heard by ${stations.join(", ")}`,
    position && `Last fix ${ageText(nowMs - position.fix.timeMs)} ago`,
    missing > 0 && `${missing} messages missing`,
  ];
  return el(
    "li.panel",
    { key: path, "data-alarmed": lines !== "" },
    el("div.title", el("a", { href: path }, name), badge, tool),
    lines && el("p.troubles", lines),
    el("dl.figures", figures.map(figureBox)),
    el("p.heard", facts.filter(Boolean).join(" · ")),
  );
}
