/**
 * Sizes and times turns from the path. Nothing about packets is built in. A turn lasts a fixed multiple of its dead
 * time, so every radio spends about the same share on turning round.
 */

import { MANY_PACKETS_BYTES, type Path } from "../path/path.js";
import { COMMAND_BYTES } from "./access.js";
import type { Guard } from "./guard.js";

/** A poll, and the status that ends a turn, on the wire. */
export const POLL_BYTES = 21;
export const END_BYTES = 25;
/** A frame crosses the UART faster than the air takes it. What piles up meanwhile must fit any radio's buffer. */
export const PACED_FRAME_BYTES = 160;
/** A turn lasts so many dead times, more for each share of bytes lost, and so long at the least, and has room for so many bytes. */
const USUAL = { deadTimes: 5.6, perLoss: 34, leastMs: 300, leastBytes: 200 };
const WITH_STICKS = { deadTimes: 1.9, perLoss: 6, leastMs: 115, leastBytes: 64 };
/** Longer turns would carry more, but every timeout is several of them. */
export const LONG_TURN_MS = 8000;
const MOST_GRANT_BYTES = 30_000;
/** For late timers, and a board that is busy. */
const SLACK_MS = 40;

export class TurnPlan {
  constructor(
    private readonly path: Path,
    private readonly guard: Guard,
  ) {}

  get rate(): number {
    return this.path.down.capacity;
  }

  get measured(): boolean {
    return this.path.measured;
  }

  /** Whether the air is so much slower than the UART that a turn's packets leave no gaps. */
  get fillsAir(): boolean {
    return this.rate < 0.7 * this.lineRate;
  }

  /** How fast the aircraft may write within a turn. It runs a little ahead of the air, so that packets are full. */
  pace(grantBytes: number): number {
    if (!this.measured) return this.lineRate;
    const aheadBytes = Math.min(240, 20 + (this.rate * this.path.delay.silenceMs) / 1000);
    return Math.min(this.lineRate, this.rate * (1 + Math.min(0.25, aheadBytes / Math.max(1, grantBytes))));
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

  /** From the start of the ground's turn until the aircraft's begins to arrive. */
  deadMs(upBytes: number): number {
    return this.lineMs(upBytes) + this.uplinkMs(upBytes) + this.path.delay.waitMs + 2 * this.guard.ms;
  }

  /** The length of a full turn of both ends. With sticks it is as short as pays, or as their period. */
  turnMs(stickPeriodMs: number): number {
    // A lost poll or a lost end wastes a few dead times more.
    const loss = Math.min(0.125, this.path.erasure);
    const lengthMs = (kind: typeof USUAL, deadMs: number): number =>
      Math.max(
        kind.leastMs,
        Math.min(LONG_TURN_MS, (kind.deadTimes + kind.perLoss * loss) * deadMs),
        this.measured ? deadMs + this.airMs(kind.leastBytes + END_BYTES) : 0,
      );
    const shortestMs = lengthMs(WITH_STICKS, this.deadMs(POLL_BYTES + COMMAND_BYTES));
    return Math.min(lengthMs(USUAL, this.deadMs(POLL_BYTES)), Math.max(shortestMs, stickPeriodMs));
  }

  /** What the aircraft can send, its last status aside, if the ground writes `upBytes` of a turn of `turnMs`. */
  grantBytes(turnMs: number, upBytes: number): number {
    const spanBytes = (this.rate * (turnMs - this.deadMs(upBytes))) / 1000;
    const bytes = spanBytes + (this.rate * this.path.firstPacketMs(spanBytes)) / 1000 - END_BYTES;
    return Math.floor(Math.max(WITH_STICKS.leastBytes, Math.min(bytes, this.mostGrantBytes)));
  }

  /** Grants grow by steps until one has spanned several packets, and so shown the air's rate. */
  get mostGrantBytes(): number {
    const { provenBytes } = this.path;
    return provenBytes < MANY_PACKETS_BYTES ? Math.max(USUAL.leastBytes, 3 * provenBytes) : MOST_GRANT_BYTES;
  }

  /** With no byte by then the poll was lost, since even a second packet would have come. */
  replyTimeoutMs(upBytes: number): number {
    const { waitMs, waitMeasured } = this.path.delay;
    // Until a full packet has been seen, the wait is only a short exchange's.
    return this.uplinkMs(upBytes) + (waitMeasured ? 1 : 1.75) * (waitMs + 1.25 * this.packetMs) + SLACK_MS;
  }

  /** A silence this long within a turn is more than one lost packet. */
  silenceTimeoutMs(frameBytes: number): number {
    return Math.max(2.25 * this.packetMs, this.fillsAir ? 1.25 * this.airMs(frameBytes) : 0) + SLACK_MS;
  }

  private get lineRate(): number {
    return this.path.down.lineRate;
  }

  /** How long a packet may take. */
  private get packetMs(): number {
    return Math.max(this.path.delay.silenceMs, this.path.delay.waitMs / 2);
  }
}
