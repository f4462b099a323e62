/** One turn of the aircraft's as the ground hears it, and how long the ground waits for its end. */

import type { FrameStart } from "../adaptation/arrivals.js";
import type { Probes } from "../adaptation/probes.js";
import { END_BYTES, MANY_PACKETS_BYTES, type TurnTiming } from "../adaptation/turn-timing.js";
import { WireText } from "./wire.js";

/** Bytes that are no frames hold the ground back for at most this many times the turn's length. */
const OVERRUN = 1.5;

export class AircraftTurn {
  /** The stamps of the poll and its probes. */
  readonly stamps: number[] = [];
  /** What the ground wrote in its own turn. */
  spokenBytes = 0;
  /** The factor on its timeouts. */
  patience = 1;
  /** Whether the first byte heard was the delimiter that a turn begins with. */
  beganWell: boolean | undefined;
  firstFrame: FrameStart | undefined;
  /** Frames far beyond the grant are no part of the turn, and do not count. */
  lastFrameMs = -Infinity;
  lastByteMs = -Infinity;
  longestSilenceMs = 0;
  heardBytes = 0;
  probes: Probes | undefined;

  /**
   * `pollMs` is when the poll had left the UART, plus its pause; a turn that no poll granted has none. `upBytes` of
   * the ground's still had to cross the air then.
   */
  constructor(
    private readonly timing: TurnTiming,
    readonly grantBytes: number,
    readonly pollMs?: number,
    readonly upBytes = 0,
  ) {}

  get hadFrames(): boolean {
    return this.lastFrameMs > -Infinity;
  }

  noteBytes(bytes: string, nowMs: number): void {
    this.beganWell ??= bytes[0] === WireText.Delimiter;
    if (this.heardBytes > 0) {
      const silenceMs = nowMs - this.lastByteMs - this.timing.lineMs(bytes.length);
      this.longestSilenceMs = Math.max(this.longestSilenceMs, silenceMs);
    }
    this.heardBytes += bytes.length;
    this.lastByteMs = nowMs;
    if (this.probes)
      this.probes.turnHeard = this.heardBytes > Math.min(this.grantBytes, MANY_PACKETS_BYTES) / 3;
  }

  noteFrame(start: FrameStart, nowMs: number): void {
    this.firstFrame ??= start;
    if (this.heardBytes < OVERRUN * this.grantBytes + MANY_PACKETS_BYTES) this.lastFrameMs = nowMs;
  }

  /** When to give it up, if its first byte was due by `replyMs` and its frames have `frameBytes`. */
  deadlineMs(replyMs: number, frameBytes: number): number {
    const { timing, probes, grantBytes } = this;
    const quietMs = this.patience * timing.silenceTimeoutMs(frameBytes);
    const latestMs = Math.max(
      replyMs + OVERRUN * timing.airMs(grantBytes + END_BYTES),
      this.lastFrameMs + quietMs + 2 * timing.airMs(frameBytes),
    );
    // Probes may have wrecked any part of a turn, so its silences say nothing.
    const soonestMs = probes ? replyMs + timing.airMs(Math.max(grantBytes, 2 * probes.bytes)) : replyMs;
    return Math.max(
      this.pollMs === undefined ? -Infinity : soonestMs,
      Math.min(this.lastByteMs + quietMs, latestMs),
    );
  }
}
