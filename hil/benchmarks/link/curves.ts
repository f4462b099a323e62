/** The plot of goodput against bit errors and against lost packets. */

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../../../host/package-root.js";
import { PROFILES, type Radio } from "../../ether/index.js";
import { linearAxis, plotFigure, type Series } from "../../report/plot.js";
import { idealGoodputPercent } from "./ideal.js";
import { tunedKcp } from "./kcp.js";
import { meanGoodput } from "./measure.js";

const MESSAGE_BYTES = 200;

export function writePlot(seeds: number[]): void {
  const kiteline = (radio: Radio): number => meanGoodput({ radio }, seeds, MESSAGE_BYTES);
  const kcp = (radio: Radio): number => meanGoodput(tunedKcp(radio, MESSAGE_BYTES), seeds, MESSAGE_BYTES);
  const lines = (setting: "bitErrorRate" | "packetDrop", losses: number[]): Series[] => {
    const points = (goodput: (radio: Radio) => number): Series["points"] =>
      losses.map((loss) => [loss, goodput({ ...PROFILES.clean, [setting]: loss })]);
    return [
      // The limit is calculated, not measured, so it has no marks.
      { label: "Ideal ARQ", colour: "#6e7781", dashes: "5 4", points: points(idealGoodputPercent) },
      { label: "Kiteline, default settings", colour: "#0969da", mark: "dot", points: points(kiteline) },
      { label: "KCP, tuned for each point", colour: "#bc4c00", mark: "dot", points: points(kcp) },
    ];
  };
  const goodput = { title: "Goodput, % of the UART's rate", y: linearAxis(100) };
  const svg = plotFigure(`Goodput against loss: ${MESSAGE_BYTES}-byte messages at 57,600 baud, simulated`, [
    {
      ...goodput,
      x: {
        title: "Bit error rate",
        ticks: [1e-6, 1e-5, 1e-4, 1e-3, 3e-3],
        isLogarithmic: true,
        label: (loss) => loss.toExponential(0),
      },
      series: lines("bitErrorRate", [1e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3]),
    },
    {
      ...goodput,
      x: {
        title: "64-byte radio packets lost",
        ticks: [0, 0.1, 0.2, 0.3, 0.4],
        label: (loss) => `${Math.round(100 * loss)}%`,
      },
      series: lines("packetDrop", [0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4]),
    },
  ]);
  writeFileSync(join(packageRoot(), "docs/internals/goodput.svg"), svg);
}
