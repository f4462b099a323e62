/** A run's timeline as one SVG: faults, goodput and command latency on a common time axis. It needs no script. */

import { type Markup, markup } from "../../../host/markup.js";
import { DIRECTIONS } from "../../ether/index.js";
import {
  type Axis,
  gridLine,
  legendEntry,
  linearAxis,
  plotPanel,
  type Series,
  scaleOf,
  text,
} from "../../report/plot.js";
import { round } from "../../statistics.js";
import type { Timeline } from "../figures.js";
import type { RunResult } from "../result.js";

const WIDTH = 960;
const LEFT = 56;
const RIGHT = WIDTH - 16;
const TITLE_HEIGHT = 30;
const LANE_HEIGHT = 32;
const PLOT_HEIGHT = 130;
const AXIS_HEIGHT = 26;
const MAX_LANES = 12;
const MAX_LABEL_CHARS = 125;
const CHAR_WIDTH = 7;

type Scale = (value: number) => number;

export function timelineChart(result: RunResult, timeline: Timeline): Markup {
  const { elapsedMs } = result;
  const time: Axis = {
    ticks: linearAxis(elapsedMs, 10).ticks.filter((ms) => ms <= elapsedMs),
    range: [0, elapsedMs],
    label: (ms) => `${ms / 1000} s`,
  };
  const x = scaleOf(time, LEFT, RIGHT - LEFT);
  const parts: Markup[] = [];
  let top = 0;
  const labels = [...new Set(result.faults.map(({ label }) => label))];
  if (labels.length > 0) {
    parts.push(text(LEFT, 20, "Faults", "start", "bold"));
    top += TITLE_HEIGHT;
  }
  for (let lane = 0; lane < Math.min(labels.length, MAX_LANES); lane++, top += LANE_HEIGHT) {
    const own = labels.slice(lane, lane === MAX_LANES - 1 ? undefined : lane + 1);
    parts.push(
      faultLane(
        result.faults.filter(({ label }) => own.includes(label)),
        own.join("; "),
        x,
        top,
      ),
    );
  }
  const plots = [
    ["Goodput, B/s", "goodput"],
    ["Command latency, ms (the worst of each step)", "commandLatencyMs"],
  ] as const;
  for (const [title, key] of plots) {
    const shown = DIRECTIONS.filter((direction) => timeline[direction][key].some((value) => value));
    if (shown.length === 0) continue;
    const series = shown.map((direction) => ({
      label: `${direction}link`,
      colour: `var(--${direction})`,
      points: steps(timeline[direction][key], timeline.stepMs, elapsedMs),
    }));
    const y = linearAxis(Math.max(...shown.flatMap((direction) => timeline[direction][key].map(Number))), 5);
    const box = { left: LEFT, top: top + TITLE_HEIGHT, width: RIGHT - LEFT, height: PLOT_HEIGHT };
    parts.push(plotPanel({ title, x: time, y, series }, box));
    parts.push(...series.map((line, at) => legendEntry(line, RIGHT - 100 * (at + 1), top + 14)));
    top += TITLE_HEIGHT + PLOT_HEIGHT + AXIS_HEIGHT;
  }
  const marker = (kind: string, atMs: number, note: string): Markup =>
    markup`<line class="${kind}" x1="${x(atMs)}" x2="${x(atMs)}" y1="${TITLE_HEIGHT}" y2="${top - AXIS_HEIGHT}"><title>${note}</title></line>`;
  return markup`<svg viewBox="0 0 ${WIDTH} ${top}" role="img" aria-label="Timeline of ${result.scenario}">
${parts}
${marker("stop", result.durationMs, "Traffic and faults stop")}
${result.violations.map(({ atMs, guarantee, message }) => marker("violation", atMs, `${guarantee}: ${message}`))}
</svg>`;
}

function faultLane(faults: RunResult["faults"], label: string, x: Scale, top: number): Markup {
  const bars = faults.map(
    ({ fromMs, toMs, label }) =>
      markup`<rect class="fault" x="${x(fromMs)}" y="${top + 15}" width="${round(Math.max(2, x(toMs) - x(fromMs)))}" height="10"><title>${label}: ${fromMs / 1000} s to ${toMs / 1000} s</title></rect>`,
  );
  const shown = label.slice(0, MAX_LABEL_CHARS);
  const labelX = Math.max(LEFT, Math.min(x(faults[0].fromMs), RIGHT - shown.length * CHAR_WIDTH));
  return markup`${text(labelX, top + 11, shown)}${gridLine(LEFT, top + 20, RIGHT, top + 20)}${bars}`;
}

/** A step with no value leaves a gap, so that no line crosses an outage. */
function steps(values: readonly (number | null)[], stepMs: number, endMs: number): Series["points"] {
  return values.flatMap((value, step) =>
    [step, step + 1].map((edge) =>
      value === null ? undefined : ([Math.min(edge * stepMs, endMs), value] as const),
    ),
  );
}
