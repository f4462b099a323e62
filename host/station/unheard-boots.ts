/**
 * Gives times to the spooled samples of a boot that was over before any station read its clock. Their spacing is
 * the aircraft's own. Only where the boot begins is a guess, which is recorded so that a restart keeps it.
 */

import type { ClockEntry } from "../entries/entry.js";
import type { Received } from "../messages/events.js";
import { between } from "../messages/sample-clock.js";

type Anchor = ClockEntry["anchor"];

/** Its length is not known until its last sample has come, and it should end before the present boot begins. */
const GUESSED_AGE_MS = 3_600_000;
const BETWEEN_BOOTS_MS = 1000;

export class UnheardBoots {
  /** Boots drain one after another, so only the last is needed. */
  private anchor: Anchor | undefined;
  private lastSampleMs = -Infinity;

  constructor(
    stored: readonly Anchor[],
    private readonly onGuess: (anchor: Anchor) => void,
  ) {
    this.anchor = stored.findLast(({ guessed }) => guessed);
  }

  /** Give it every message, in order. It sets the time of one that is not placed. */
  place(received: Received): void {
    if (!received.id || (received.kind !== "sample" && received.kind !== "log")) return;
    const { id, aircraftMs, receivedMs } = received;
    if (!received.placed) {
      if (this.anchor?.stream !== id.stream) {
        const wallMs = Math.max(receivedMs - GUESSED_AGE_MS, this.lastSampleMs + BETWEEN_BOOTS_MS);
        this.anchor = { stream: id.stream, aircraftMs, wallMs, guessed: true };
        this.onGuess(this.anchor);
      }
      received.timeMs = this.anchor.wallMs + between(this.anchor.aircraftMs, aircraftMs);
    }
    this.lastSampleMs = received.timeMs;
  }
}
