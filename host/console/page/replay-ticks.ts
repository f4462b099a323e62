/** The markers and alarms of a recording, along its slider. Those that would overlap share one tick. */

import { clockText } from "../../entries/value-text.js";
import type { Marker } from "../../flight/state.js";
import { post, state } from "./connection.js";
import { button, create, type Markup, onChange, render } from "./dom.js";

const TICK_PIXELS = 24;
const MOST_NAMED = 8;

type Moment = Marker & { kind: "Marker" | "Alarm" };

const element = create("div.ticks");
let widthPixels = 0;
new ResizeObserver(() => {
  widthPixels = element.clientWidth;
  if (state?.replay) replayTicks(state.replay.endMs);
}).observe(element);

const layOut = onChange(
  (markers: readonly Marker[], alarms: readonly Marker[], fromMs: number, toMs: number, pixels: number) => {
    const shareOf = ({ atMs }: Marker): number => Math.max(0, atMs - fromMs) / (toMs - fromMs || 1);
    const moments = [
      ...markers.map((marker): Moment => ({ ...marker, kind: "Marker" })),
      ...alarms.map((alarm): Moment => ({ ...alarm, kind: "Alarm" })),
    ].sort((a, b) => a.atMs - b.atMs);
    const groups: Moment[][] = [];
    for (const moment of moments) {
      const last = groups.at(-1);
      if (last && (shareOf(moment) - shareOf(last[0])) * pixels < TICK_PIXELS) last.push(moment);
      else groups.push([moment]);
    }
    const ticks = groups.map((group) => tick(group, shareOf(group[0])));
    render(element, ticks);
  },
);

export function replayTicks(endMs: number): HTMLElement {
  if (state.allAlarms) layOut(state.markers, state.allAlarms, state.startMs, endMs, widthPixels);
  return element;
}

function tick(group: Moment[], share: number): Markup {
  const names = group.map(({ kind, atMs, text }) => `${kind} ${clockText(atMs)} ${text}`.trimEnd());
  const title = names.slice(0, MOST_NAMED).join("\n") + (names.length > MOST_NAMED ? "\n…" : "");
  const hasAlarm = group.some(({ kind }) => kind === "Alarm");
  const label = group.length > 1 ? (group.length > 9 ? "9+" : String(group.length)) : hasAlarm ? "!" : "M";
  // Pressing a shared tick again goes on to its next moment.
  const next = (): Moment => group[group.findLastIndex(({ atMs }) => atMs === state.nowMs) + 1] ?? group[0];
  const attributes = { title, "aria-label": title, "data-alarm": hasAlarm, "--left": `${100 * share}%` };
  return button(label, () => post("api/replay", { positionMs: next().atMs }), attributes);
}
