/**
 * How often frames are damaged, and the frame size and parity that carry most in spite of it.
 *
 * - Damage is of two kinds. An error is one changed byte, which parity mends. A break is all else, such as a lost
 *   packet or a fade, which only a shorter frame escapes.
 * - A lost frame is shared out between the two by how likely each makes it, once it is known whether bytes vanished.
 * - A break counts once, however many frames it took with it.
 */

import { Parity, parityBytesOf, strengthFor } from "../kernels/reed-solomon.js";
import { Train } from "../link/control.js";
import { Layout, Limit, Unit } from "../link/wire.js";

/** The past counts for about this many bytes, or a number of events, whichever is less. */
const MEMORY_BYTES = 60_000;
/** The share of errors that make or destroy a delimiter or an escape, and so shift the rest of a frame. */
const SHIFTING_SHARE = 1 / 64;
/** So many lost frames in a row are no single break. */
const LONG_RUN = 4;
/** The uplink's frames get the strength that loses no more than this share of short commands. */
const COMMAND = { bytes: 32, loss: 0.005 };

export interface FrameCosts {
  /** The bytes that a frame adds to its data. */
  overheadBytes: number;
  /** A frame occupies the sender at least as long as this many bytes do. */
  leastBytes: number;
  mostBytes: number;
  /** Whether the sender can make parity, and trains. */
  parity: boolean;
  trains?: boolean;
}

interface Format {
  strength: number;
  size: number;
  /** The share of such frames that arrive, and the share of the line that is then data which arrives. */
  arrives: number;
  yield: number;
}

/** Events a byte. */
class Hazard {
  private quietBytes = 0;

  constructor(
    private readonly memory: number,
    public events: number,
    public bytes: number,
  ) {}

  get value(): number {
    return Math.min(0.2, this.events / this.bytes);
  }

  /** Keeps this share of the past, but enough to go by. */
  forget(keep: number): void {
    if (this.bytes < 1000) return;
    this.events *= keep;
    this.bytes *= keep;
  }

  add(events: number, bytes: number): void {
    const keep = Math.exp(-bytes / MEMORY_BYTES - events / this.memory);
    this.events = this.events * keep + events;
    this.bytes = this.bytes * keep + bytes;
    this.quietBytes = events > 0.1 ? 0 : this.quietBytes + bytes;
    // A quiet run many times as long as expected says that the cause has gone.
    if (this.quietBytes * this.value < 4 + Math.min(4, this.events / 2)) return;
    this.quietBytes = 0;
    this.events /= 3;
  }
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

/** The chance that errors leave a frame's borders as they were. A lost delimiter costs two frames. */
function staysFramed(size: number, rate: number): number {
  return Math.exp(-rate * (size * SHIFTING_SHARE + 2));
}

export class Damage {
  /** The bytes a frame that parity should mend; 0 is no parity. */
  strength = 0;
  /** Frames are to go in trains, since the sender has no time to make short ones singly. */
  trains = false;
  /** Parity has been asked for at some time, so frames may have it. */
  everProtected = false;
  private readonly errors = new Hazard(80, 0, 300);
  // The first guess is a middling radio.
  private readonly breaks = new Hazard(16, 1, 1200);
  /** Frames wait here in order until the cause of the lost ones is known. `run` were lost in a row before each. */
  private pending: { size: number; run: number; mended?: number }[] = [];
  private run = 0;
  /** Since the strength was last settled. */
  private changed = false;
  /** The length of the frames last chosen, and the share of them that is expected to be lost. */
  private frameBytes = 100;
  private frameLoss = 0.1;

  /** For the other direction. Radios are about as noisy in both. */
  get returnStrength(): number {
    const passes = (strength: number): boolean =>
      errorsAmong(COMMAND.bytes, this.errors.value, strengthFor(COMMAND.bytes, strength)).within >
      1 - COMMAND.loss;
    return this.strength && ([2, 4].find(passes) ?? Parity.MaxUplinkStrength);
  }

  /** A frame arrived, in which parity mended so many bytes. */
  takeFrame(size: number, mended: number): void {
    this.run = 0;
    this.pending.push({ size, run: 0, mended });
    if (this.pending.length === 1) this.settle(false);
  }

  /** A run of bytes was no frame. `vanishing`: bytes usually vanish on this path. */
  takeLost(size: number, vanishing: boolean): void {
    this.pending.push({ size, run: this.run++ });
    // A run that the estimate cannot explain says that the radio has changed.
    if (this.run >= LONG_RUN && this.frameLoss ** this.run < 0.002)
      for (const hazard of [this.errors, this.breaks]) hazard.forget(0.5);
    // When nothing gets through, no count of bytes does either.
    if (this.pending.length > (this.run > LONG_RUN ? LONG_RUN : 128)) this.settle(vanishing);
  }

