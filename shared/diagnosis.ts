/** Says how the link is, from when it last heard what. */

import type { LinkProblem } from "./types.js";
import { Timing } from "./wire.js";

/** Stray frames and bytes, as far as they explain a link that is not up. */
export interface Strays {
  problem_: LinkProblem;
  problemMs_: number;
}

/** A greeting that names a cause outweighs the noise around it, and a wrong key or version outweighs an echo. */
export function noteStray(strays: Strays, problem: LinkProblem, nowMs: number): void {
  const rank = (named: LinkProblem): number => ["noise", "one-way", "echo"].indexOf(named) >>> 0;
  if (rank(problem) >= rank(strays.problem_) || nowMs > strays.problemMs_ + Timing.DownMs) {
    strays.problem_ = problem;
    strays.problemMs_ = nowMs;
  }
}

export function stateOf(heardMs: number, nowMs: number): "connecting" | "up" | "down" {
  return nowMs - heardMs < Timing.DownMs ? "up" : heardMs === -Infinity ? "connecting" : "down";
}

/** Why a link that is not up is not. */
export function problemOf(strays: Strays, nowMs: number): LinkProblem {
  return nowMs - strays.problemMs_ < Timing.DownMs * 1.5 ? strays.problem_ : "silence";
}
