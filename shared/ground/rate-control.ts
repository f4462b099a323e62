/**
 * Finds the air's rate from delay alone, so that random loss does not slow the sender.
 *
 * - Delay above the least seen is a queue in the radio. While there is one, bytes arrive at the air's rate;
 *   the sender then goes slower than that until the queue is gone.
 * - Without a queue the rate climbs from just under the last measure, slowly at first and then fast.
 * - Delay that slowing down does not cure belongs to the path, and becomes the new least.
 */

const LEAST_BYTES_PER_SECOND = 30;
const HISTORY = 48;
/** Rates are measured over at least this long, where the samples reach that far. */
const SPAN_MS = 280;
const LEAST_SPAN_MS = 60;
/** A queue is drained within about this long, plus two round trips. */
const DRAIN_MS = 500;
/** Delay that stays level for this long under a lowered rate is no queue. */
const LEVEL_MS = 700;
const GIVE_UP_MS = 8000;

export interface DelaySample {
  /** When it arrived. */
  atMs: number;
  delayMs: number;
  /** Running totals of the bytes sent before it, and of those that arrived. */
  sentBytes: number;
  arrivedBytes: number;
}

interface Drain {
  sinceMs: number;
  rateBefore: number;
}

export class RateControl {
  /** What the sender may send, in bytes a second. */
  rate: number;
  /** What the air has lately been seen to carry. */
  proven = 0;
  private capacity: number;
  private climbMs = 0;
  private drain: Drain | undefined;
  private leastMs = Infinity;
  private jitterMs = 0;
  /** The share of bytes that arrive while there is no queue. */
  private usualShare = 1;
  private samples: DelaySample[] = [];

  /** A queue of up to `slackMs` is let be. */
  constructor(
    private readonly lineRate: number,
    private readonly slackMs: number,
  ) {
    this.rate = this.capacity = lineRate;
  }

  get draining(): boolean {
    return this.drain !== undefined;
  }

  /** The delay without a queue, or 0 before the first sample. */
  get leastDelayMs(): number {
    return Number.isFinite(this.leastMs) ? this.leastMs : 0;
  }

  /** After a silence, the samples before it say nothing of the rate. */
  interrupt(): void {
    this.samples = [];
  }

  sample(sample: DelaySample): void {
    const samples = this.samples;
    samples.push(sample);
    if (samples.length > HISTORY) samples.shift();
    this.leastMs = Math.min(this.leastMs, sample.delayMs);
    if (samples.length < 2) return;
    this.trackJitter();
    const from = samples.findLast((old) => sample.atMs - old.atMs >= SPAN_MS) ?? samples[0];
    if (sample.atMs - from.atMs < LEAST_SPAN_MS) return;
    const queueMs = Math.min(sample.delayMs, samples[samples.length - 2].delayMs) - this.leastMs;
    const limitMs = this.slackMs + 1.5 * this.jitterMs;
    if (!this.drain && queueMs > limitMs) this.drain = { sinceMs: sample.atMs, rateBefore: this.rate };
    if (this.drain && queueMs < limitMs / 2) this.endDrain(sample.atMs);
    if (this.drain) this.keepDraining(this.drain, from, sample, queueMs);
    else this.climb(from, sample);
    this.rate = Math.max(LEAST_BYTES_PER_SECOND, Math.min(this.lineRate, this.rate));
  }

  /** The second difference, so that a steadily growing queue is not taken for jitter. */
  private trackJitter(): void {
    if (this.samples.length < 3) return;
    const [a, b, c] = this.samples.slice(-3).map((sample) => sample.delayMs);
    const bendMs = Math.abs(a - 2 * b + c) / 2;
    this.jitterMs += (Math.min(bendMs, 3 * this.jitterMs + 30) - this.jitterMs) / 12;
  }

  private climb(from: DelaySample, to: DelaySample): void {
    const sent = to.sentBytes - from.sentBytes;
    this.proven = Math.min(
      this.lineRate,
      Math.max(this.proven * 0.98, (sent * 1000) / (to.atMs - from.atMs)),
    );
    if (sent > 0)
      this.usualShare += (Math.min(1, (to.arrivedBytes - from.arrivedBytes) / sent) - this.usualShare) / 16;
    if (this.capacity >= this.lineRate) {
      this.rate = this.lineRate;
      return;
    }
    const seconds = (to.atMs - this.climbMs) / (1000 + 2 * this.leastMs);
    this.rate = this.capacity * (0.98 + 0.01 * seconds + 0.006 * seconds ** 3);
  }

  private keepDraining(drain: Drain, from: DelaySample, to: DelaySample, queueMs: number): void {
    const spanMs = to.atMs - from.atMs;
    const sent = to.sentBytes - from.sentBytes;
    const passed = (to.arrivedBytes - from.arrivedBytes) / Math.max(0.4, this.usualShare);
    // A full buffer drops what it cannot hold, and then only the arrivals tell the rate.
    const overflowing = passed < 0.7 * sent;
    const moving = Math.abs(to.delayMs - from.delayMs) > 0.03 * spanMs;
    if (overflowing || moving || to.atMs === drain.sinceMs) {
      const measured = ((overflowing ? passed : sent) * 1000) / spanMs;
      this.capacity = this.proven = Math.max(LEAST_BYTES_PER_SECOND, Math.min(this.lineRate, measured));
    }
    if (to.atMs - drain.sinceMs > GIVE_UP_MS + to.delayMs || (!overflowing && this.isLevel(drain, to))) {
      this.leastMs += queueMs;
      this.rate = this.capacity = drain.rateBefore;
      this.endDrain(to.atMs);
      return;
    }
    this.rate = this.capacity * Math.max(0.5, Math.min(0.9, 1 - queueMs / (DRAIN_MS + 2 * this.leastMs)));
  }

  private isLevel(drain: Drain, to: DelaySample): boolean {
    const first = this.samples.findLastIndex((old) => to.atMs - old.atMs >= LEVEL_MS);
    // The lowered rate shows only a round trip after it was ordered.
    if (first < 0 || this.samples[first].atMs < drain.sinceMs + to.delayMs) return false;
    const delays = this.samples.slice(first).map((sample) => sample.delayMs);
    return Math.max(...delays) - Math.min(...delays) < 30 + 3 * this.jitterMs;
  }

  private endDrain(nowMs: number): void {
    this.drain = undefined;
    this.climbMs = nowMs;
  }
}