  /** Whether any bytes vanished since the last call. */
  settle(vanished: boolean): void {
    for (const lost of this.pending.splice(0)) {
      this.changed = true;
      if (lost.mended !== undefined) {
        this.errors.add(lost.mended, lost.size);
        this.breaks.add(0, lost.size);
        continue;
      }
      const size = Math.min(lost.size, this.frameBytes, Parity.BlockBytes);
      const rate = Math.min(0.2, (this.errors.events + (vanished ? 0 : 0.5)) / this.errors.bytes);
      const { within, beyond } = errorsAmong(size, rate, Math.min(size, strengthFor(size, this.strength)));
      const shifted = this.strength && within * (1 - staysFramed(size, rate));
      const broken = vanished
        ? 1
        : lost.run >= LONG_RUN
          ? 1e-12
          : -Math.expm1(-size * this.breaks.value) / 20;
      const all = 1 - within + shifted + broken;
      this.errors.add(((1 - within) * beyond + shifted * Math.max(1, size * rate)) / all, size);
      if (lost.run === 0 || lost.run >= LONG_RUN) this.breaks.add(broken / all, size / 4);
    }
  }

  /** Settles the strength, and returns the GDP bytes that a frame should carry. */
  choose(costs: FrameCosts): number {
    let best = this.plan(costs, costs.parity ? this.strength : 0);
    // Starting parity, or changing it, must be worth a report; and two errors are no pattern.
    let bar = best.yield * (best.strength ? 1.002 : 1.01);
    const most =
      costs.parity && this.changed && (this.strength || this.errors.events > 2.5) ? Parity.MaxStrength : -1;
    for (let strength = 0; strength <= most; strength++) {
      const plan = this.plan(costs, strength);
      if (plan.yield > bar) [best, bar] = [plan, plan.yield];
    }
    // A long train keeps a board from its line for longer, so it is only for a line that short ones cannot fill.
    const trainBytes = costs.leastBytes > 0.8 * Train.ShortBytes ? Train.LongBytes : Train.ShortBytes;
    const short = { ...costs, leastBytes: (costs.leastBytes * Train.FrameBytes) / trainBytes };
    const train = costs.trains && costs.mostBytes >= trainBytes && this.formatOf(short, 0, Train.FrameBytes);
    if (train && train.yield > best.yield * (this.trains ? 1 : 1.05)) best = train;
    this.trains = best === train;
    this.changed = false;
    this.strength = best.strength;
    this.everProtected ||= best.strength > 0;
    this.frameBytes = best.size + costs.overheadBytes + parityBytesOf(best.strength);
    this.frameLoss = 1 - best.arrives;
    return this.trains ? trainBytes : best.size;
  }

  /** The best size at this strength. */
  private plan(costs: FrameCosts, strength: number): Format {
    const overhead = costs.overheadBytes + parityBytesOf(strength);
    const hazard = Math.max(1e-9, this.breaks.value) + this.errors.value * (strength ? SHIFTING_SHARE : 1);
    const free = (Math.sqrt(overhead ** 2 + (4 * overhead) / hazard) - overhead) / 2;
    const wanted = Math.max(free, Math.min(costs.leastBytes - overhead + Unit.FrameBytes / 2, 1 / hazard));
    // A frame's timing sample and marker must fit in its block too.
    const block = strength
      ? Parity.BlockBytes + 1 - overhead - Layout.TimedBytes - Layout.MarkerBytes
      : Infinity;
    const steps = Math.floor(
      Math.min(wanted + Unit.FrameBytes / 2, costs.mostBytes, block) / Unit.FrameBytes,
    );
    return this.formatOf(costs, strength, Math.max(Limit.MinFrameBytes, steps * Unit.FrameBytes));
  }

  private formatOf(costs: FrameCosts, strength: number, size: number): Format {
    const errors = this.errors.value;
    const length = size + costs.overheadBytes + parityBytesOf(strength);
    const used = strengthFor(size + costs.overheadBytes, strength);
    const mended = errorsAmong(length, errors, used).within * (used ? staysFramed(length, errors) : 1);
    const arrives = mended * Math.exp(-this.breaks.value * length);
    return { strength, size, arrives, yield: (size * arrives) / Math.max(length, costs.leastBytes) };
  }
}
