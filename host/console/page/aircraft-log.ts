/** The aircraft's log. The station holds and searches it, and the page shows it a page at a time. */

import { lineNotes } from "../../entries/value-text.js";
import type { LogPage } from "../../flight/state.js";
import type { AircraftLine } from "../../position/extractor.js";
import { state } from "./connection.js";
import { button, byId, create, el, leaveField, render } from "./dom.js";
import { levelBadge, logList } from "./log-list.js";
import { Poll } from "./poll.js";

const PAGE_LINES = 100;
const REFRESH_MS = 500;
const LEVELS = { debug: "All", info: "Info", warning: "Warnings", error: "Errors" };

const list = byId("log");
const search = create("input", {
  type: "search",
  placeholder: "Search",
  "aria-label": "Search the log",
  maxlength: 200,
});
const level = create(
  "select",
  { "aria-label": "Least level", onchange: leaveField },
  Object.entries(LEVELS).map(([value, label]) => el("option", { value }, label)),
);
const poll = new Poll();
let skip = 0;
/** While older lines are being read, new ones must not push them along. */
let heldMs: number | undefined;
let newestMs = 0;

const showLines = logList("log", (line: AircraftLine) => {
  const notes = lineNotes(line);
  return { ...line, text: [line.text, notes && el("i", ` ${notes}`)], after: levelBadge(line.level) };
});

export function showAircraftLog(): void {
  const { logCount, replay, nowMs, connected } = state;
  render("log-count", logCount > 0 && String(logCount));
  if (byId("log-panel").hidden || !connected) return;
  if (skip === 0) heldMs = list.scrollTop > 0 ? (heldMs ?? newestMs) : undefined;
  const query = new URLSearchParams({
    search: search.value,
    level: level.value,
    zoneMinutes: String(-new Date(nowMs).getTimezoneOffset()),
    skip: String(skip),
    limit: String(PAGE_LINES),
  });
  const toMs = Math.min(heldMs ?? Infinity, replay ? nowMs : Infinity);
  if (toMs < Infinity) query.set("toMs", String(toMs));
  poll.ask(`api/log?${query}`, logCount, REFRESH_MS, showPage);
}

function showPage({ lines, matches, forgotten }: LogPage): void {
  showLines(lines);
  if (skip === 0) newestMs = lines.at(-1)?.timeMs ?? 0;
  const isPaged = matches > PAGE_LINES;
  const count = isPaged
    ? `${skip + 1}–${skip + lines.length} of ${matches}`
    : `${matches} ${matches === 1 ? "line" : "lines"}`;
  const turn = (symbol: string, name: string, by: number, disabled: boolean) =>
    button(symbol, () => turnTo(skip + by), { "aria-label": name, disabled });
  const newer = turn("‹", "Newer lines", -PAGE_LINES, skip === 0);
  const older = turn("›", "Older lines", PAGE_LINES, skip + PAGE_LINES >= matches);
  render(
    "log-tools",
    { oninput: () => turnTo(0) },
    search,
    level,
    el("span.hint", forgotten > 0 ? `${count}; ${forgotten} more are only in the recording` : count),
    isPaged && el("div.segments.symbols", newer, older),
  );
}

function turnTo(lines: number): void {
  skip = Math.max(0, lines);
  heldMs = skip > 0 ? (heldMs ?? newestMs) : undefined;
  list.scrollTop = 0;
  poll.hurry();
}

showPage({ lines: [], matches: 0, forgotten: 0 });
