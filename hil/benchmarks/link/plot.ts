import { linearAxis, plotFigure, type Series } from "../../report/plot.js";
import { CURVE_MESSAGE_BYTES, type CurvePoint, type Curves } from "./curves.js";

const STYLES = {
  // The limit is calculated, not measured, so it has no marks.
  ideal: { label: "Ideal ARQ", colour: "#6e7781", dashes: "5 4" },
  kiteline: { label: "Kiteline, default settings", colour: "#0969da", mark: "dot" },
  kcp: { label: "KCP, tuned for each point", colour: "#bc4c00", mark: "dot" },
} as const;

/** An SVG of goodput against bit errors and against lost packets, side by side. */
export function plotCurves({ bitErrors, packetLoss }: Curves): string {
  const goodput = { title: "Goodput, % of the UART's rate", y: linearAxis(100) };
  const linesOf = (points: readonly CurvePoint[]): Series[] =>
    (["ideal", "kiteline", "kcp"] as const).map((key) => ({
      ...STYLES[key],
      points: points.map((point) => [point.loss, point[key]]),
    }));
  return plotFigure(`Goodput against loss: ${CURVE_MESSAGE_BYTES}-byte messages at 57,600 baud, simulated`, [
    {
      ...goodput,
      x: {
        title: "Bit error rate",
        ticks: [1e-6, 1e-5, 1e-4, 1e-3, 3e-3],
        isLogarithmic: true,
        label: (loss) => loss.toExponential(0),
      },
      series: linesOf(bitErrors),
    },
    {
      ...goodput,
      x: {
        title: "64-byte radio packets lost",
        ticks: [0, 0.1, 0.2, 0.3, 0.4],
        label: (loss) => `${Math.round(100 * loss)}%`,
      },
      series: linesOf(packetLoss),
    },
  ]);
}
