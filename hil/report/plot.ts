/** Line charts as SVG, for the bench's report, the sweep and the benchmarks. They need no script. */
import { type Markup, markup } from "../../host/markup.js";

export interface Axis {
  /** Ascending. */
  ticks: readonly number[];
  title?: string;
  /** The axis's two ends. Default: the first tick and the last. */
  range?: readonly [number, number];
  isLogarithmic?: boolean;
  label?(tick: number): string;
}

export interface Series {
  label: string;
  colour: string;
  /** Dashes keep apart the lines that coincide, and those whose colours a reader cannot tell apart. */
  dashes?: string;
  /** Default 1.6. With 0, only the marks are drawn. */
  width?: number;
  mark?: "dot" | "ring";
  /** The line breaks at each `undefined`. */
  points: readonly (readonly [x: number, y: number] | undefined)[];
}

export interface Panel {
  title: string;
  x: Axis;
  y: Axis;
  series: readonly Series[];
}

export type Box = Record<"left" | "top" | "width" | "height", number>;

const FIGURE = { margin: 64, panel: { width: 400, height: 300, top: 64 }, gap: 80 };
const LEGEND = { top: 430, columns: 4, columnWidth: 225, rowHeight: 20 };
/** 1, 2, 5, 10 and so on, from 0.001 to 500 million. */
const ROUND_NUMBERS = Array.from({ length: 36 }, (_, at) =>
  Number(`${"125"[at % 3]}e${Math.floor(at / 3) - 3}`),
);

/** Round numbers from 0 to at least `most`, in up to `steps` steps. */
export function linearAxis(most: number, steps = 6): Axis {
  const step = ROUND_NUMBERS.find((number) => most / number <= steps) ?? most;
  const length = Math.max(1, Math.ceil(most / step)) + 1;
  return { ticks: Array.from({ length }, (_, at) => Number((at * step).toPrecision(12))) };
}

export function logarithmicAxis(values: readonly number[]): Axis {
  const from = ROUND_NUMBERS.findLastIndex((number) => number <= Math.min(...values));
  const to = ROUND_NUMBERS.findIndex((number) => number > Math.max(...values));
  return { ticks: ROUND_NUMBERS.slice(Math.max(0, from), to + 1), isLogarithmic: true };
}

/** Places the axis's values from `start` on, over `length`. */
export function scaleOf(axis: Axis, start: number, length: number): (value: number) => number {
  const place = axis.isLogarithmic ? Math.log : (value: number): number => value;
  const [from, to] = (axis.range ?? [axis.ticks[0], axis.ticks[axis.ticks.length - 1]]).map(place);
  return (value) => Number((start + (length * (place(value) - from)) / (to - from)).toFixed(1));
}

export function text(x: number, y: number, content: string, anchor = "start", weight = "normal"): Markup {
  return markup`<text x="${x}" y="${y}" text-anchor="${anchor}" font-weight="${weight}">${content}</text>\n`;
}

export function gridLine(x1: number, y1: number, x2: number, y2: number): Markup {
  return markup`<line x1="${x1}" y1="${y1}" x2="${x2}" y2="${y2}" stroke="#888" stroke-opacity="0.25"/>\n`;
}

/** The grid fills `box`. The title goes above it, and the axes' labels to its left and below. */
export function plotPanel(panel: Panel, { left, top, width, height }: Box): Markup {
  const bottom = top + height;
  const x = scaleOf(panel.x, left, width);
  const y = scaleOf(panel.y, bottom, -height);
  const label = (axis: Axis, tick: number): string => axis.label?.(tick) ?? String(tick);
  return markup`${[
    text(left, top - 12, panel.title, "start", "bold"),
    panel.x.title !== undefined && text(left + width / 2, bottom + 38, panel.x.title, "middle"),
    panel.x.ticks.map((tick) => [
      gridLine(x(tick), top, x(tick), bottom),
      text(x(tick), bottom + 18, label(panel.x, tick), "middle"),
    ]),
    panel.y.ticks.map((tick) => [
      gridLine(left, y(tick), left + width, y(tick)),
      text(left - 8, y(tick) + 4, label(panel.y, tick), "end"),
    ]),
    panel.series.map((series) =>
      draw({ ...series, points: series.points.map((point) => point && [x(point[0]), y(point[1])]) }),
    ),
  ]}`;
}

/** A sample of the series's line or mark, and then its label. */
export function legendEntry(series: Series, x: number, y: number): Markup {
  const line = draw({ ...series, mark: undefined, points: [x, x + 26].map((each) => [each, y]) });
  return markup`${line}${draw({ ...series, width: 0, points: [[x + 13, y]] })}${text(x + 32, y + 4, series.label)}`;
}

/** An SVG file: the panels side by side, and under them a legend with each label once. */
export function plotFigure(title: string, panels: readonly Panel[]): string {
  const { margin, panel, gap } = FIGURE;
  const all = panels.flatMap(({ series }) => series);
  const legend = all.filter(({ label }, at) => all.findIndex((other) => other.label === label) === at);
  const width = margin + panels.length * (panel.width + gap) - gap + 24;
  const height = LEGEND.top + Math.ceil(legend.length / LEGEND.columns) * LEGEND.rowHeight;
  const entries = legend.map((series, at) =>
    legendEntry(
      series,
      margin + (at % LEGEND.columns) * LEGEND.columnWidth,
      LEGEND.top + Math.floor(at / LEGEND.columns) * LEGEND.rowHeight,
    ),
  );
  return markup`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" height="${height}" font-family="sans-serif" font-size="12" fill="#222">
<title>${title}</title>
<rect width="100%" height="100%" fill="white"/>
${text(margin, 24, title)}${panels.map((each, at) => plotPanel(each, { ...panel, left: margin + at * (panel.width + gap) }))}${entries}</svg>
`.source;
}

/** `points` are in the picture's own units. */
function draw({ colour, dashes = "none", width = 1.6, mark, points }: Series): Markup {
  const path = points.map((point, at) =>
    point ? `${points[at - 1] ? "L" : "M"}${point[0]} ${point[1]}` : "",
  );
  const style = `fill:${mark === "dot" ? colour : "none"};stroke:${colour}`;
  const marks = points.map(
    (point) =>
      mark &&
      point &&
      markup`<circle cx="${point[0]}" cy="${point[1]}" r="${mark === "dot" ? 2.5 : 4.5}" style="${style}"/>`,
  );
  const line = markup`<path d="${path.join("")}" style="fill:none;stroke:${colour}" stroke-width="${width}" stroke-dasharray="${dashes}"/>`;
  return markup`${width > 0 && line}${marks}\n`;
}
