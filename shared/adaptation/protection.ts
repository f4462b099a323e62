/**
 * Chooses how much parity frames carry, from the damage that the downlink's frames come with.
 *
 * - Damage has two causes: single bytes that change, which parity mends, and all else, which it does not. A lost
 *   frame is shared out between them by how likely each makes it.
 * - A stretch in which bytes vanished says nothing: the radio dropped packets, or faded.
 * - Parity is on only while it promises more than the best bare frames.
 */

import { type Decoded, Parity, parityBytesOf, strengthFor } from "../kernels/reed-solomon.js";
import type { FrameCosts } from "./frame-sizer.js";

/** The past counts for about this many damaged bytes, or this many bytes, whichever is less. */
const MEMORY_ERRORS = 80;
const MEMORY_BYTES = 60_000;
/** Fewer damaged bytes than this are no pattern. */
const LEAST_ERRORS = 2.5;
/** Before any evidence, a frame that is lost with all its bytes is put down to changed bytes. */
const PRIOR_ERRORS = 0.5;
const PRIOR_OTHERS = 0.02;
/** So many frames in a row are lost to changed bytes, whatever was thought. */
const TELLING_RUN = 4;
/** The share of changed bytes that become, or were, a delimiter or an escape, and so shift the rest of a frame. */
const SHIFTING_SHARE = 1 / 64;
/** What parity must gain to be switched on, and another strength to replace the present one. */
const WORTH_STARTING = 1.01;
const WORTH_CHANGING = 1.002;
/** A delimiter may be counted on either side of a sample. */
const SLACK_BYTES = 2;
/** A WDP frame may slip in behind a sample, so the count of missing bytes is compared with the last few. */
const RECENT_SAMPLES = 3;
const MAX_PENDING_FRAMES = 128;
const COMMAND_BYTES = 32;
/** The uplink's frames get the strength that loses no more than this share of commands. */
const COMMAND_LOSS = 0.005;

interface Outcome {
  size: number;
  strength: number;
  /** Undefined for a frame that was lost. */
  errors: number | undefined;
}

/** The chance that no more than `most` of `size` bytes change, and their expected count given that more do. */
function errorsAmong(size: number, rate: number, most: number): { within: number; beyond: number } {
  let chance = (1 - rate) ** size;
  let within = 0;
  let counted = 0;
  for (let count = 0; count <= most; count++) {
    within += chance;
    counted += count * chance;
    chance *= ((size - count) / (count + 1)) * (rate / (1 - rate));
  }
  return { within, beyond: within < 1 - 1e-9 ? (size * rate - counted) / (1 - within) : most + 1 };
}

/** The chance that changed bytes leave a frame's borders as they were. A lost delimiter costs two frames. */
function staysFramed(size: number, rate: number): number {
  return Math.exp(-rate * (size * SHIFTING_SHARE + 2));
}

export class Protection {
  /** What the aircraft should use; 0 is none. */
  strength = 0;
  /** Parity has been asked for at some time, so frames may have it. */
  everOn = false;
  private errors = 0;
  private others = 0;
  private bytes = 300;
  private lostRun = 0;
  private pending: Outcome[] = [];
  private last: Outcome = { size: 0, strength: 0, errors: 0 };
  private missing: number[] = [];
  private stale = false;

  /** What the ground should use, for an aircraft that corrects. Radios are about as noisy in both directions. */
  get uplinkStrength(): number {
    if (!this.strength) return 0;
    let strength = 2;
    while (
      strength < Parity.MaxUplinkStrength &&
      errorsAmong(COMMAND_BYTES, this.rate, strengthFor(COMMAND_BYTES, strength)).within < 1 - COMMAND_LOSS
    ) {
      strength += 2;
    }
    return strength;
  }

  /** A run of bytes has come, and this is what correction made of it. */
  takeDecoded(size: number, decoded: Decoded | undefined): void {
    this.last = { size: size + 1, strength: decoded?.strength ?? 0, errors: decoded?.errors ?? 0 };
  }

