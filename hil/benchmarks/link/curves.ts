/** Goodput against loss, for the plot. */

import { PROFILES, type Radio } from "../../ether/index.js";
import { Pair } from "../../rig/index.js";
import { idealGoodputPercent } from "./ideal.js";
import { kcpLink, tuneKcp } from "./kcp.js";
import type { KcpClass } from "./kcp-end.js";
import { measureGoodput } from "./measure.js";
import { percentOfUart } from "./profiles.js";

export const CURVE_MESSAGE_BYTES = 200;

export interface CurvePoint {
  loss: number;
  ideal: number;
  kiteline: number;
  kcp: number;
}

export interface Curves {
  bitErrors: CurvePoint[];
  packetLoss: CurvePoint[];
}

export function measureCurves(seeds: number[], Kcp: KcpClass): Curves {
  const point = (loss: number, radio: Radio): CurvePoint => {
    const tuning = tuneKcp(Kcp, radio, CURVE_MESSAGE_BYTES);
    return {
      loss,
      ideal: idealGoodputPercent(radio),
      kiteline: percentOfUart(
        radio,
        seeds.map((seed) => measureGoodput(new Pair({ radio, seed }), CURVE_MESSAGE_BYTES)),
      ),
      kcp: percentOfUart(
        radio,
        seeds.map((seed) => measureGoodput(kcpLink(Kcp, tuning, radio, seed), CURVE_MESSAGE_BYTES)),
      ),
    };
  };
  return {
    bitErrors: [1e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3].map((loss) =>
      point(loss, { ...PROFILES.clean, bitErrorRate: loss }),
    ),
    packetLoss: [0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4].map((loss) =>
      point(loss, { ...PROFILES.clean, packetDrop: loss }),
    ),
  };
}
