/** Small running measures. */

import { Timing } from "../link/wire.js";

const LOSS_MEMORY_SAMPLES = 8;
/** Samples this many times further apart than the silence of a lost link span an outage, and say nothing of the loss now. */
const OUTAGE_FACTOR = 2.5;

/** The recent share of frames lost, from the two ends' running counts. */
export class LossMeter {
  private last: { sent: number; arrived: number; atMs: number } | undefined;
  private sent = 0;
  private arrived = 0;

  /** Both counts may wrap at 16 bits. */
  sample(sent: number, arrived: number, atMs: number, downMs: number = Timing.DownMs): void {
    if (this.last && atMs - this.last.atMs < OUTAGE_FACTOR * downMs) {
      const newlySent = (sent - this.last.sent) & 0xffff;
      const keep = 1 - 1 / LOSS_MEMORY_SAMPLES;
      this.sent = this.sent * keep + newlySent;
      this.arrived = this.arrived * keep + ((arrived - this.last.arrived) & 0xffff);
    }
    this.last = { sent, arrived, atMs };
  }

  get loss(): number | undefined {
    return this.sent > 0 ? Math.max(0, 1 - this.arrived / this.sent) : undefined;
  }
}

/** Bytes that come no further apart than this, for so long, come as fast as the air can carry them. */
const TRICKLE_GAP_MS = 150;
const TRICKLE_MS = 3000;

/** Finds the rate of air so slow that no frame may be left whole to measure it by. */
export class TrickleMeter {
  private sinceMs = -Infinity;
  private lastMs = -Infinity;
  private bytes = 0;

  /** Returns the bytes a second of an unbroken stretch of arrivals, each time that one is complete. */
  add(bytes: number, nowMs: number): number | undefined {
    const broken = nowMs - this.lastMs > TRICKLE_GAP_MS;
    const spanMs = nowMs - this.sinceMs;
    this.lastMs = nowMs;
    this.bytes += bytes;
    if (!broken && spanMs < TRICKLE_MS) return undefined;
    const rate = broken ? undefined : (1000 * this.bytes) / spanMs;
    this.sinceMs = nowMs;
    this.bytes = 0;
    return rate;
  }
}

const SLOT_MS = 100;
const SLOTS = 20;

/** Bytes a second over the last two seconds. */
export class RateMeter {
  private slots: { slot: number; bytes: number }[] = [];

  add(bytes: number, nowMs: number): void {
    const slot = Math.floor(nowMs / SLOT_MS);
    const last = this.slots.at(-1);
    if (last?.slot === slot) last.bytes += bytes;
    else this.slots = [...this.slots.slice(-SLOTS), { slot, bytes }];
  }

  bytesPerSecond(nowMs: number): number {
    const now = Math.floor(nowMs / SLOT_MS);
    const whole = this.slots.filter(({ slot }) => slot >= now - SLOTS && slot < now);
    return (whole.reduce((sum, { bytes }) => sum + bytes, 0) * 1000) / (SLOTS * SLOT_MS);
  }
}

/** Sticks are told from lone commands by the gaps between this many. */
const TIMES_KEPT = 4;

/** How often something happens. */
export class PeriodMeter {
  private timesMs: number[] = [];

  note(nowMs: number): void {
    if (nowMs !== this.timesMs.at(-1)) this.timesMs = [...this.timesMs.slice(1 - TIMES_KEPT), nowMs];
  }

  /** The mean gap between the last few times, or half the time since the last if that is longer. */
  periodMs(nowMs: number): number {
    const times = this.timesMs;
    if (times.length < TIMES_KEPT) return Infinity;
    const lastMs = times[TIMES_KEPT - 1];
    return Math.max((lastMs - times[0]) / (TIMES_KEPT - 1), (nowMs - lastMs) / 2);
  }
}
