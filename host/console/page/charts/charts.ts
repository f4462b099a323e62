/**
 * The charts and their toolbar. The page holds no history: it asks for the window in view, already reduced to
 * about a point a pixel, and asks again only once it has drawn the answer. A slow page just asks less often.
 */

import type { Series } from "../../../flight/state.js";
import { redraw, state } from "../connection.js";
import { button, byId, el, onChange, render, symbolButton } from "../dom.js";
import { pointAt } from "../map/map.js";
import { Poll } from "../poll.js";
import { Chart } from "./chart.js";
import { type ChartPlan, chartPlans, takeAdded, tracePathsOf } from "./plotted.js";
import { TimeWindow } from "./time-window.js";

const SPANS_MS = { "10 s": 10_000, "1 min": 60_000, "10 min": 600_000, All: Infinity };
const MOST_BUCKETS = 800;
const FASTEST_REFRESH_MS = 150;
/** Even a paused chart is refreshed, since late data may land in it. */
const SLOWEST_REFRESH_MS = 1000;

const poll = new Poll();
const timeWindow = new TimeWindow(() => {
  poll.dueMs = 0;
  redraw();
});
let charts: Chart[] = [];
let lastNowMs: number | undefined;

const layOut = onChange((plans: ChartPlan[]) => {
  for (const chart of charts) chart.destroy();
  pointAt(undefined);
  charts = plans.map((plan) => new Chart(plan, timeWindow));
  const hint = el("p.hint", "Choose a value in the telemetry list to plot it.");
  render("charts", charts.length > 0 ? charts.map((chart) => chart.element) : hint);
  charts[takeAdded()]?.element.scrollIntoView({ block: "nearest" });
  poll.hurry();
});

export function showCharts(): void {
  const { replay, nowMs, connected } = state;
  // After a seek the charts should not lag behind the values.
  if (replay && !replay.playing && nowMs !== lastNowMs) poll.dueMs = 0;
  lastNowMs = nowMs;
  layOut(chartPlans());
  showTools();
  if (!poll.isDue || !connected || charts.length === 0) return;
  const { range, isPaused } = timeWindow;
  const buckets = Math.min(Math.max(Math.round(byId("charts").clientWidth / 2), 1), MOST_BUCKETS);
  const bucketMs = isPaused ? Infinity : (range.toMs - range.fromMs) / buckets;
  const spacingMs = Math.min(Math.max(bucketMs, FASTEST_REFRESH_MS), SLOWEST_REFRESH_MS);
  const fields = charts.flatMap((chart) => tracePathsOf(chart.plan)).join(",");
  const path = `api/series?fields=${fields}&fromMs=${range.fromMs}&toMs=${range.toMs}&buckets=${buckets}`;
  poll.ask(path, performance.now(), spacingMs, (answer: Record<string, Series>) => {
    for (const chart of charts) chart.show(answer[chart.plan.message.name], range);
  });
}

function showTools(): void {
  const { isPaused } = timeWindow;
  const spans = Object.entries(SPANS_MS).map(([label, ms]) =>
    button(label, () => timeWindow.follow(ms), { "aria-pressed": !isPaused && timeWindow.spanMs === ms }),
  );
  const moves = [
    symbolButton("‹", "Earlier", () => timeWindow.pan(-0.5)),
    symbolButton("−", "Zoom out", () => timeWindow.zoom(2)),
    symbolButton("+", "Zoom in", () => timeWindow.zoom(0.5)),
    symbolButton("›", "Later", () => timeWindow.pan(0.5)),
  ];
  const verb = isPaused ? "Resume" : "Pause";
  const toggle = (): void => (isPaused ? timeWindow.follow() : timeWindow.hold(timeWindow.range));
  render(
    "chart-tools",
    el("div.segments", { role: "group", "aria-label": "Time span" }, spans),
    el("div.segments.symbols", { role: "group", "aria-label": "Move and zoom" }, moves),
    button(verb, toggle, { id: "pause", "aria-label": `${verb} charts`, class: isPaused && "primary" }),
  );
}