  /** Whether that run then passed its check. */
  takeOutcome(good: boolean): void {
    const { size } = this.last;
    // What was lost had the present strength, as far as anyone can tell. Merged frames had it too.
    const strength = strengthFor(Math.min(size, Parity.ShortBytes), this.strength);
    if (this.pending.length < MAX_PENDING_FRAMES)
      this.pending.push(good ? this.last : { size, strength, errors: undefined });
  }

  /** The bytes that had been sent, and that had arrived, before some frame. */
  takeCounts(sentBytes: number, arrivedBytes: number): void {
    const missing = sentBytes - arrivedBytes;
    const outcomes = this.pending.splice(0);
    if (missing <= Math.max(...this.missing) + SLACK_BYTES)
      for (const outcome of outcomes) this.learn(outcome);
    else this.lostRun = 0;
    this.missing = [missing, ...this.missing].slice(0, RECENT_SAMPLES);
  }

  /** Settles the strength, and returns what frames cost with it. */
  apply(costs: FrameCosts): FrameCosts {
    if (this.stale) this.strength = this.choose(costs);
    this.stale = false;
    this.everOn ||= this.strength > 0;
    return withParity(costs, this.strength);
  }

  /** The share of bytes that change. */
  private get rate(): number {
    return Math.min(0.2, this.errors / this.bytes);
  }

  private learn({ size, strength, errors }: Outcome): void {
    let added = errors ?? 0;
    this.lostRun = errors === undefined ? this.lostRun + 1 : 0;
    if (errors === undefined) {
      const rate = Math.min(0.2, (this.errors + PRIOR_ERRORS) / this.bytes);
      const { within, beyond } = errorsAmong(size, rate, Math.min(strength, size));
      const shifted = within * (1 - staysFramed(size, rate));
      const other = -Math.expm1((-size * (this.others + PRIOR_OTHERS)) / this.bytes);
      const all = 1 - within + shifted + other;
      const telling = this.lostRun >= TELLING_RUN;
      added = telling ? beyond : ((1 - within) * beyond + shifted * Math.max(1, size * rate)) / all;
      if (!telling) this.others += other / all;
    }
    const kept = Math.exp(-size / MEMORY_BYTES - added / MEMORY_ERRORS);
    this.errors = this.errors * kept + added;
    this.others *= kept;
    this.bytes = this.bytes * kept + size;
    this.stale = true;
  }

  private choose(costs: FrameCosts): number {
    if (!this.strength && this.errors < LEAST_ERRORS) return 0;
    let best = this.strength;
    let bestYield = this.yieldOf(costs, best) * (best ? WORTH_CHANGING : WORTH_STARTING);
    for (let strength = 0; strength <= Parity.MaxStrength; strength++) {
      const carried = this.yieldOf(costs, strength);
      if (carried <= bestYield) continue;
      best = strength;
      bestYield = carried;
    }
    return best;
  }

  /** The share of the line that is data which arrives: in the largest frames with parity, and the best without. */
  private yieldOf(costs: FrameCosts, strength: number): number {
    const { overheadBytes, leastBytes, mostBytes } = withParity(costs, strength);
    const { rate } = this;
    const bare = Math.max(Math.sqrt(overheadBytes / rate), leastBytes - overheadBytes);
    const size = strength ? mostBytes : Math.min(mostBytes, bare, leastBytes ? 1 / rate : Infinity);
    const length = size + overheadBytes;
    const used = strengthFor(size + costs.overheadBytes, strength);
    const arrives = errorsAmong(length, rate, used).within * (used ? staysFramed(length, rate) : 1);
    return (size * arrives) / Math.max(length, leastBytes);
  }
}

/** A frame's sample of the clock must fit in its block too. */
const SAMPLE_BYTES = 5;

function withParity(costs: FrameCosts, strength: number): FrameCosts {
  if (!strength) return costs;
  const overheadBytes = costs.overheadBytes + parityBytesOf(strength);
  const mostBytes = Math.min(costs.mostBytes, Parity.BlockBytes + 1 - overheadBytes - SAMPLE_BYTES);
  return { ...costs, overheadBytes, mostBytes };
}
