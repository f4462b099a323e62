/**
 * Measures a radio by the turns taken over it, and sizes and times the next.
 *
 * - Nothing is built in about packets: the wait for a turn's first byte, the longest silence within a turn
 *   and the rate of a turn's bytes say all that is needed.
 * - Each is the median of a few turns, so a lost packet or a late timer changes nothing.
 * - Only some turns show all three. Where traffic makes none, one is asked for: soon after trouble or a surprise,
 *   and ever more seldom while they agree. So what was measured in a bad spell does not outlast it.
 * - A turn lasts a fixed multiple of its dead time, so every radio spends about the same share on turning round.
 */

import { TurnRound } from "./turn-round.js";

const SAMPLES = 5;
/** A turn lasts this many dead times, or this many while sticks flow; and no less than so long. */
const DEAD_TIMES = 5;
const STICK_DEAD_TIMES = 1.9;
const LEAST_TURN_MS = 300;
const LEAST_STICK_TURN_MS = 115;
/** Longer turns would carry more, but every timeout is several of them. */
const LONG_TURN_MS = 8000;
/** A failed turn wastes about this many more dead times. More than a share of them is an outage, and not counted. */
const FAILURE_DEAD_TIMES = 1.5;
const MOST_FAILED_SHARE = 0.25;
const FAILURE_MEMORY_TURNS = 12;
/** However slow the air, a turn has room for this much, so that its control frames stay a small part. */
const LEAST_GRANT_BYTES = 200;
const LEAST_STICK_GRANT_BYTES = 40;
const MOST_GRANT_BYTES = 30_000;
const UPLINK_GROWTH = 1.3;
/** A turn shows the rate from this many bytes on, and spans several packets of any radio from this many. */
const TELLING_BYTES = 100;
export const MANY_PACKETS_BYTES = 512;
/** The aircraft may write this much faster than the air was measured, so that a faster air shows. */
const PACE_FACTOR = 1.08;
const SLOW_BYTES_PER_SECOND = 85;
const SLOW_SHARE = 0.7;
/** No radio's full packet takes this many times as long as a lone status, nor its handshake longer than this. */
const MOST_WAIT_RATIO = 8;
const MOST_HANDSHAKE_MS = 5000;
/** How many busy turns may pass unmeasured, and the factor within which a measurement is no surprise. */
const TRUSTED_TURNS = { least: 1, first: 16, most: 256 };
const AGREEMENT = 1.4;
/** Air that seemed slow, and is this much faster, is believed at once: at the slow rate, more turns take long. */
const RECOVERED_FACTOR = 4;
/** For late timers, and a board that is busy. */
const SLACK_MS = 40;
/** A poll and the status that ends a turn, on the wire. */
export const POLL_BYTES = 21;
export const END_BYTES = 25;
const STICK_BYTES = 23;
export const HANDSHAKE_BYTES = 60;

const agree = (a: number, b: number): boolean => a < AGREEMENT * b && b < AGREEMENT * a;

class Median {
  private samples: number[] = [];

  constructor(private readonly guess: number) {}

  get measured(): boolean {
    return this.samples.length > 0;
  }

  get settled(): boolean {
    return this.samples.length > SAMPLES / 2;
  }

  /** The lower of the middle two. */
  get value(): number {
    return this.samples.toSorted((a, b) => a - b)[(this.samples.length - 1) >> 1] ?? this.guess;
  }

  add(sample: number): void {
    this.samples = [...this.samples.slice(1 - SAMPLES), sample];
  }

  restart(sample: number): void {
    this.samples = [sample];
  }
}

/** What was seen of one turn of the aircraft's. Times count from when the poll had left the UART, plus its pause. */
export interface HeardTurn {
  /** Until its first intact frame began to arrive, where that says something of the radio. */
  waitMs: number | undefined;
  /** Nothing went before the poll, so that wait rests on no estimate. */
  bare: boolean;
  /** Until its last byte. */
  endMs: number;
  longestSilenceMs: number;
  bytes: number;
}

export class TurnTiming {
  readonly turnRound = new TurnRound();
  private readonly handshakeMs: number;
  private wait = new Median(0);
  private silence = new Median(0);
  private airRate = new Median(0);
  private largestBytes = 0;
  /** How fast the last turn's bytes came, once they had begun. Unlike `rate`, it takes no delay for airtime. */
  burstRate = 0;
  /** A steady stream has arrived slowly, so bursts that look fast are only a radio's packets. */
  trickled = false;
  private failedShare = 0;
  private trustedTurns = TRUSTED_TURNS.first;
  private unmeasuredTurns = 0;
  /** The most that the ground should write in one turn. */
  uplinkBytes = MOST_GRANT_BYTES;

