/**
 * Finds a radio buffer that is too shallow to show a lasting queue, and spills in bursts.
 *
 * The sign is bytes that keep vanishing while the delay jumps. A lossy half-duplex radio looks the same, so the
 * lower rate is only tried: it is kept if it stops the loss, and otherwise tried ever more seldom.
 */

import type { DelaySample } from "./delay-sample.js";

const SPELL_MS = 500;
const SPELL_BYTES = 1000;
const LOSSY_SPELLS = 2;
const SUSPECT_LOSS = 0.15;
const SUSPECT_QUEUE_MS = 20;
const FIRST_PAUSE_MS = 15_000;

export type SpillVerdict = { tryRate: number } | "no help" | undefined;

export class SpillWatch {
  private from: DelaySample | undefined;
  private peakQueueMs = 0;
  private lossySpells = 0;
  private trial: { loss: number; judgeFromMs: number } | undefined;
  private pauseMs = FIRST_PAUSE_MS;
  private pausedUntilMs = -Infinity;

  /** After a silence, the samples before it say nothing of the loss. */
  interrupt(): void {
    this.from = undefined;
    this.lossySpells = 0;
  }

  sample(to: DelaySample, leastMs: number): SpillVerdict {
    const from = this.from ?? to;
    const sent = to.sentBytes - from.sentBytes;
    const spanMs = to.atMs - from.atMs;
    this.from = from;
    this.peakQueueMs = Math.max(this.peakQueueMs, to.delayMs - leastMs);
    if (spanMs < SPELL_MS || sent < SPELL_BYTES) return undefined;
    const arrived = to.arrivedBytes - from.arrivedBytes;
    const loss = 1 - arrived / sent;
    const suspect =
      loss > SUSPECT_LOSS && this.peakQueueMs > SUSPECT_QUEUE_MS && to.atMs > this.pausedUntilMs;
    this.from = to;
    this.peakQueueMs = 0;
    if (this.trial)
      return from.atMs < this.trial.judgeFromMs ? undefined : this.judge(this.trial.loss, loss, to.atMs);
    this.lossySpells = suspect ? this.lossySpells + 1 : 0;
    if (this.lossySpells < LOSSY_SPELLS) return undefined;
    this.lossySpells = 0;
    this.trial = { loss, judgeFromMs: to.atMs + 2 * to.delayMs };
    return { tryRate: (arrived * 1000) / spanMs };
  }

  private judge(lossBefore: number, loss: number, nowMs: number): SpillVerdict {
    this.trial = undefined;
    if (loss < lossBefore / 3) return undefined;
    this.pausedUntilMs = nowMs + this.pauseMs;
    this.pauseMs *= 2;
    return "no help";
  }
}
