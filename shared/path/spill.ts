/**
 * Finds a radio buffer that is too shallow to show a lasting queue, and spills in bursts.
 *
 * The sign is bytes that keep vanishing while the delay jumps. A lossy SiK radio looks the same, so the lower pace is
 * only tried: it is kept if it stops the loss, and otherwise tried ever more seldom.
 */

/** One point of a direction's timing. */
export interface DelaySample {
  /** When it arrived. */
  atMs: number;
  delayMs: number;
  /** Running totals of the bytes sent before it, and of those that arrived. */
  sentBytes: number;
  arrivedBytes: number;
}

/** Arrivals are judged in spells of this long and this many bytes. Two in a row with this loss and queue are the sign. */
const SPELL = { ms: 500, bytes: 1000, loss: 0.15, queueMs: 20 };

export class Spill {
  private spell: { from: DelaySample; peakMs: number; suspects: number } | undefined;
  private trial: { loss: number; fromMs: number; paceBefore: number } | undefined;
  private pause = { ms: 15_000, untilMs: -Infinity };

  /** The samples so far are not to be compared with the next. */
  interrupt(): void {
    this.spell = undefined;
  }

  /** Returns the pace to change to, if any. */
  takeSample(to: DelaySample, leastMs: number, pace: number): number | undefined {
    this.spell ??= { from: to, peakMs: 0, suspects: 0 };
    const { spell, trial } = this;
    const { from } = spell;
    const spanMs = to.atMs - from.atMs;
    spell.peakMs = Math.max(spell.peakMs, to.delayMs - leastMs);
    if (spanMs < SPELL.ms || to.sentBytes - from.sentBytes < SPELL.bytes) return undefined;
    const arrivedBytes = to.arrivedBytes - from.arrivedBytes;
    const loss = 1 - arrivedBytes / (to.sentBytes - from.sentBytes);
    const suspect =
      !trial && loss > SPELL.loss && spell.peakMs > SPELL.queueMs && to.atMs > this.pause.untilMs;
    this.spell = { from: to, peakMs: 0, suspects: suspect ? spell.suspects + 1 : 0 };
    if (this.spell.suspects > 1) {
      this.trial = { loss, fromMs: to.atMs + 2 * to.delayMs, paceBefore: pace };
      return (1000 * arrivedBytes) / spanMs;
    }
    if (!trial || from.atMs < trial.fromMs) return undefined;
    this.trial = undefined;
    if (loss < trial.loss / 3) return undefined;
    this.pause = { ms: 2 * this.pause.ms, untilMs: to.atMs + this.pause.ms };
    return trial.paceBefore;
  }
}
