import { type Random, randomInt } from "../random.js";
import type { DirectionCounters } from "./counters.js";
import { DEFAULT_DIRECTION, type DirectionSettings } from "./settings.js";
import type { ByteSink } from "./shuffler.js";

const MAX_JUNK_RUN_BYTES = 7;
const MEAN_JUNK_RUN_BYTES = (1 + MAX_JUNK_RUN_BYTES) / 2;

/**
 * What the air does to single bytes: outages, bit errors, bursts, lost bytes and junk.
 *
 * Rare faults are drawn as the distance to the next one, which costs nothing on the bytes between.
 */
export class Noise implements ByteSink {
  nextJunkMs = Infinity;
  private settings = DEFAULT_DIRECTION;
  private bitsToError = Infinity;
  private bytesToLoss = Infinity;
  private nextBurstMs = Infinity;
  private burstEndMs = -Infinity;

  constructor(
    private readonly random: Random,
    private readonly counters: DirectionCounters,
    private readonly sink: ByteSink,
  ) {}

  configure(settings: Readonly<DirectionSettings>, nowMs: number): void {
    this.settings = settings;
    // All four distances are memoryless, so drawing them afresh does not bias the rates.
    this.bitsToError = this.trialsBefore(settings.bitErrorRate);
    this.bytesToLoss = this.trialsBefore(settings.byteLoss);
    this.nextBurstMs = nowMs + this.waitMs(settings.burstsPerSecond);
    this.nextJunkMs = nowMs + this.waitMs(settings.junkBytesPerSecond / MEAN_JUNK_RUN_BYTES);
  }

  accept(byte: number, atMs: number): void {
    const { settings, counters } = this;
    if (this.nextJunkMs <= atMs) this.advance(atMs);
    const fading =
      settings.fadeMs > 0 && atMs % settings.fadeEveryMs >= settings.fadeEveryMs - settings.fadeMs;
    if (settings.outage || fading) {
      counters.bytesInOutage++;
      return;
    }
    if (this.bytesToLoss-- === 0) {
      this.bytesToLoss = this.trialsBefore(settings.byteLoss);
      counters.bytesLost++;
      return;
    }
    let received = this.inBurst(atMs) ? randomInt(this.random, 0, 255) : byte;
    while (this.bitsToError < 8) {
      received ^= 1 << this.bitsToError;
      counters.bitsFlipped++;
      this.bitsToError += 1 + this.trialsBefore(settings.bitErrorRate);
    }
    this.bitsToError -= 8;
    this.sink.accept(received, atMs);
  }

  /** Adds the junk that is due. */
  advance(nowMs: number): void {
    while (this.nextJunkMs <= nowMs) {
      const count = randomInt(this.random, 1, MAX_JUNK_RUN_BYTES);
      for (let sent = 0; sent < count; sent++)
        this.sink.accept(randomInt(this.random, 0, 255), this.nextJunkMs);
      this.counters.junkBytes += count;
      this.nextJunkMs += this.waitMs(this.settings.junkBytesPerSecond / MEAN_JUNK_RUN_BYTES);
    }
  }

  private inBurst(atMs: number): boolean {
    while (this.nextBurstMs <= atMs) {
      this.burstEndMs = this.nextBurstMs + this.settings.burstMs;
      if (atMs < this.burstEndMs) this.counters.bursts++;
      this.nextBurstMs += this.waitMs(this.settings.burstsPerSecond);
    }
    return atMs < this.burstEndMs;
  }

  /** Geometric: how many trials pass before one fails. */
  private trialsBefore(chance: number): number {
    if (chance === 0) return Infinity;
    return chance === 1 ? 0 : Math.floor(Math.log1p(-this.random()) / Math.log1p(-chance));
  }

  /** Exponential: the time to the next event of a Poisson process. */
  private waitMs(perSecond: number): number {
    return perSecond === 0 ? Infinity : (-Math.log1p(-this.random()) * 1000) / perSecond;
  }
}
