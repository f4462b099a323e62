/** One axis of the study as an SVG picture: throughput beside acknowledgement delay, a line for each protocol. */
import { PROTOCOLS, type ProtocolName } from "./protocols.js";
import { AXES, type Axis, type AxisName } from "./setting.js";
import type { Point } from "./study.js";

const PANEL = { width: 400, height: 300, top: 64, lefts: [64, 544] };
const WIDTH = 968;
const LEGEND = { top: 430, columns: 4, columnWidth: 225, rowHeight: 20 };

/** Dashes keep apart the lines that coincide, and those whose colours a reader cannot tell apart. */
const STYLES: Record<ProtocolName, { colour: string; dashes: string; width?: number }> = {
  "stop-and-wait": { colour: "#7f7f7f", dashes: "none" },
  "go-back-n": { colour: "#e69f00", dashes: "none" },
  "munoz-goodloe": { colour: "#009e73", dashes: "8 3" },
  chkliaev: { colour: "#cc79a7", dashes: "none" },
  tel: { colour: "#d55e00", dashes: "2 3" },
  lanes: { colour: "#56b4e9", dashes: "none" },
  "lanes-gov": { colour: "#8c564b", dashes: "8 3 2 3" },
  "lanes-fill": { colour: "#6a3d9a", dashes: "5 5" },
  kiteline: { colour: "#004488", dashes: "none", width: 3 },
  "kiteline-windowed": { colour: "#004488", dashes: "6 4", width: 2.2 },
};

interface Scale {
  ticks: readonly number[];
  /** From 0 at the first tick to 1 at the last. */
  share(value: number): number;
}

function scaleOf(ticks: readonly number[], isLogarithmic: boolean): Scale {
  const place = isLogarithmic ? Math.log : (value: number): number => value;
  const [from, to] = [place(ticks[0]), place(ticks[ticks.length - 1])];
  return { ticks, share: (value) => (place(value) - from) / (to - from) };
}

/** 1, 2, 5, 10 and so on, from 0.1 to 50 million. */
const ROUND_NUMBERS = Array.from({ length: 27 }, (_, i) => [1, 2, 5][i % 3] * 10 ** (Math.floor(i / 3) - 1));

function linearScale(values: readonly number[]): Scale {
  const most = Math.max(...values);
  const step = ROUND_NUMBERS.find((number) => most / number <= 6) as number;
  return scaleOf(
    Array.from({ length: Math.ceil(most / step) + 1 }, (_, i) => i * step),
    false,
  );
}

function logarithmicScale(values: readonly number[]): Scale {
  const from = ROUND_NUMBERS.findLastIndex((number) => number <= Math.min(...values));
  const to = ROUND_NUMBERS.findIndex((number) => number > Math.max(...values));
  return scaleOf(ROUND_NUMBERS.slice(Math.max(0, from), to + 1), true);
}

function text(x: number, y: number, content: string | number, attributes = 'text-anchor="middle"'): string {
  return `<text x="${x.toFixed(1)}" y="${y.toFixed(1)}" ${attributes}>${content}</text>`;
}

function line(points: readonly (readonly [number, number])[], attributes: string): string {
  return `<polyline points="${points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ")}" fill="none" ${attributes}/>`;
}

function strokeOf(protocol: ProtocolName): string {
  const { colour, dashes, width = 1.6 } = STYLES[protocol];
  return `stroke="${colour}" stroke-width="${width}" stroke-dasharray="${dashes}"`;
}

function ring(x: number, y: number, colour: string): string {
  return `<circle cx="${x.toFixed(1)}" cy="${y.toFixed(1)}" r="4.5" fill="none" stroke="${colour}" stroke-width="1.4"/>`;
}

function protocolsOf(points: readonly Point[]): ProtocolName[] {
  return [...new Set(points.map((point) => point.protocol))];
}

