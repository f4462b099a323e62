/** Small running measures. */

/** A share of some whole, in which the past counts for about `memory` of that whole. */
export class Share {
  private part = 0;
  private whole = 0;

  constructor(private readonly memory: number) {}

  /** Undefined before the first sample. */
  get value(): number | undefined {
    return this.whole > 0 ? Math.max(0, this.part / this.whole) : undefined;
  }

  /** The past now counts for no more than this much. */
  fade(whole: number): void {
    const keep = Math.min(1, whole / this.whole);
    this.part *= keep;
    this.whole *= keep;
  }

  add(part: number, whole: number): void {
    const keep = Math.exp(-whole / this.memory);
    this.part = this.part * keep + part;
    this.whole = this.whole * keep + whole;
  }

  clear(): void {
    this.part = this.whole = 0;
  }
}

const MEDIAN_SAMPLES = 5;

/** The median of the last few samples, so that one lost packet or one late timer changes nothing. */
export class Median {
  value: number | undefined;
  private samples: number[] = [];

  /** Of an even number of samples, the `higher` or the lower of the middle two is taken. */
  constructor(private readonly higher = false) {}

  add(sample: number): void {
    this.samples = [...this.samples.slice(1 - MEDIAN_SAMPLES), sample];
    this.value = this.samples.toSorted((a, b) => a - b)[(this.samples.length - Number(!this.higher)) >> 1];
  }

  clear(): void {
    this.value = undefined;
    this.samples = [];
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

  get lastMs(): number {
    return this.timesMs.at(-1) ?? -Infinity;
  }

  note(nowMs: number): void {
    if (nowMs !== this.lastMs) this.timesMs = [...this.timesMs.slice(1 - TIMES_KEPT), nowMs];
  }

  /** The mean gap between the last few times, or half the time since the last if that is longer. */
  periodMs(nowMs: number): number {
    if (this.timesMs.length < TIMES_KEPT) return Infinity;
    return Math.max((this.lastMs - this.timesMs[0]) / (TIMES_KEPT - 1), (nowMs - this.lastMs) / 2);
  }
}