  constructor(
    private readonly lineRate: number,
    handshakeMs: number,
  ) {
    this.handshakeMs = Math.min(handshakeMs, MOST_HANDSHAKE_MS);
    this.forget(this.handshakeMs);
  }

  get measured(): boolean {
    return this.airRate.measured;
  }

  /** Whether the rate is more than one turn's, which a radio may have held up. */
  get settled(): boolean {
    return this.airRate.settled;
  }

  /** Whether the next turn should be one that measures. */
  get stale(): boolean {
    return this.unmeasuredTurns >= this.trustedTurns;
  }

  /** From the end of a poll until the answer begins to arrive. */
  get waitMs(): number {
    return this.wait.value;
  }

  /** What the air carries within a turn, in bytes a second. */
  get rate(): number {
    return this.airRate.value;
  }

  /** How fast either end may write within its turn. */
  get pace(): number {
    return this.measured ? Math.min(this.lineRate, this.rate * PACE_FACTOR) : this.lineRate;
  }

  get airLimited(): boolean {
    return this.pace < this.lineRate;
  }

  /** Whether the air is so much slower than the UART that a turn's packets leave no gaps. */
  get fillsAir(): boolean {
    return this.rate < SLOW_SHARE * this.lineRate;
  }

  /** How long a packet may take. */
  get packetMs(): number {
    return Math.max(this.silence.value, this.waitMs / 2);
  }

  /** Whether air of this rate is too slow for both ends to speak freely: their heartbeats alone would fill it. */
  isSlow(rate = this.rate): boolean {
    return rate < Math.min(SLOW_BYTES_PER_SECOND, SLOW_SHARE * this.lineRate);
  }

  get trickles(): boolean {
    return this.isSlow() && (this.trickled || this.isSlow(this.burstRate / 2));
  }

  /** Starts again from nothing but the time that an exchange of greetings would take. */
  forget(handshakeMs: number): void {
    this.wait = new Median(handshakeMs);
    this.silence = new Median(0);
    // The air cannot be slower than the handshake was.
    this.airRate = new Median(Math.min(this.lineRate, (1000 * HANDSHAKE_BYTES) / Math.max(1, handshakeMs)));
    this.largestBytes = 0;
  }

  take(turn: HeardTurn): void {
    if (turn.bare && turn.waitMs !== undefined) this.takePrompt(turn.waitMs);
    if (turn.bytes < TELLING_BYTES) return;
    const before = { rate: this.rate, waitMs: this.waitMs, measured: this.measured };
    if (turn.waitMs !== undefined) this.wait.add(Math.min(MOST_HANDSHAKE_MS, Math.max(0, turn.waitMs)));
    this.silence.add(turn.longestSilenceMs);
    const spanMs = Math.max(0, turn.endMs - this.waitMs) + this.hiddenMs(turn.bytes);
    const rate = Math.min(this.lineRate, (1000 * turn.bytes) / spanMs);
    this.burstRate = (1000 * turn.bytes) / Math.max(1, turn.endMs - this.waitMs);
    const recovered = turn.waitMs !== undefined && this.isSlow() && rate > RECOVERED_FACTOR * this.rate;
    if (turn.bytes > 2 * this.largestBytes || recovered) this.airRate.restart(rate);
    else this.airRate.add(rate);
    this.largestBytes = Math.max(this.largestBytes, turn.bytes);
    if (turn.waitMs === undefined) return;
    this.unmeasuredTurns = 0;
    if (!before.measured) return;
    const expected = agree(rate, before.rate) && agree(turn.waitMs + SLACK_MS, before.waitMs + SLACK_MS);
    this.trustedTurns = expected ? Math.min(TRUSTED_TURNS.most, 2 * this.trustedTurns) : TRUSTED_TURNS.least;
  }

  /** What was measured while a radio held its bytes must not outlast the first prompt answer. */
  takePrompt(answerMs: number): void {
    if (this.waitMs > MOST_WAIT_RATIO * answerMs + 4 * SLACK_MS)
      this.forget(2 * Math.max(SLACK_MS, answerMs));
  }

  /** Turns keep losing their ends, as when the radio's buffer overflows: only what arrived can be trusted. */
  fallBack(turn: Pick<HeardTurn, "endMs" | "bytes">): void {
    const rate = (1000 * turn.bytes) / Math.max(1, turn.endMs - this.waitMs / 2);
    this.airRate.restart(Math.min(this.lineRate, Math.max(rate, this.measured ? this.rate / 2 : 0)));
    this.burstRate = this.rate;
    this.largestBytes = Math.min(this.largestBytes, turn.bytes);
  }

