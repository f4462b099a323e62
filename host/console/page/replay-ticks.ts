/** The markers and alarms of a recording, along its slider. Those that would overlap share one tick. */

import { clockText } from "../../entries/value-text.js";
import type { Marker, Range } from "../../flight/state.js";
import { button, el } from "./dom.js";

const TICK_PIXELS = 24;
const MOST_NAMED = 8;

type Moment = Marker & { isAlarm: boolean };

/** `goTo` gets the moments of the tick that was pressed. */
export function replayTicks(goTo: (timesMs: number[]) => void): {
  element: HTMLElement;
  show(markers: readonly Marker[], alarms: readonly Marker[], range: Range): void;
} {
  const element = el("div", { class: "ticks" });
  let moments: Moment[] = [];
  let range: Range = { fromMs: 0, toMs: 1 };

  const layOut = (): void => {
    const shareOf = (atMs: number): number =>
      Math.max(0, atMs - range.fromMs) / (range.toMs - range.fromMs || 1);
    const groups: Moment[][] = [];
    for (const moment of moments) {
      const last = groups.at(-1);
      const isNear =
        last && (shareOf(moment.atMs) - shareOf(last[0].atMs)) * element.clientWidth < TICK_PIXELS;
      if (isNear) last.push(moment);
      else groups.push([moment]);
    }
    element.replaceChildren(
      ...groups.map((group) => {
        const names = group.map(({ atMs, text, isAlarm }) =>
          `${isAlarm ? "Alarm" : "Marker"} ${clockText(atMs)} ${text}`.trimEnd(),
        );
        const title = [...names.slice(0, MOST_NAMED), ...(names.length > MOST_NAMED ? ["…"] : [])].join("\n");
        const hasAlarm = group.some(({ isAlarm }) => isAlarm);
        const label =
          group.length > 1 ? (group.length > 9 ? "9+" : String(group.length)) : hasAlarm ? "!" : "M";
        const tick = button(label, () => goTo(group.map(({ atMs }) => atMs)), {
          title,
          "aria-label": title,
          "data-alarm": String(hasAlarm),
        });
        tick.style.left = `${100 * shareOf(group[0].atMs)}%`;
        return tick;
      }),
    );
  };
  new ResizeObserver(layOut).observe(element);

  let shown: unknown[] = [];
  return {
    element,
    show(markers, alarms, latest) {
      const given = [markers, alarms, latest.fromMs, latest.toMs];
      if (given.every((part, at) => part === shown[at])) return;
      [shown, range] = [given, latest];
      moments = [
        ...markers.map((marker) => ({ ...marker, isAlarm: false })),
        ...alarms.map((alarm) => ({ ...alarm, isAlarm: true })),
      ].sort((a, b) => a.atMs - b.atMs);
      layOut();
    },
  };
}
