/** One axis of the study as an SVG picture: throughput beside acknowledgement delay, a line for each protocol. */
import { linearAxis, logarithmicAxis, plotFigure, type Series } from "../report/plot.js";
import { PROTOCOLS, type ProtocolName } from "./protocols.js";
import { AXES, type AxisName } from "./setting.js";
import type { Point } from "./study.js";

const STYLES: Record<ProtocolName, Pick<Series, "colour" | "dashes" | "width">> = {
  "stop-and-wait": { colour: "#7f7f7f" },
  "go-back-n": { colour: "#e69f00" },
  "munoz-goodloe": { colour: "#009e73", dashes: "8 3" },
  chkliaev: { colour: "#cc79a7" },
  tel: { colour: "#d55e00", dashes: "2 3" },
  lanes: { colour: "#56b4e9" },
  "lanes-gov": { colour: "#8c564b", dashes: "8 3 2 3" },
  "lanes-fill": { colour: "#6a3d9a", dashes: "5 5" },
  kiteline: { colour: "#004488", width: 3 },
  "kiteline-windowed": { colour: "#004488", dashes: "6 4", width: 2.2 },
};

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
  const x = AXES[name];
  const linesOf = (figure: "bytesPerSecond" | "ackDelayMs" | "formulaBytesPerSecond"): Series[] =>
    [...new Set(points.map(({ protocol }) => protocol))].map((protocol) => ({
      ...STYLES[protocol],
      label: PROTOCOLS[protocol].label,
      points: points
        .filter((point) => point.protocol === protocol)
        .map(({ value, [figure]: y }) => (y === undefined ? undefined : [value, y])),
    }));
  const formulas = linesOf("formulaBytesPerSecond").map(
    (line): Series => ({ ...line, label: "Textbook formula, where it applies", width: 0, mark: "ring" }),
  );
  return plotFigure(`Simulated ether: ${describeBase(points)}`, [
    {
      title: "Throughput (payload bytes a second)",
      x,
      y: linearAxis(Math.max(...points.map((point) => point.bytesPerSecond))),
      series: [...linesOf("bytesPerSecond"), ...formulas],
    },
    {
      title: "Mean acknowledgement delay (ms)",
      x,
      y: logarithmicAxis(points.map((point) => point.ackDelayMs)),
      series: linesOf("ackDelayMs"),
    },
  ]);
}
