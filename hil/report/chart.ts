/** A run's timeline as one SVG: faults, goodput and command latency on a common time axis. It needs no script. */

import { round, type Timeline } from "../bench/figures.js";
import type { RunResult } from "../bench/result.js";
import { DIRECTIONS, type Direction } from "../ether/index.js";
import { tidy } from "../scenario/quantities.js";
import { type Markup, markup } from "./markup.js";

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
  const x: Scale = (ms) => round(LEFT + ((RIGHT - LEFT) * Math.min(ms, result.elapsedMs)) / result.elapsedMs);
  const parts: Markup[] = [];
  let top = 0;
  const labels = [...new Set(result.faults.map(({ label }) => label))];
  if (labels.length > 0) {
    parts.push(markup`<text class="title" x="${LEFT}" y="20">Faults</text>`);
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
    const series = DIRECTIONS.map((direction) => ({ direction, values: timeline[direction][key] }));
    const shown = series.filter(({ values }) => values.some((value) => value));
    if (shown.length === 0) continue;
    parts.push(plot(title, shown, timeline.stepMs, x, top));
    top += TITLE_HEIGHT + PLOT_HEIGHT + 8;
  }
  const ticks = steps(result.elapsedMs / 1000, 10).filter((seconds) => seconds * 1000 <= result.elapsedMs);
  const marker = (kind: string, atMs: number, note: string): Markup =>
    markup`<line class="${kind}" x1="${x(atMs)}" x2="${x(atMs)}" y1="${TITLE_HEIGHT}" y2="${top}"><title>${note}</title></line>`;
  return markup`<svg viewBox="0 0 ${WIDTH} ${top + AXIS_HEIGHT}" role="img" aria-label="Timeline of ${result.scenario}">
${parts}
${ticks.map((seconds) => markup`<text x="${x(seconds * 1000)}" y="${top + 12}" text-anchor="middle">${seconds} s</text>`)}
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
  return markup`<text x="${labelX}" y="${top + 11}">${shown}</text>
<line class="grid" x1="${LEFT}" x2="${RIGHT}" y1="${top + 20}" y2="${top + 20}"/>${bars}`;
}

function plot(
  title: string,
  series: { direction: Direction; values: readonly (number | null)[] }[],
  stepMs: number,
  x: Scale,
  top: number,
): Markup {
  const ticks = steps(Math.max(...series.flatMap(({ values }) => values.map((value) => value ?? 0))), 5);
  const y: Scale = (value) => round(top + TITLE_HEIGHT + PLOT_HEIGHT * (1 - value / ticks[ticks.length - 1]));
  const grid = ticks.map(
    (tick) =>
      markup`<line class="grid" x1="${LEFT}" x2="${RIGHT}" y1="${y(tick)}" y2="${y(tick)}"/><text x="${LEFT - 6}" y="${y(tick) + 4}" text-anchor="end">${tick}</text>`,
  );
  const lines = series.map(({ direction, values }, at) => {
    // Steps with no value leave a gap, so that no line crosses an outage.
    const path = values.map((value, step) => {
      if (value === null) return "";
      const joined = step > 0 && values[step - 1] !== null;
      return `${joined ? "V" : `M${x(step * stepMs)} `}${y(value)}H${x((step + 1) * stepMs)}`;
    });
    return markup`<path class="${direction}" d="${path.join("")}"/><text class="${direction}" x="${RIGHT - 90 * at}" y="${top + 20}" text-anchor="end">— ${direction}link</text>`;
  });
  return markup`<text class="title" x="${LEFT}" y="${top + 20}">${title}</text>${grid}${lines}`;
}

/** Round numbers from 0 to at least `most`, about `count` steps apart. */
function steps(most: number, count: number): number[] {
  const decade = 10 ** Math.floor(Math.log10(most / count));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade * count >= most) ?? 10);
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, at) => tidy(at * step));
}
