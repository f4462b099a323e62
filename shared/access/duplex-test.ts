/**
 * Weighs whether a radio is full duplex, by a sequential likelihood test (Wald, 1945). The evidence is the fate of
 * uplink frames that cross the aircraft's sending: a half-duplex radio loses a good share of them beyond its usual loss.
 */

import type { Crossing } from "./access.js";

/** Air that is faster than the UART is free between packets, even under a full line. */
export const FAST_AIR_DUTY = 0.6;
/** What a half-duplex radio loses, at the least, of frames that meet its sending. */
const COLLIDING_SHARE = 0.5;
/** More than this is not believed to be a radio's own loss. */
export const MOST_OWN_LOSS = 0.35;
const MOST_SCORE = 40;

export class DuplexTest {
  /** The log of the odds that the radio is full duplex. */
  score = 0;
  usualLoss = 0.04;

  /** `loss` is the share of frames that the path loses by itself, as far as it is known now. */
  weigh({ lost, passed, duty, mostWeight }: Crossing, loss: number): void {
    // Collisions add little to the loss of a full downlink, but may be all the loss of a light one.
    if (duty > 0.6 * FAST_AIR_DUTY) this.usualLoss = Math.min(MOST_OWN_LOSS, loss);
    const spared = 1 - COLLIDING_SHARE * duty;
    const against = Math.log(this.usualLoss / (1 - (1 - this.usualLoss) * spared));
    const step = lost * against - passed * Math.log(spared);
    this.score = Math.min(MOST_SCORE, this.score + Math.max(-mostWeight, step));
  }
}
