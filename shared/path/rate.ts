/**
 * The rate of the air in one direction, and the pace at which its sender should write.
 *
 * - Bytes measure the air only while they keep it busy: within a turn, or behind a queue that stands in the radio.
 *   Random loss says nothing, and nor does a sender that was late or had little to send (Cardwell et al., 2016).
 * - Delay above the least is a queue. The pace stays under the rate until that has drained, and then climbs: slowly
 *   at first, then fast.
 * - Delay that a lower pace does not cure belongs to the path, and becomes the new least.
 */

import { Median } from "./meters.js";
import { type DelaySample, Spill } from "./spill.js";

/** Slower air than this is polled, and not paced. */
export const LEAST_PACE = 100;
const SAMPLES_KEPT = 48;
/** A rate is measured over this long, and checked against a longer span. */
const SPAN_MS = 280;
const LONG_SPAN_MS = 1200;
/** A sender that uses less than this share of its pace is lightly loaded. */
const LIGHT_SHARE = 0.85;
/** Such a sender may be this late for a whole long span, as a board that looks at its UART seldom is. */
const LATE_SENDER_MS = 110;
/** A queue is drained within about this long, plus two round trips; and is no queue if it outlasts the other. */
const DRAIN_MS = 800;
const GIVE_UP_MS = 8000;

function rateOf(bytes: "sentBytes" | "arrivedBytes", from: DelaySample, to: DelaySample): number {
  return ((to[bytes] - from[bytes]) * 1000) / (to.atMs - from.atMs);
}

export class Rate {
  /** What the air carries, at most the UART's rate. Like the next three, in bytes a second. */
  capacity: number;
  pace: number;
  /** What it has lately been seen to carry, and the rate of the last arrivals. */
  proven = 0;
  recent = 0;
  queueMs = 0;
  /** The delay without a queue. */
  leastMs = Infinity;
  private readonly turns = new Median(true);
  private readonly spill = new Spill();
  private samples: DelaySample[] = [];
  private jitterMs = 0;
  /** When the climb began. */
  private climbMs = 0;
  private drain: { sinceMs: number; paceBefore: number } | undefined;

  constructor(readonly lineRate: number) {
    this.pace = this.capacity = lineRate;
  }

  get draining(): boolean {
    return this.drain !== undefined;
  }

  takeTurn(rate: number): void {
    this.turns.add(Math.min(this.lineRate, rate));
    this.pace = this.proven = this.capacity = this.turns.value ?? rate;
  }

  /** Forgets what was measured, and goes by `rate` for now. */
  restart(rate: number, nowMs: number): void {
    this.turns.clear();
    this.interrupt(0);
    this.drain = undefined;
    this.climbMs = nowMs;
    this.pace = this.capacity = Math.min(this.lineRate, rate);
  }

  /** After a silence, the samples before it say nothing of the rate. */
  interrupt(silentMs: number): void {
    this.climbMs += silentMs;
    this.samples = [];
    this.spill.interrupt();
  }

  /** A queue of up to `slackMs` is let be. `loss` is the share of bytes that usually vanish. */
  takeSample(to: DelaySample, slackMs: number, loss: number): void {
    this.samples.push(to);
    if (this.samples.length > SAMPLES_KEPT) this.samples.shift();
    this.leastMs = Math.min(this.leastMs, to.delayMs);
    this.trackJitter();
    const from = this.sampleBefore(to.atMs - SPAN_MS);
    if (to.atMs - from.atMs < SPAN_MS / 4) return;
    const light = !this.drain && this.isLight(to);
    // A lightly loaded sender that is late and loses packets looks like one that spills.
    if (this.drain || (light && this.recent < this.pace / 4)) this.spill.interrupt();
    else this.trySpillPace(to);
    // The more the delay wanders, the longer it must stay up to be a queue.
    const standMs = light ? 2 * SPAN_MS : Math.min(500, 30 * this.jitterMs);
    this.queueMs = Math.min(...this.delaysSince(to.atMs - 1 - standMs)) - this.leastMs;
    this.recent = rateOf("sentBytes", from, to);
    const limitMs = slackMs + 2.5 * this.jitterMs + (light ? LATE_SENDER_MS : 0);
    // Mere heartbeats queue behind nothing of their own.
    if (this.queueMs > limitMs && this.recent > this.leastPace)
      this.drain ??= { sinceMs: to.atMs, paceBefore: this.pace };
    if (!this.drain) this.climb(from, to, to.delayMs - this.leastMs > limitMs * 0.75);
    else if (this.queueMs > limitMs * 0.6) this.keepDraining(this.drain, from, to, limitMs, loss);
    // Delay that went faster than the air could have drained it was never a queue.
    else this.endDrain(this.recent > 1.3 * this.capacity ? this.drain.paceBefore : this.capacity, to.atMs);
  }