  /** A poll was given up, and then answered after this long. */
  takeLate(roundTripMs: number): void {
    if (roundTripMs > this.waitMs)
      this.wait.restart(Math.min(roundTripMs, 2 * this.waitMs + SLACK_MS, MOST_HANDSHAKE_MS));
  }

  /** Whether a turn had to be given up, its poll or its end being lost; and whether it carried anything. */
  takeOutcome(failed: boolean, busy: boolean): void {
    if (failed) this.trustedTurns = Math.max(TRUSTED_TURNS.least, this.trustedTurns / 2);
    if (busy) this.unmeasuredTurns++;
    const share = this.failedShare + (Number(failed) - this.failedShare) / FAILURE_MEMORY_TURNS;
    this.failedShare = Math.min(MOST_FAILED_SHARE, share);
  }

  /** A poll behind much data may be lost because the data overflowed the radio. */
  takeUplink(bytes: number, passed: boolean): void {
    if (bytes < LEAST_GRANT_BYTES) return;
    const nextBytes = passed ? Math.max(this.uplinkBytes, UPLINK_GROWTH * bytes) : bytes / 2;
    this.uplinkBytes = Math.max(LEAST_GRANT_BYTES, nextBytes);
  }

  lineMs(bytes: number): number {
    return (1000 * bytes) / this.lineRate;
  }

  airMs(bytes: number): number {
    return (1000 * bytes) / this.rate;
  }

  /** What the bytes before a poll add to the wait for its answer: they cross the air and a UART again. */
  uplinkMs(bytes: number): number {
    const extraBytes = Math.max(0, bytes - POLL_BYTES);
    return this.airMs(extraBytes) + this.lineMs(Math.min(extraBytes, 2 * POLL_BYTES));
  }

  /** The length of a full turn of both ends. With sticks it is as short as pays, or as their period. */
  turnMs(stickPeriodMs: number): number {
    const usualMs = Math.max(
      LEAST_TURN_MS,
      Math.min(
        LONG_TURN_MS,
        DEAD_TIMES * this.deadMs(POLL_BYTES) * (1 + FAILURE_DEAD_TIMES * this.failedShare),
      ),
      this.fitMs(LEAST_GRANT_BYTES),
    );
    const shortestMs = Math.max(
      LEAST_STICK_TURN_MS,
      STICK_DEAD_TIMES * this.deadMs(POLL_BYTES + STICK_BYTES),
      this.fitMs(LEAST_STICK_GRANT_BYTES),
    );
    return Math.min(usualMs, Math.max(shortestMs, stickPeriodMs));
  }

  /** What the aircraft can send, its last status aside, if the ground writes `upBytes` of a turn of `turnMs`. */
  grantBytes(turnMs: number, upBytes: number): number {
    const spanMs = turnMs - this.deadMs(upBytes);
    const bytes = (this.rate * (spanMs + this.hiddenMs((this.rate * spanMs) / 1000))) / 1000 - END_BYTES;
    // A turn within one packet arrives at the UART's rate, whatever the air's.
    const provenBytes = this.largestBytes < MANY_PACKETS_BYTES ? 3 * this.largestBytes : MOST_GRANT_BYTES;
    return Math.floor(
      Math.max(LEAST_STICK_GRANT_BYTES, Math.min(bytes, Math.max(LEAST_GRANT_BYTES, provenBytes))),
    );
  }

  /** With no byte by then the poll was lost, since even a second packet would have come. A check trusts no estimate. */
  replyTimeoutMs(upBytes: number, checking = false): number {
    // Until a full packet has been seen, the wait is only the handshake's.
    const doubt = this.wait.measured && !checking ? 1 : 1.75;
    const waitMs = checking ? Math.max(this.waitMs, this.handshakeMs) : this.waitMs;
    return this.uplinkMs(upBytes) + doubt * (waitMs + 1.25 * this.packetMs) + SLACK_MS;
  }

  /** A silence this long within a turn is more than one lost packet. */
  silenceTimeoutMs(frameBytes: number): number {
    return Math.max(2.25 * this.packetMs, this.airLimited ? 1.25 * this.airMs(frameBytes) : 0) + SLACK_MS;
  }

  /** From the start of the ground's turn until the aircraft's begins to arrive. */
  deadMs(upBytes: number): number {
    return this.lineMs(upBytes) + this.uplinkMs(upBytes) + this.waitMs + 2 * this.turnRound.pauseMs;
  }

  /** The first packet's airtime passes before its first byte arrives. */
  private hiddenMs(bytes: number): number {
    return bytes < MANY_PACKETS_BYTES ? this.waitMs / 2 : Math.min(this.waitMs / 2, this.silence.value);
  }

  private fitMs(bytes: number): number {
    return this.measured ? this.deadMs(POLL_BYTES) + this.airMs(bytes + END_BYTES) : 0;
  }
}
