/**
 * Finds how long each end must wait before it speaks, for radios that stay deaf a while after sending.
 *
 * - Too short a pause loses the start of most turns. Random loss takes only some, and so seldom raises it.
 * - A shorter pause is tried again and again, and ever more seldom where it has failed.
 */

import { Poll } from "../link/control.js";

/** Each bad start counts one, and each good start takes back this much. */
const FORGIVEN = 0.5;
const RAISE_AT = 2.5;
/** Good turns before a shorter pause is tried. */
const FIRST_HOLD_TURNS = 3;
const MOST_HOLD_TURNS = 1000;
const HOLD_FACTOR = 6;
/** A shorter pause that has served for this many turns is no longer on trial. */
const TRIAL_TURNS = 8;

export class TurnRound {
  /** In units of `Poll.PauseMs`. */
  steps = 0;
  private badness = 0;
  private goodTurns = 0;
  private holdTurns = FIRST_HOLD_TURNS;
  private onTrial = false;

  get pauseMs(): number {
    return this.steps * Poll.PauseMs;
  }

  /** Whether the poll and the first packet of its answer both arrived. */
  take(goodStart: boolean): void {
    this.badness = Math.max(0, this.badness + (goodStart ? -FORGIVEN : 1));
    if (this.badness >= RAISE_AT) this.raise();
    else if (goodStart && ++this.goodTurns >= this.holdTurns && this.steps > 0)
      this.change(this.steps - 1, true);
    else if (this.onTrial && this.goodTurns >= TRIAL_TURNS) {
      this.onTrial = false;
      this.holdTurns = FIRST_HOLD_TURNS;
    }
  }

  /** Goes to the longest pause, with which any radio answers. */
  assumeWorst(): void {
    this.change(Poll.PauseMask, false);
  }

  private raise(): void {
    if (this.onTrial) this.holdTurns = Math.min(MOST_HOLD_TURNS, HOLD_FACTOR * this.holdTurns);
    this.change(Math.min(Poll.PauseMask, this.onTrial ? this.steps + 1 : 2 * this.steps + 2), false);
  }

  private change(steps: number, onTrial: boolean): void {
    this.steps = steps;
    this.onTrial = onTrial;
    this.badness = this.goodTurns = 0;
  }
}
