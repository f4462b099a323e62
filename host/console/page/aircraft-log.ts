/** The aircraft's log. The station holds and searches it, and the page shows it a page at a time. */

import { lineNotes } from "../../entries/value-text.js";
import type { LogPage } from "../../flight/state.js";
import type { AircraftLine } from "../../position/extractor.js";
import type { View } from "./connection.js";
import { button, byId, el, setText } from "./dom.js";
import { levelBadges, logLine, logList } from "./log-list.js";
import { Poll } from "./poll.js";

const PAGE_LINES = 100;
const REFRESH_MS = 500;
const LEVELS = { debug: "All", info: "Info", warning: "Warnings", error: "Errors" };

export function aircraftLogView(): View {
  const panel = byId("log-panel");
  const search = el("input", {
    type: "search",
    placeholder: "Search",
    "aria-label": "Search the log",
    maxlength: 200,
  });
  const level = el(
    "select",
    { "aria-label": "Least level" },
    ...Object.entries(LEVELS).map(([value, label]) => el("option", { value }, label)),
  );
  const list = byId("log");
  const count = el("span", { class: "hint" });
  let skip = 0;
  /** While older lines are being read, new ones must not push them along. */
  let heldMs: number | undefined;
  let newestMs = 0;

  const turnTo = (lines: number): void => {
    skip = Math.max(0, lines);
    heldMs = skip > 0 ? (heldMs ?? newestMs) : undefined;
    list.scrollTop = 0;
    poll.hurry();
  };
  const newer = button("‹", () => turnTo(skip - PAGE_LINES), { "aria-label": "Newer lines" });
  const older = button("›", () => turnTo(skip + PAGE_LINES), { "aria-label": "Older lines" });
  const pager = el("div", { class: "segments symbols" }, newer, older);
  panel.prepend(el("div", { class: "tools" }, search, level, count, pager));
  for (const input of [search, level]) input.addEventListener("input", () => turnTo(0));
  level.addEventListener("change", () => level.blur());

  const showLines = logList("log", ({ timeMs, level, text, source, skipped }: AircraftLine) => {
    const notes = lineNotes({ source, skipped });
    const line = logLine(timeMs, text, ...levelBadges(level));
    if (notes) line.querySelector(".text")?.append(el("i", {}, ` ${notes}`));
    return line;
  });
  const poll = new Poll<LogPage>(REFRESH_MS, ({ lines, matches, forgotten }) => {
    showLines(lines);
    if (skip === 0) newestMs = lines.at(-1)?.timeMs ?? 0;
    pager.hidden = matches <= PAGE_LINES;
    newer.disabled = skip === 0;
    older.disabled = skip + PAGE_LINES >= matches;
    const shown = pager.hidden
      ? `${matches} ${matches === 1 ? "line" : "lines"}`
      : `${skip + 1}–${skip + lines.length} of ${matches}`;
    setText(count, forgotten > 0 ? `${shown}; ${forgotten} more are only in the recording` : shown);
  });

  return ({ logCount, replay, nowMs, connected }) => {
    setText(byId("log-count"), logCount > 0 ? String(logCount) : "");
    if (panel.hidden || !connected) return;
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
    poll.ask(`api/log?${query}`, logCount);
  };
}
