import { CURVE_MESSAGE_BYTES, type CurvePoint, type Curves } from "./curves.js";

const WIDTH = 860;
const HEIGHT = 390;
const PANEL = { width: 360, height: 260, top: 72 };
const INK = "#24292f";

const SERIES = [
  { key: "ideal", label: "Ideal ARQ", colour: "#6e7781", dashes: "5 4" },
  { key: "kiteline", label: "Kiteline, default settings", colour: "#0969da", dashes: "none" },
  { key: "kcp", label: "KCP, tuned for each point", colour: "#bc4c00", dashes: "none" },
] as const;

interface Axis {
  title: string;
  ticks: number[];
  label: (loss: number) => string;
  scale: (loss: number) => number;
}

/** An SVG of goodput against bit errors and against lost packets, side by side. */
export function plotCurves({ bitErrors, packetLoss }: Curves): string {
  const title = `Goodput against loss: ${CURVE_MESSAGE_BYTES}-byte messages at 57,600 baud, simulated`;
  const middle = PANEL.top + PANEL.height / 2;
  const parts = [
    `<title>${title}</title>`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    text(WIDTH / 2, 24, title, 'font-size="15" font-weight="600"'),
    text(18, middle, "Goodput, % of the UART's rate", `transform="rotate(-90 18 ${middle})"`),
    ...SERIES.flatMap(({ label, colour, dashes }, at) => {
      const left = [170, 310, 530][at];
      return [
        `<path d="M${left} 47h26" stroke="${colour}" stroke-width="2" stroke-dasharray="${dashes}"/>`,
        text(left + 32, 51, label, 'text-anchor="start"'),
      ];
    }),
    ...panel(60, bitErrors, {
      title: "Bit error rate",
      ticks: [1e-6, 1e-5, 1e-4, 1e-3, 3e-3],
      label: (loss) => loss.toExponential(0),
      scale: Math.log10,
    }),
    ...panel(475, packetLoss, {
      title: "64-byte radio packets lost",
      ticks: [0, 0.1, 0.2, 0.3, 0.4],
      label: (loss) => `${Math.round(100 * loss)}%`,
      scale: (loss) => loss,
    }),
  ];
  const style = `font-family="sans-serif" font-size="12" text-anchor="middle" fill="${INK}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" ${style}>\n${parts.join("\n")}\n</svg>\n`;
}

function panel(left: number, points: readonly CurvePoint[], axis: Axis): string[] {
  const from = axis.scale(points[0].loss);
  const span = axis.scale(points[points.length - 1].loss) - from;
  const bottom = PANEL.top + PANEL.height;
  const x = (loss: number): number => round(left + (PANEL.width * (axis.scale(loss) - from)) / span);
  const y = (percent: number): number => round(bottom - (PANEL.height * percent) / 100);
  return [
    ...[0, 20, 40, 60, 80, 100].flatMap((percent) => [
      `<path d="M${left} ${y(percent)}h${PANEL.width}" stroke="${percent === 0 ? INK : "#e1e4e8"}"/>`,
      text(left - 8, y(percent) + 4, String(percent), 'text-anchor="end"'),
    ]),
    ...axis.ticks.flatMap((loss) => [
      `<path d="M${x(loss)} ${bottom}v5" stroke="${INK}"/>`,
      text(x(loss), bottom + 19, axis.label(loss)),
    ]),
    text(left + PANEL.width / 2, bottom + 42, axis.title),
    ...SERIES.flatMap(({ key, colour, dashes }) => {
      const line = points.map((point) => `${x(point.loss)},${y(point[key])}`).join(" ");
      // The limit is calculated, not measured, so it has no marks.
      const marks = key === "ideal" ? [] : points;
      return [
        `<polyline points="${line}" fill="none" stroke="${colour}" stroke-width="2" stroke-dasharray="${dashes}"/>`,
        ...marks.map(
          (point) => `<circle cx="${x(point.loss)}" cy="${y(point[key])}" r="3" fill="${colour}"/>`,
        ),
      ];
    }),
  ];
}

function text(x: number, y: number, content: string, attributes = ""): string {
  return `<text x="${x}" y="${y}"${attributes && ` ${attributes}`}>${content}</text>`;
}

function round(value: number): number {
  return Math.round(value * 10) / 10;
}
