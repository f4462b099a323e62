/**
 * Finds the air's rate from delay, so that random loss does not slow the sender.
 *
 * - Delay above the least seen is a queue in the radio. While there is one, bytes arrive at the air's rate;
 *   the sender then goes slower than that until the queue is gone.
 * - Without a queue the rate climbs from just under the last measure, slowly at first and then fast.
 * - Delay that slowing down does not cure belongs to the path, and becomes the new least.
 * - A radio with next to no buffer shows no delay, only wrecked frames. Then a lower rate is tried, and
 *   kept only if it helps.
 */

import type { DelaySample } from "./delay-sample.js";
import type { SpillWatch } from "./spill-watch.js";

export const LEAST_BYTES_PER_SECOND = 100;
const HISTORY = 48;
/** Rates are measured over at least this long, where the samples reach that far. */
const SPAN_MS = 280;
const STEADY_SPAN_MS = 1200;
const LEAST_SPAN_MS = 60;
const LIGHT = { spanMs: 600, rateShare: 0.85, arrivedShare: 0.8 };
/** A queue is drained within about this long, plus two round trips. */
const DRAIN_MS = 800;
/** Delay that stays level for this long under a lowered rate is no queue. */
const LEVEL_MS = 1000;
const GIVE_UP_MS = 8000;
const STANDING_MS = 2000;
/** Long enough for the wrecked bytes in a full buffer to leave it. */
const TRIAL_MS = 3500;
/** The shares of bytes in good frames below which a lower rate is tried, and above which it has helped. */
const WRECKED_SHARE = 0.3;
const HEALED_SHARE = 0.7;
const SPELLS_BEFORE_TRIAL = 2;
/** The climb is this many times slower once the air has twice shown the same rate. */
const STEADY_PATIENCE = 1.6;

/** A spell at a lowered rate. */
interface Cut {
  sinceMs: number;
  rateBefore: number;
  capacityBefore: number;
}

function sentRate(from: DelaySample, to: DelaySample): number {
  return ((to.sentBytes - from.sentBytes) * 1000) / (to.atMs - from.atMs);
}

export class RateControl {
  /** What the sender may send, in bytes a second. */
  rate: number;
  /** What the air has lately been seen to carry. */
  proven = 0;
  /** The rate of the last arrivals, and the queue that they met. */
  recentRate = 0;
  queueMs = 0;
  private capacity: number;
  private readonly leastRate: number;
  private climbMs = 0;
  /** When the queue was last seen well below the limit. */
  private lowMs = Infinity;
  private patience = 1;
  private drain: Cut | undefined;
  private trial: Cut | undefined;
  private wreckedSpells = 0;
  private leastMs = Infinity;
  private jitterMs = 0;
  /** The share of bytes that arrive while there is no queue. */
  private usualShare = 1;

  private rateBeforeSpill = 0;
  private samples: DelaySample[] = [];

  /** `spills` needs exact counts of the bytes that arrive, which only the downlink has. */
  constructor(
    private readonly lineRate: number,
    private readonly spills?: SpillWatch,
  ) {
    this.rate = this.capacity = lineRate;
    this.leastRate = Math.min(LEAST_BYTES_PER_SECOND, lineRate / 4);
  }

  get draining(): boolean {
    return this.drain !== undefined;
  }

  /** Whether the air has been found slower than the UART. */
  get airLimited(): boolean {
    return this.rate < this.lineRate;
  }

  /** Whether the sender has lately left part of its rate unused, and its bytes have not been spilling. */
  get lightlyLoaded(): boolean {
    const to = this.samples.at(-1);
    if (!to || this.drain) return false;
    const from = this.sampleBefore(to.atMs - LIGHT.spanMs);
    const sent = to.sentBytes - from.sentBytes;
    const sendingMs = to.atMs - to.delayMs - (from.atMs - from.delayMs);
    const isWhole = to.arrivedBytes - from.arrivedBytes >= LIGHT.arrivedShare * sent;
    return isWhole && sendingMs >= SPAN_MS && sent * 1000 < LIGHT.rateShare * this.rate * sendingMs;
  }

  /** Whether the last samples, if there are any from after `sinceMs`, show that every byte arrives. */
  allArrive(sinceMs: number): boolean {
    const from = this.samples.find((sample) => sample.atMs > sinceMs);
    const to = this.samples.at(-1);
    if (!from || !to || to.sentBytes - from.sentBytes < 500) return false;
    return to.arrivedBytes - from.arrivedBytes > 0.99 * (to.sentBytes - from.sentBytes);
  }

