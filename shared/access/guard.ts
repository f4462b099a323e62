/**
 * The guard time: how long each end waits before it speaks, for radios that cannot receive for a while after sending.
 * Too short a guard loses the start of most turns. Random loss takes only some, and so seldom raises it.
 */

import { Poll } from "../link/control.js";

/** Covers the turn-round of the usual modules. */
export const SAFE_STEPS = 3;

export class Guard {
  /** In units of `Poll.PauseMs`. */
  steps = 0;
  private badStarts = 0;
  private goodTurns = 0;
  /** Good turns before a shorter guard is tried: more each time that one has failed. */
  private holdTurns = 3;
  private onTrial = false;

  get ms(): number {
    return this.steps * Poll.PauseMs;
  }

  /** Whether a poll and the start of its answer both arrived. A guard shorter than `leastSteps` is not tried. */
  take(goodStart: boolean, loss: number, leastSteps: number): void {
    this.badStarts = Math.max(0, this.badStarts + (goodStart ? -Math.min(1, 0.05 + 8 * loss) : 1));
    if (this.badStarts >= 2.5 + this.steps / 2) {
      if (this.onTrial) this.holdTurns = Math.min(1000, 6 * this.holdTurns);
      this.set(this.onTrial ? this.steps + 1 : this.steps + 2, false);
    } else if (goodStart && ++this.goodTurns >= this.holdTurns && this.steps > leastSteps) {
      this.set(this.steps - 1, true);
    } else if (this.onTrial && this.goodTurns >= 8) {
      this.onTrial = false;
      this.holdTurns = 3;
    }
  }

  set(steps: number, onTrial = false): void {
    this.steps = Math.min(Poll.PauseMask, steps);
    this.onTrial = onTrial;
    this.badStarts = this.goodTurns = 0;
  }
}
