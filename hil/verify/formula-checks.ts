/** The sweep's stop-and-wait and go-back-N against the textbook formulas. */
import { FORMULA_TOLERANCE } from "../sweep/formulas.js";
import { AXES, type AxisName } from "../sweep/setting.js";
import { agreementOf, study } from "../sweep/study.js";
import type { Depth, Verification } from "./check.js";

export function formulaChecks(depth: Depth): Verification[] {
  const axes = depth === "deep" ? (Object.keys(AXES) as AxisName[]) : (["window", "loss"] as const);
  return (["stop-and-wait", "go-back-n"] as const).map((protocol) => ({
    group: "formulas",
    name: `Sweep: ${protocol} is within ${100 * FORMULA_TOLERANCE}% of its formula`,
    bounds: `axes ${axes.join(", ")}`,
    run() {
      const points = axes.flatMap((axis) => study({ axis, protocol, messages: 200, seed: 1 }));
      const { compared, worstError, agrees } = agreementOf(points);
      return {
        passed: agrees && compared > 0,
        finding: `at most ${(100 * worstError).toFixed(1)}% off at ${compared} points`,
      };
    },
  }));
}