  /** The delay without a queue, or 0 before the first sample. */
  get leastDelayMs(): number {
    return Number.isFinite(this.leastMs) ? this.leastMs : 0;
  }

  /** The delay has been seen to be as low as this, before any sample. */
  boundDelay(delayMs: number): void {
    this.leastMs = Math.min(this.leastMs, delayMs);
  }

  /** The air has carried `rate` while the ends took turns. If that is `final`, it is all that the air can. */
  seed(rate: number, final: boolean, nowMs: number): void {
    this.interrupt(0);
    this.drain = this.trial = undefined;
    this.proven = Math.min(rate, this.lineRate);
    this.capacity = this.setRate(final ? rate : this.lineRate);
    this.climbMs = nowMs;
  }

  /** After a silence, the samples before it say nothing of the rate. */
  interrupt(silentMs: number): void {
    if (Number.isFinite(silentMs)) this.climbMs += silentMs;
    this.samples = [];
    this.spills?.interrupt();
  }

  /** A queue of up to `slackMs` is let be. */
  sample(sample: DelaySample, slackMs: number): void {
    const samples = this.samples;
    samples.push(sample);
    if (samples.length > HISTORY) samples.shift();
    this.leastMs = Math.min(this.leastMs, sample.delayMs);
    if (samples.length < 2) return;
    this.trackJitter();
    if (this.drain || this.trial) this.spills?.interrupt();
    else this.watchSpills(sample);
    const from = this.sampleBefore(sample.atMs - SPAN_MS);
    if (sample.atMs - from.atMs < LEAST_SPAN_MS) return;
    // The more the delay wanders, the longer it must stay up to count.
    const queueMs =
      Math.min(...this.delaysSince(sample.atMs - 1 - Math.min(500, 30 * this.jitterMs))) - this.leastMs;
    this.queueMs = queueMs;
    this.recentRate = sentRate(from, sample);
    const limitMs = slackMs + 2.5 * this.jitterMs;
    // A small buffer may be full before its queue reaches the limit.
    if (queueMs < limitMs * 0.65) this.lowMs = sample.atMs;
    const standing = sample.atMs - this.lowMs > STANDING_MS;
    // Mere heartbeats queue behind nothing of their own.
    if (!this.drain && (queueMs > limitMs || standing) && this.recentRate > this.leastRate)
      this.drain = this.cut(sample.atMs);
    if (this.drain && queueMs < limitMs * 0.6) {
      // Delay that went faster than the air could have drained it was never a queue.
      if (this.recentRate > 1.4 * this.capacity) this.capacity = this.drain.rateBefore;
      this.endDrain(this.drain, sample.atMs);
    }
    if (this.drain) this.keepDraining(this.drain, from, sample, queueMs, limitMs);
    else this.climb(from, sample, sample.delayMs - this.leastMs > limitMs * 0.75);
  }

  /** Bytes came at `arrivalRate` for a while, `intactShare` of them in good frames. `suspect` allows a trial. */
  judgeArrivals(nowMs: number, arrivalRate: number, intactShare: number, suspect: boolean): void {
    const trial = this.trial;
    if (trial) {
      if (intactShare < HEALED_SHARE && nowMs < trial.sinceMs + TRIAL_MS + 2 * this.leastDelayMs) return;
      this.trial = undefined;
      if (intactShare < HEALED_SHARE) this.capacity = this.setRate(trial.rateBefore);
      return;
    }
    const wrecked = suspect && intactShare < WRECKED_SHARE;
    this.wreckedSpells = wrecked ? this.wreckedSpells + 1 : 0;
    if (this.wreckedSpells >= SPELLS_BEFORE_TRIAL) {
      this.wreckedSpells = 0;
      this.trial = this.cut(nowMs);
      this.capacity = this.proven = this.setRate(0.92 * Math.min(arrivalRate, this.rate));
      this.climbMs = nowMs;
    }
  }

  private watchSpills(sample: DelaySample): void {
    const verdict = this.spills?.sample(sample, this.leastMs);
    if (verdict === "no help") this.capacity = this.setRate(this.rateBeforeSpill);
    else if (verdict) {
      this.rateBeforeSpill = this.rate;
      this.capacity = this.proven = this.setRate(verdict.tryRate);
      this.climbMs = sample.atMs;
      // What looked like jitter was the buffer filling and emptying.
      this.jitterMs = 0;
    }
  }

  private cut(nowMs: number): Cut {
    return { sinceMs: nowMs, rateBefore: this.rate, capacityBefore: this.capacity };
  }

  private setRate(rate: number): number {
    this.rate = Math.min(this.lineRate, Math.max(this.leastRate, rate));
    return this.rate;
  }