  private trySpillPace(to: DelaySample): void {
    const pace = this.spill.takeSample(to, this.leastMs, this.pace);
    if (pace === undefined) return;
    this.capacity = this.setPace(pace);
    this.proven = Math.min(this.proven, this.capacity);
    this.climbMs = to.atMs;
    // What looked like jitter was the buffer filling and emptying.
    this.jitterMs = 0;
  }

  private get leastPace(): number {
    return Math.min(LEAST_PACE, this.lineRate / 4);
  }

  private setPace(rate: number): number {
    this.pace = Math.min(this.lineRate, Math.max(this.leastPace, rate));
    return this.pace;
  }

  /** The newest sample from before `atMs`, or else the oldest. */
  private sampleBefore(atMs: number): DelaySample {
    return this.samples.findLast((old) => old.atMs <= atMs) ?? this.samples[0];
  }

  private delaysSince(atMs: number): number[] {
    return this.samples.slice(this.samples.indexOf(this.sampleBefore(atMs))).map(({ delayMs }) => delayMs);
  }

  private isLight(to: DelaySample): boolean {
    const from = this.sampleBefore(to.atMs - 2 * SPAN_MS);
    const sendingMs = to.atMs - to.delayMs - (from.atMs - from.delayMs);
    return (
      sendingMs >= SPAN_MS && (to.sentBytes - from.sentBytes) * 1000 < LIGHT_SHARE * this.pace * sendingMs
    );
  }

  /** The second difference, so that a steadily growing queue is not taken for jitter. */
  private trackJitter(): void {
    if (this.samples.length < 3 || this.drain) return;
    const [a, b, c] = this.samples.slice(-3).map(({ delayMs }) => delayMs);
    this.jitterMs += (Math.min(Math.abs(a - 2 * b + c) / 2, 3 * this.jitterMs + 30) - this.jitterMs) / 12;
  }

  private climb(from: DelaySample, to: DelaySample, wary: boolean): void {
    const spanMs = to.atMs - from.atMs;
    // The climb stops while the delay grows, and all but stops while it stands high.
    const held = to.delayMs - from.delayMs > 0.05 * spanMs + 2 * this.jitterMs ? 1 : wary ? 0.75 : 0;
    const stepMs = to.atMs - this.samples[this.samples.length - 2].atMs;
    this.climbMs = Math.min(to.atMs, this.climbMs + held * stepMs);
    this.proven = Math.min(this.lineRate, Math.max(this.proven * 0.98, this.recent));
    const time = (to.atMs - this.climbMs) / (1000 + 3 * this.leastMs + spanMs);
    const gentle = Math.min(3, time);
    // Well past the old limit the air has plainly changed, and the pace doubles about every second.
    const growth = (0.99 + 0.01 * gentle + 0.004 * gentle ** 3) * 2 ** Math.min(20, 1.4 * (time - gentle));
    this.setPace(this.capacity < this.lineRate ? this.capacity * growth : this.lineRate);
  }

  private keepDraining(
    drain: NonNullable<Rate["drain"]>,
    from: DelaySample,
    to: DelaySample,
    limitMs: number,
    loss: number,
  ): void {
    // A full buffer drops what it cannot hold, and then only the arrivals tell the rate.
    const passed = rateOf("arrivedBytes", from, to) / Math.max(0.7, 1 - loss);
    const overflowing = passed < 0.7 * this.recent;
    const moving = Math.abs(to.delayMs - from.delayMs) > 0.03 * (to.atMs - from.atMs);
    if (overflowing || (moving && this.queueMs > limitMs) || to.atMs === drain.sinceMs) {
      const lately = overflowing ? passed : this.recent;
      const steady = rateOf("sentBytes", this.sampleBefore(to.atMs - LONG_SPAN_MS), to);
      this.capacity = this.proven = this.setPace(Math.abs(lately / steady - 1) < 0.15 ? steady : lately);
    }
    const drainMs = to.atMs - drain.sinceMs;
    if (drainMs > GIVE_UP_MS + to.delayMs || (!overflowing && this.isLevel(drain.sinceMs, to))) {
      this.leastMs += this.queueMs;
      this.endDrain(drain.paceBefore, to.atMs);
      return;
    }
    // The cut deepens while it shows no effect, until a real queue could not fail to shrink.
    const least = Math.min(0.12, 0.03 + drainMs / 10_000);
    const needed = (this.queueMs - limitMs / 2) / (DRAIN_MS + 2 * this.leastMs);
    this.setPace(this.capacity * (1 - Math.min(0.5, Math.max(least, needed))));
  }

  /** A lowered pace shows only a round trip after it was ordered. */
  private isLevel(cutMs: number, to: DelaySample): boolean {
    const first = this.sampleBefore(to.atMs - 1000);
    if (first.atMs < cutMs + 2 * to.delayMs || to.atMs - first.atMs < 1000) return false;
    const delays = this.delaysSince(first.atMs);
    return Math.max(...delays) - Math.min(...delays) < 35 + 3 * this.jitterMs;
  }

  private endDrain(capacity: number, nowMs: number): void {
    this.capacity = this.setPace(capacity);
    this.drain = undefined;
    this.climbMs = nowMs;
  }
}
