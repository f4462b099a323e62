/**
 * The charts and their toolbar. The page holds no history: it asks for the window in view, already reduced to
 * about a point a pixel, and asks again only once it has drawn the answer. A slow page just asks less often.
 */

import type { Range, Series } from "../../../flight/state.js";
import { type PageState, post, request, type View } from "../connection.js";
import { button, byId, el, onChange, setAttribute, setText } from "../dom.js";
import { Chart } from "./chart.js";
import { type ChartPlan, type Selection, tracePathsOf } from "./selection.js";
import { TimeWindow } from "./time-window.js";

const SPANS: [string, number][] = [
  ["10 s", 10_000],
  ["1 min", 60_000],
  ["10 min", 600_000],
  ["All", Infinity],
];
const MOST_BUCKETS = 800;
const FASTEST_REFRESH_MS = 150;
/** Even a paused chart is refreshed, since late data may land in it. */
const SLOWEST_REFRESH_MS = 1000;

/** `pointAt` gets the moment under the pointer, or nothing once it has left. */
export function chartsView(selection: Selection, pointAt: (timeMs: number | undefined) => void): View {
  const container = byId("charts");
  const timeWindow = new TimeWindow();
  let state: PageState;
  let charts: Chart[] = [];
  let busy = false;
  let dueMs = 0;

  const refresh = async (): Promise<void> => {
    if (busy || performance.now() < dueMs || document.hidden || !state.connected || charts.length === 0)
      return;
    const range = timeWindow.range(state);
    const buckets = Math.min(Math.max(Math.round(container.clientWidth / 2), 1), MOST_BUCKETS);
    const waitMs = timeWindow.isPaused ? Infinity : (range.toMs - range.fromMs) / buckets;
    dueMs = performance.now() + Math.min(Math.max(waitMs, FASTEST_REFRESH_MS), SLOWEST_REFRESH_MS);
    const asked = charts;
    const fields = asked.flatMap((chart) => tracePathsOf(chart.plan)).join(",");
    busy = true;
    try {
      const query = `fields=${fields}&fromMs=${range.fromMs}&toMs=${range.toMs}&buckets=${buckets}`;
      const answer = await request<Record<string, Series>>(`api/series?${query}`);
      if (asked !== charts) return;
      for (const chart of charts) chart.show(answer[chart.plan.message.name], range, state);
    } catch {
      // The header says when the station is gone, and the next state brings another try.
    } finally {
      busy = false;
    }
  };

  const change = (action: () => void): void => {
    if (!state) return;
    action();
    dueMs = 0;
    showTools(state);
    void refresh();
  };
  const showTools = toolbar(timeWindow, (action) => change(() => action(state)));
  const zoomTo = (range: Range | undefined): void =>
    change(() => (range ? timeWindow.hold(range) : timeWindow.follow()));

  const goTo = (positionMs: number): void => {
    if (state.replay) post("api/replay", { positionMs });
  };

  const define = onChange((messages: PageState["messages"]) => selection.define(messages));
  const layOut = onChange((plans: ChartPlan[]) => {
    for (const chart of charts) chart.destroy();
    pointAt(undefined);
    charts = plans.map((plan) => new Chart(plan, zoomTo, pointAt, goTo));
    const hint = el("p", { class: "hint" }, "Choose a value in the telemetry list to plot it.");
    container.replaceChildren(...(charts.length > 0 ? charts.map((chart) => chart.element) : [hint]));
    const added = selection.takeAdded();
    charts.find(({ plan }) => plan === added)?.element.scrollIntoView({ block: "nearest" });
    dueMs = 0;
  });

  return (latest) => {
    // After a seek the charts should not lag behind the values.
    if (latest.replay && !latest.replay.playing && latest.nowMs !== state?.nowMs) dueMs = 0;
    state = latest;
    define(state.messages);
    layOut(selection.plans);
    showTools(state);
    void refresh();
  };
}

function toolbar(timeWindow: TimeWindow, act: (action: (state: PageState) => void) => void): View {
  const tool = (label: string, name: string | undefined, action: (state: PageState) => void): HTMLElement =>
    button(label, () => act(action), { "aria-label": name, title: name });
  const spans = SPANS.map(([label, spanMs]) => tool(label, undefined, () => timeWindow.follow(spanMs)));
  const pause = tool("Pause", undefined, (state) =>
    timeWindow.isPaused ? timeWindow.follow() : timeWindow.hold(timeWindow.range(state)),
  );
  pause.id = "pause";
  byId("chart-tools").append(
    el("div", { class: "segments", role: "group", "aria-label": "Time span" }, ...spans),
    el(
      "div",
      { class: "segments symbols", role: "group", "aria-label": "Move and zoom" },
      tool("‹", "Earlier", (state) => timeWindow.pan(state, -0.5)),
      tool("−", "Zoom out", (state) => timeWindow.zoom(state, 2)),
      tool("+", "Zoom in", (state) => timeWindow.zoom(state, 0.5)),
      tool("›", "Later", (state) => timeWindow.pan(state, 0.5)),
    ),
    pause,
  );
  return (state) => {
    for (const [at, [, spanMs]] of SPANS.entries()) {
      setAttribute(spans[at], "aria-pressed", !timeWindow.isPaused && timeWindow.spanMs(state) === spanMs);
    }
    const verb = timeWindow.isPaused ? "Resume" : "Pause";
    setText(pause, verb);
    setAttribute(pause, "aria-label", `${verb} charts`);
    setAttribute(pause, "class", timeWindow.isPaused ? "primary" : "");
  };
}