  /** The newest sample from before `atMs`, or else the oldest. */
  private sampleBefore(atMs: number): DelaySample {
    return this.samples.findLast((old) => old.atMs <= atMs) ?? this.samples[0];
  }

  private delaysSince(atMs: number): number[] {
    return this.samples.slice(this.samples.indexOf(this.sampleBefore(atMs))).map((sample) => sample.delayMs);
  }

  /** The second difference, so that a steadily growing queue is not taken for jitter. */
  private trackJitter(): void {
    if (this.samples.length < 3 || this.drain) return;
    const [a, b, c] = this.samples.slice(-3).map((sample) => sample.delayMs);
    const bendMs = Math.abs(a - 2 * b + c) / 2;
    this.jitterMs += (Math.min(bendMs, 3 * this.jitterMs + 30) - this.jitterMs) / 12;
  }

  private climb(from: DelaySample, to: DelaySample, wary: boolean): void {
    // The climb stops while the delay grows, and all but stops while it stands high.
    const held =
      to.delayMs - from.delayMs > 0.05 * (to.atMs - from.atMs) + 2 * this.jitterMs ? 1 : wary ? 0.75 : 0;
    this.climbMs = Math.min(
      to.atMs,
      this.climbMs + held * (to.atMs - this.samples[this.samples.length - 2].atMs),
    );
    const sent = to.sentBytes - from.sentBytes;
    const share = Math.min(1, (to.arrivedBytes - from.arrivedBytes) / sent);
    this.proven = Math.min(this.lineRate, Math.max(this.proven * 0.98, sentRate(from, to)));
    if (sent > 0) this.usualShare += (share - this.usualShare) / 16;
    const time = Math.max(0, to.atMs - this.climbMs) / (700 + 2 * this.leastMs + to.atMs - from.atMs);
    const gentle = Math.min(3, time / this.patience);
    // Well past the old limit the air has plainly changed, and the rate doubles about every second.
    const growth =
      (0.99 + 0.01 * gentle + 0.004 * gentle ** 3) * 2 ** Math.min(20, time - gentle * this.patience);
    this.setRate(this.capacity < this.lineRate ? this.capacity * growth : this.lineRate);
  }

  private keepDraining(
    drain: Cut,
    from: DelaySample,
    to: DelaySample,
    queueMs: number,
    limitMs: number,
  ): void {
    const spanMs = to.atMs - from.atMs;
    const passedRate =
      ((to.arrivedBytes - from.arrivedBytes) * 1000) / spanMs / Math.max(0.4, this.usualShare);
    // A full buffer drops what it cannot hold, and then only the arrivals tell the rate.
    const overflowing = passedRate < 0.7 * sentRate(from, to);
    const moving = Math.abs(to.delayMs - from.delayMs) > 0.03 * spanMs;
    if (overflowing || (moving && queueMs > limitMs) || to.atMs === drain.sinceMs) {
      const lately = overflowing ? passedRate : sentRate(from, to);
      const steady = sentRate(this.sampleBefore(to.atMs - STEADY_SPAN_MS), to);
      this.capacity = this.proven = this.setRate(Math.abs(lately / steady - 1) < 0.15 ? steady : lately);
    }
    const drainMs = to.atMs - drain.sinceMs;
    if (drainMs > GIVE_UP_MS + to.delayMs || (!overflowing && this.isLevel(drain, to))) {
      this.leastMs += queueMs;
      this.capacity = this.setRate(drain.rateBefore);
      this.endDrain(drain, to.atMs);
      return;
    }
    // The cut deepens while it shows no effect, until a real queue could not fail to shrink.
    const least = Math.min(0.12, 0.03 + drainMs / 10_000);
    const needed = (queueMs - limitMs / 2) / (DRAIN_MS + 2 * this.leastMs);
    this.setRate(this.capacity * (1 - Math.min(0.5, Math.max(least, needed))));
  }

  private isLevel(drain: Cut, to: DelaySample): boolean {
    const first = this.sampleBefore(to.atMs - LEVEL_MS);
    // The lowered rate shows only a round trip after it was ordered.
    if (first.atMs < drain.sinceMs + 2 * to.delayMs || to.atMs - first.atMs < LEVEL_MS) return false;
    const delays = this.delaysSince(first.atMs);
    return Math.max(...delays) - Math.min(...delays) < 35 + 3 * this.jitterMs;
  }

  private endDrain(drain: Cut, nowMs: number): void {
    this.patience = Math.abs(this.capacity / drain.capacityBefore - 1) < 0.05 ? STEADY_PATIENCE : 1;
    this.drain = undefined;
    this.climbMs = this.lowMs = nowMs;
  }
}
