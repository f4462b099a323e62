/** The path's delay: the round trip and its spread (Jacobson, 1988), and how long an answer to a poll takes to begin. */

import { Median } from "./meters.js";

/** No radio's handshake or packet takes longer. More than this was held somewhere, and says nothing of the radio. */
const LONGEST_WAIT_MS = 5000;

export class Delay {
  roundTripMs: number | undefined;
  /** The round trip is measured as if the uplink took its least time. This is what it lately took beyond. */
  uplinkLateMs = 50;
  private spreadMs = 0;
  private readonly waits = new Median();
  private readonly silences = new Median();
  private guessMs = 0;

  constructor(handshakeMs: number) {
    this.restart(handshakeMs);
  }

  get timeoutMs(): number {
    return (this.roundTripMs ?? 300) + 3 * this.spreadMs + this.uplinkLateMs + 5;
  }

  /** From the end of a poll until a full turn begins to arrive. Its first packet crosses the air in that time. */
  get waitMs(): number {
    return this.waits.value ?? this.guessMs;
  }

  get waitMeasured(): boolean {
    return this.waits.value !== undefined;
  }

  /** The longest silence within a turn: by this much a packet takes longer on the air than on the UART. */
  get silenceMs(): number {
    return this.silences.value ?? 0;
  }

  takeRoundTrip(measuredMs: number): void {
    // One frame that a radio held says little of the next.
    const sampleMs = Math.min(measuredMs, 2 * (this.roundTripMs ?? 300) + 500);
    if (this.roundTripMs === undefined) [this.roundTripMs, this.spreadMs] = [sampleMs, sampleMs / 8];
    this.spreadMs += (Math.abs(sampleMs - this.roundTripMs) - this.spreadMs) / 4;
    this.roundTripMs += (sampleMs - this.roundTripMs) / 6;
  }

  takeUplinkLateness(lateMs: number): void {
    const last = this.uplinkLateMs;
    this.uplinkLateMs = Math.max(Math.min(lateMs, 2 * last + 200), last * (last > 200 ? 0.6 : 0.9));
  }

  takeTurn(waitMs: number | undefined, silenceMs: number): void {
    if (waitMs !== undefined) this.waits.add(Math.min(LONGEST_WAIT_MS, Math.max(0, waitMs)));
    this.silences.add(silenceMs);
  }

  /** Forgets the turns so far. A short exchange takes about `exchangeMs`. */
  restart(exchangeMs: number): void {
    this.guessMs = Math.min(LONGEST_WAIT_MS, Math.max(1, exchangeMs));
    this.waits.clear();
    this.silences.clear();
  }
}