function panel(points: readonly Point[], axis: Axis, figure: "bytesPerSecond" | "ackDelayMs"): string[] {
  const isThroughput = figure === "bytesPerSecond";
  const left = PANEL.lefts[isThroughput ? 0 : 1];
  const [right, bottom] = [left + PANEL.width, PANEL.top + PANEL.height];
  const across = scaleOf(axis.values, axis.isLogarithmic);
  const up = (isThroughput ? linearScale : logarithmicScale)(points.map((point) => point[figure]));
  const x = (value: number): number => left + PANEL.width * across.share(value);
  const y = (value: number): number => bottom - PANEL.height * up.share(value);
  const gridLine = (x1: number, y1: number, x2: number, y2: number): string =>
    `<path d="M${x1.toFixed(1)} ${y1.toFixed(1)}L${x2.toFixed(1)} ${y2.toFixed(1)}" stroke="#e2e2e2"/>`;
  const title = isThroughput ? "Throughput (payload bytes a second)" : "Mean acknowledgement delay (ms)";
  return [
    text(left, PANEL.top - 12, title, 'font-weight="bold"'),
    text((left + right) / 2, bottom + 38, axis.label),
    ...across.ticks.flatMap((tick) => [
      gridLine(x(tick), PANEL.top, x(tick), bottom),
      text(x(tick), bottom + 18, tick),
    ]),
    ...up.ticks.flatMap((tick) => [
      gridLine(left, y(tick), right, y(tick)),
      text(left - 8, y(tick) + 4, tick, 'text-anchor="end"'),
    ]),
    ...protocolsOf(points).map((protocol) =>
      line(
        points
          .filter((point) => point.protocol === protocol)
          .map((point) => [x(point.value), y(point[figure])]),
        strokeOf(protocol),
      ),
    ),
    ...points.flatMap(({ value, protocol, formulaBytesPerSecond: formula }) =>
      isThroughput && formula !== undefined ? [ring(x(value), y(formula), STYLES[protocol].colour)] : [],
    ),
  ];
}

/** Names the parameters that are the same at every point. */
function describeBase(points: readonly Point[]): string {
  const [first, last] = [points[0], points[points.length - 1]].map(({ setting }) => [
    `${setting.baud} baud`,
    `window ${setting.window}`,
    `${setting.packetBytes}-byte packets`,
    `round trip ${setting.roundTripMs} ms`,
    `time-out ${setting.timeoutMs} ms`,
    `${+(100 * setting.dataLoss).toFixed(1)}% of data frames lost`,
  ]);
  return first.filter((part, i) => part === last[i]).join(", ");
}

export function plotAxis(name: AxisName, allPoints: readonly Point[]): string {
  const points = allPoints.filter((point) => point.axis === name);
  const protocols = protocolsOf(points);
  const slot = (i: number): [number, number] => [
    PANEL.lefts[0] + (i % LEGEND.columns) * LEGEND.columnWidth,
    LEGEND.top + Math.floor(i / LEGEND.columns) * LEGEND.rowHeight,
  ];
  const [formulaX, formulaY] = slot(protocols.length);
  const height = formulaY + LEGEND.rowHeight;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" height="${height}" font-family="sans-serif" font-size="12" fill="#222">`,
    `<title>Throughput and acknowledgement delay against ${AXES[name].label}</title>`,
    '<rect width="100%" height="100%" fill="white"/>',
    text(PANEL.lefts[0], 24, `Simulated ether: ${describeBase(points)}`, 'font-size="13"'),
    ...panel(points, AXES[name], "bytesPerSecond"),
    ...panel(points, AXES[name], "ackDelayMs"),
    ...protocols.flatMap((protocol, i) => {
      const [x, y] = slot(i);
      return [
        `<path d="M${x} ${y}h26" ${strokeOf(protocol)}/>`,
        text(x + 32, y + 4, PROTOCOLS[protocol].label, ""),
      ];
    }),
    ring(formulaX + 13, formulaY, "#222"),
    text(formulaX + 32, formulaY + 4, "Textbook formula, where it applies", ""),
    "</svg>\n",
  ].join("\n");
}
