/**
 * Gives times to the spooled samples of a boot that was over before any station read its clock. Their spacing is
 * the aircraft's own. Only where the boot begins is a guess, which is recorded so that a restart keeps it.
 */

import { bootOf, isUrgent } from "../../shared/gdp/urgent-format.js";
import type { ClockEntry } from "../entries/entry.js";
import type { Received } from "../messages/events.js";
import { between } from "../messages/sample-clock.js";

type Anchor = ClockEntry["anchor"];

/** Its length is not known until its last sample has come, and it should end before the present boot begins. */
const GUESSED_AGE_MS = 3_600_000;
const BETWEEN_BOOTS_MS = 1000;
const MAX_BOOTS = 64;

export class UnheardBoots {
  private anchors: Anchor[];
  private lastSampleMs = -Infinity;

  constructor(
    stored: readonly Anchor[],
    private readonly onGuess: (anchor: Anchor) => void,
  ) {
    this.anchors = stored.filter(({ guessed }) => guessed);
  }

  /** Give it every message, in order. It sets the time of one that is not placed. */
  place(received: Received): void {
    if (!received.id || (received.kind !== "sample" && received.kind !== "log")) return;
    const { id, aircraftMs, receivedMs } = received;
    if (!received.placed) {
      const stream = bootOf(id.stream);
      let anchor = this.anchors.findLast((each) => each.stream === stream);
      if (!anchor) {
        const wallMs = Math.max(receivedMs - GUESSED_AGE_MS, this.lastSampleMs + BETWEEN_BOOTS_MS);
        anchor = { stream, aircraftMs, wallMs, guessed: true };
        this.anchors = [...this.anchors, anchor].slice(-MAX_BOOTS);
        this.onGuess(anchor);
      }
      received.timeMs = anchor.wallMs + between(anchor.aircraftMs, aircraftMs);
    }
    // An urgent message has passed the boots that are still to come.
    if (!isUrgent(id.stream)) this.lastSampleMs = received.timeMs;
  }
}
