/**
 * How the aircraft's clock runs against the ground's, from round trips alone.
 *
 * Nothing arrives before it is sent. So the aircraft's clock is a line that passes below every reading at which
 * one of our frames arrived, and above every reading at which one of its own left; and the room between the two is
 * at least the link's least round trip. The method is that of Moon, Skelly and Towsley (1999), in both directions.
 *
 * - The rate changes only when it leaves less room than that. Queues, jitter and held frames only add room, so
 *   none of them is taken for drift.
 * - When no rate leaves room, a clock has jumped or its rate has changed, and the older trips are forgotten.
 */

/** Either clock may be the one that is 15% off. */
export const SLOWEST_RATE = 0.84;
export const FASTEST_RATE = 1.19;
/** How far the rate may have moved from its mean over the trips, and how fast it may go on moving. */
const RATE_WANDER = { now: 0.025, perMs: 2e-6 };
/** Trips are kept for so many times the room's tolerance, which bounds the rate's error to a hundredth. */
const SPAN = { factor: 100, leastMs: 16_000, mostMs: 120_000, trips: 64 };
const ROUNDING_MS = 2;
/**
 * By the count of round trips: how many times the spread of the quickest few the least may still lie below them.
 */
const DOUBT_FACTORS = [Infinity, Infinity, 40, 15, 10, 8];

export interface RoundTrip {
  /** On the ground's clock: when a frame left, and when the aircraft's next arrived. */
  sentMs: number;
  arrivedMs: number;
  /** The aircraft's stamps: when the first arrived, and when the second left. */
  heardAt: number;
  stamp: number;
}

/** The value nearest to `from`, on the way to `to`, at which `holds`. It must hold at `to`. */
function nearest(from: number, to: number, holds: (value: number) => boolean): number {
  let [outside, inside] = [from, to];
  while (Math.abs(outside - inside) > 1e-4) {
    const middle = (outside + inside) / 2;
    if (holds(middle)) inside = middle;
    else outside = middle;
  }
  return inside;
}

export class ClockFit {
  /** The aircraft's milliseconds in one of the ground's. */
  rate = 1;
  /** The quickest round trip, and how much quicker the link's least may be. */
  quickestMs = Infinity;
  doubtMs = Infinity;
  private trips: RoundTrip[] = [];
  private quickest: RoundTrip[] = [];
  private slowest: number | undefined;

  constructor(first: RoundTrip) {
    this.add(first);
  }

  /** What every round trip surely takes. */
  get leastMs(): number {
    return this.quickestMs - this.doubtMs;
  }

  /** What a trip spent on the way. */
  lengthOf({ sentMs, arrivedMs, heardAt, stamp }: RoundTrip): number {
    return arrivedMs - sentMs - (stamp - heardAt) / this.rate;
  }

  add(trip: RoundTrip): void {
    this.slowest = undefined;
    this.trips.push(trip);
    this.rank([trip]);
    // Frames of different sizes take different times, which on a slow link shows as less room.
    const toleranceMs = 10 + this.quickestMs / 4;
    const neededMs = this.leastMs - toleranceMs;
    if (this.roomAt(this.rate) < neededMs) this.refit(neededMs);
    this.thin(Math.min(SPAN.mostMs, Math.max(SPAN.leastMs, SPAN.factor * (this.doubtMs + toleranceMs))));
  }

  /** A rate that the aircraft's clock surely has. */
  leastRate(nowMs: number): number {
    const fits = (rate: number): boolean => this.roomAt(rate) >= -ROUNDING_MS;
    this.slowest ??= nearest(SLOWEST_RATE, this.roomiestRate(), fits);
    const ageMs = nowMs - this.trips[this.trips.length - 1].arrivedMs;
    return Math.max(SLOWEST_RATE, this.slowest - RATE_WANDER.now - RATE_WANDER.perMs * ageMs);
  }

  /** The aircraft's stamp now: the best estimate, and one that it has surely reached. */
  stampAt(nowMs: number): { best: number; earliest: number } {
    const { trips, rate } = this;
    const reached = (at: number): number =>
      Math.max(...trips.map(({ stamp, arrivedMs }) => stamp + (nowMs - arrivedMs) * at));
    const latest = Math.min(...trips.map(({ heardAt, sentMs }) => heardAt + (nowMs - sentMs) * rate));
    const earliest = reached(this.leastRate(nowMs)) - ROUNDING_MS;
    return { best: Math.max(earliest, (reached(rate) + latest) / 2), earliest };
  }

  /** Of trips that were on the way at once only the quickest counts, as one spell of delay would pass for a steady link. */
  private rank(trips: readonly RoundTrip[]): void {
    const sorted = [...this.quickest, ...trips].sort((a, b) => this.lengthOf(a) - this.lengthOf(b));
    const apartMs = Math.max(1, this.lengthOf(sorted[0]));
    this.quickest = [];
    for (const trip of sorted) {
      const isApart = this.quickest.every(({ sentMs }) => Math.abs(sentMs - trip.sentMs) >= apartMs);
      if (isApart && this.quickest.length < DOUBT_FACTORS.length - 1) this.quickest.push(trip);
    }
    const lengths = this.quickest.map((trip) => Math.max(0, this.lengthOf(trip)));
    const spreadMs = lengths[lengths.length - 1] - lengths[0] + ROUNDING_MS;
    this.quickestMs = lengths[0];
    this.doubtMs = Math.min(lengths[0], DOUBT_FACTORS[lengths.length] * spreadMs);
  }

  /** In the aircraft's milliseconds. As a function of the rate it rises to one peak. */
  private gapAt(rate: number): number {
    const fromMs = this.trips[0].sentMs;
    let [above, below] = [Infinity, -Infinity];
    for (const { sentMs, arrivedMs, heardAt, stamp } of this.trips) {
      above = Math.min(above, heardAt - rate * (sentMs - fromMs));
      below = Math.max(below, stamp - rate * (arrivedMs - fromMs));
    }
    return above - below;
  }

  private roomAt(rate: number): number {
    return this.gapAt(rate) / rate;
  }

  private roomiestRate(): number {
    return nearest(SLOWEST_RATE, FASTEST_RATE, (rate) => this.gapAt(rate + 1e-5) <= this.gapAt(rate));
  }

  private refit(neededMs: number): void {
    for (; this.trips.length > 1; this.trips = this.trips.slice(this.trips.length >> 1)) {
      if (this.roomAt(this.rate) >= neededMs) return;
      const roomiest = this.roomiestRate();
      if (this.roomAt(roomiest) < neededMs) continue;
      const wantedMs = Math.min(this.roomAt(roomiest), this.quickestMs) - ROUNDING_MS;
      this.rate = nearest(this.rate, roomiest, (rate) => this.roomAt(rate) >= wantedMs);
      this.rank(this.trips);
      return;
    }
  }

  private thin(spanMs: number): void {
    const { trips } = this;
    const [last, before, earlier] = [1, 2, 3].map((back) => trips[trips.length - back]);
    if (earlier && last.arrivedMs - earlier.arrivedMs < spanMs / SPAN.trips)
      trips.splice(this.lengthOf(last) <= this.lengthOf(before) ? -2 : -1, 1);
    while (trips.length > 2 && last.arrivedMs - trips[1].arrivedMs > spanMs) trips.shift();
  }
}
