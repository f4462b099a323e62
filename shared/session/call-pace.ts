/**
 * When the ground greets, on a radio that may be half duplex and whose round trip may be 30 ms or 4 s.
 *
 * - The wait after an unanswered call grows until the slowest radio's answer fits, and then starts over.
 * - An answer that comes damaged shows that the wait was long enough, and shortens it, unless an old session's
 *   polls follow the wait: they may be what damaged it.
 * - It does not break in on bytes that are arriving, unless they never stop.
 * - Where others share the air, or a duty cycle rules, only the first round of calls is quick.
 */

import { WireText } from "../link/wire.js";

const LEAST_GAP_MS = 100;
const MOST_GAP_MS = 3000;
const CROWDED_GAP_MS = 5000;
/** Longer than an idle aircraft is silent. */
const SOMEBODY_MS = 20_000;
const GROWTH = 1.45;
/** A call and its answer on the wire. */
const EXCHANGE_BYTES = 110;
/** Once a round trip is known, rounds end early, but for every so many: the radio may have been changed. */
const KNOWN_MOST_GAP_MS = 700;
const ROUNDS_PER_FULL = 6;
/** So many bytes, ending in a delimiter, are taken for a damaged answer, and so many times in a round. */
const ANSWER_BYTES = { least: 35, most: 110 };
const MAX_SHORTENINGS = 32;
/** A fifth of a duty cycle's bytes a minute, at about 100 a greeting. */
const BUDGET_MS = 30_000_000;

export class CallPace {
  /** The least of the handshakes so far. */
  private roundTripMs: number | undefined;
  /** What the last session found a poll to wait for its answer, since the air may have slowed after its handshake. */
  answerMs = 0;
  private rung = 0;
  private rounds = 0;
  private shortenings = 0;
  private sentMs = -Infinity;
  private waitMs = 0;
  private heardMs = -Infinity;
  /** What has arrived since the last greeting. */
  private heard = { bytes: 0, atMs: -Infinity, midFrame: false };

  constructor(
    private readonly byteMs: number,
    private readonly random: () => number,
    private readonly budgetBytesPerMinute: number | undefined,
  ) {}

  /** Until then the air is the answer's. */
  get answerByMs(): number {
    return this.sentMs + Math.min(this.waitMs, this.gapAt(this.rung));
  }

  /** Since the last greeting. */
  get heardBytes(): number {
    return this.heard.bytes;
  }

  /** Whether calls have gone unanswered for a while, though somebody is there. */
  isStuck(nowMs: number): boolean {
    return nowMs - this.heardMs < SOMEBODY_MS && (this.rounds > 0 || this.rung > 3 || this.shortenings > 3);
  }

  noteBytes(bytes: string, nowMs: number): void {
    this.heardMs = nowMs;
    this.heard = {
      bytes: this.heard.bytes + bytes.length,
      atMs: nowMs,
      midFrame: !bytes.endsWith(WireText.Delimiter),
    };
  }

  noteAnswer(roundTripMs: number): void {
    this.roundTripMs = Math.min(roundTripMs, this.roundTripMs ?? 2 * MOST_GAP_MS);
    this.rung = this.shortenings = 0;
  }

  /** A session has begun, so the next calls start a first round. */
  reset(): void {
    this.rung = this.rounds = this.shortenings = this.waitMs = this.answerMs = 0;
  }

  /** When the next greeting may leave. One that is `asked` for by a hello waits least. */
  dueMs(asked: boolean): number {
    const { heard, sentMs, waitMs } = this;
    if (asked) return sentMs + Math.min(waitMs, this.gapAt(0));
    const dueMs = sentMs + waitMs;
    // The rest of a frame may be in a second packet, which takes no longer than the first did.
    const quietMs =
      heard.atMs + (heard.midFrame ? Math.min(heard.atMs - sentMs, MOST_GAP_MS) : 4 * this.byteMs);
    return heard.bytes > 0 ? Math.max(dueMs, Math.min(quietMs, dueMs + Math.min(waitMs, 1000))) : dueMs;
  }

  sentCall(nowMs: number, crowded: boolean): void {
    const { bytes, midFrame } = this.heard;
    const damaged = !this.answerMs && !midFrame && bytes >= ANSWER_BYTES.least && bytes <= ANSWER_BYTES.most;
    if (damaged && this.shortenings++ < MAX_SHORTENINGS) this.rung = Math.max(0, this.rung - 1);
    else if (this.waitMs > 0) this.climb();
    const budgetMs = this.budgetBytesPerMinute ? BUDGET_MS / this.budgetBytesPerMinute : 0;
    const politeMs = this.rounds > 0 ? Math.max(budgetMs, crowded ? CROWDED_GAP_MS : 0) : 0;
    this.sent(nowMs, Math.max(this.gapAt(this.rung), politeMs));
  }

  /** `repeats` counts the opens before this one. */
  sentOpen(nowMs: number, roundTripMs: number, repeats: number): void {
    this.sent(nowMs, Math.min(2 * MOST_GAP_MS, 1.5 * roundTripMs + LEAST_GAP_MS) * 1.2 ** repeats);
  }

  private sent(nowMs: number, waitMs: number): void {
    this.sentMs = nowMs;
    // Two stations must not stay in step.
    this.waitMs = waitMs * (1 + this.random() / 4);
    this.heard = { bytes: 0, atMs: -Infinity, midFrame: false };
  }

  private climb(): void {
    const known = this.roundTripMs !== undefined && this.rounds % ROUNDS_PER_FULL !== ROUNDS_PER_FULL - 1;
    const topMs = known ? Math.max(KNOWN_MOST_GAP_MS, 2 * this.gapAt(0)) : Infinity;
    const gapMs = this.gapAt(this.rung++);
    if (gapMs < topMs && gapMs < this.gapAt(this.rung)) return;
    this.rung = this.shortenings = 0;
    this.rounds++;
  }

  private gapAt(rung: number): number {
    const lineMs = LEAST_GAP_MS + EXCHANGE_BYTES * this.byteMs;
    const leastMs = Math.max(
      lineMs,
      1.3 * Math.max(this.roundTripMs ?? 0, Math.min(MOST_GAP_MS, 1.5 * this.answerMs)),
    );
    return Math.min(leastMs * GROWTH ** rung, Math.max(leastMs, lineMs + MOST_GAP_MS));
  }
}
