/** Says how the link is, from when it last heard what. */

import { Timing } from "../link/wire.js";
import type { LinkProblem } from "../types.js";

/** Stray frames and bytes, as far as they explain a link that is not up. */
export interface Strays {
  problem_: LinkProblem;
  problemMs_: number;
  /** Since when it has been heard without a pause. */
  sinceMs_: number;
}

export function createStrays(): Strays {
  return { problem_: "noise", problemMs_: -Infinity, sinceMs_: 0 };
}

/** A greeting that names a cause outweighs the noise around it, and a wrong key or version outweighs an echo. */
export function noteStray(strays: Strays, problem: LinkProblem, nowMs: number): void {
  const rank = (named: LinkProblem): number => ["noise", "one-way", "echo"].indexOf(named) >>> 0;
  if (rank(problem) >= rank(strays.problem_) || nowMs > strays.problemMs_ + Timing.DownMs) {
    if (problem !== strays.problem_ || nowMs > strays.problemMs_ + Timing.DownMs) strays.sinceMs_ = nowMs;
    strays.problem_ = problem;
    strays.problemMs_ = nowMs;
  }
}

/** `downMs` is `downMsOf` the session. */
export function stateOf(heardMs: number, nowMs: number, downMs?: number): "connecting" | "up" | "down" {
  return nowMs - heardMs < (downMs || Timing.DownMs) ? "up" : heardMs === -Infinity ? "connecting" : "down";
}

export function problemOf(
  strays: Strays,
  heardMs: number,
  nowMs: number,
  downMs?: number,
): LinkProblem | undefined {
  const ageMs = nowMs - strays.problemMs_;
  if (stateOf(heardMs, nowMs, downMs) === "up") {
    // A ground that keeps calling within a session does not hear the aircraft.
    const calling = ageMs < Timing.DownMs && strays.problemMs_ - strays.sinceMs_ > Timing.DownMs;
    return calling && strays.problem_ === "one-way" ? "one-way" : undefined;
  }
  return strays.problemMs_ > heardMs && ageMs < Timing.CauseMs ? strays.problem_ : "silence";
}
