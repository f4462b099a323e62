/**
 * Chooses the frame size that carries most, from how often damage strikes.
 *
 * It counts the starts of runs of bad frames, not bad frames. A fade or a lost radio packet is then one
 * event whatever it took with it, and only the loss that a shorter frame would escape shortens frames.
 */

import { Limit, Unit } from "../link/wire.js";

/** The past counts for about this many events, or this many bytes, whichever is less. */
const MEMORY_EVENTS = 16;
const MEMORY_BYTES = 60000;
/** A clean run this many times the expected one says that the noise has eased; twice that, against many events. */
const SURPRISE = 4;
/** A run of bad frames less likely than this says that it has risen. */
const UNLIKELY = 0.005;

export interface FrameCosts {
  /** The bytes that a frame adds to its data. */
  overheadBytes: number;
  /** A frame occupies the sender at least as long as this many bytes do. */
  leastBytes: number;
  mostBytes: number;
}

export class FrameSizer {
  // The first guess is a middling radio.
  private events = 1;
  private frames = 12;
  private bytes = 1200;
  private goodRunBytes = 0;
  private badRunBytes = 0;
  /** The length of the frames last chosen. */
  private frameBytes = 100;

  good(size: number): void {
    this.forget(Math.exp(-size / MEMORY_BYTES));
    this.frames++;
    this.bytes += size;
    this.badRunBytes = 0;
    this.goodRunBytes += size;
    if (this.goodRunBytes * this.hazard() > SURPRISE + Math.min(SURPRISE, this.events / 2)) {
      this.goodRunBytes = 0;
      this.events /= 3;
    }
  }

  bad(size: number): void {
    if (this.badRunBytes === 0) {
      this.forget(1 - 1 / MEMORY_EVENTS);
      this.events++;
    }
    this.goodRunBytes = 0;
    this.badRunBytes += size;
    // When nothing gets through there are no more starts to count: the estimate itself must give way.
    const run = this.badRunBytes / this.frameBytes;
    const chance = (1 - Math.exp(-this.hazard() * this.frameBytes)) ** (run - 1);
    if (run > 2.5 && chance < UNLIKELY && this.badRunBytes > 250) {
      this.badRunBytes = 1;
      this.frames = this.frames / 3 + 1;
      this.bytes = this.bytes / 3 + Limit.MinFrameBytes;
      this.events = Math.min(this.events + 1, this.frames);
    }
  }

  /** The GDP bytes that a frame should carry. */
  best(costs: FrameCosts): number {
    const hazard = this.hazard();
    let best: number = Limit.MinFrameBytes;
    let bestYield = 0;
    for (let size = best; size <= costs.mostBytes; size += Unit.FrameBytes) {
      const length = size + costs.overheadBytes;
      const carried = (size * Math.exp(-hazard * length)) / Math.max(length, costs.leastBytes);
      if (carried < bestYield) break;
      best = size;
      bestYield = carried;
    }
    this.frameBytes = best + costs.overheadBytes;
    return best;
  }

  /** The chance, for each byte, that damage begins. */
  private hazard(): number {
    const share = Math.min(0.9, Math.max(1e-9, this.events / this.frames));
    return (-Math.log1p(-share) * this.frames) / this.bytes;
  }

  private forget(factor: number): void {
    this.events *= factor;
    this.frames *= factor;
    this.bytes *= factor;
  }
}
