/**
 * How the aircraft's clock runs against the ground's, from round trips alone.
 *
 * Nothing arrives before it is sent. So the aircraft's clock is a line that passes below every reading at which
 * one of our frames arrived, and above every reading at which one of its own left; and the room between the two is
 * at least the link's least round trip. The method is that of Moon, Skelly and Towsley (1999), in both directions.
 *
 * - The rate changes only when it leaves less room than that. Queues, jitter and held frames only add room, so
 *   none of them is taken for drift.
 * - Until the trips pin the rate down, each moment without a quick one adds to the doubt.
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
/** The factors hold for so many trips near the quickest, and then shrink to the least. */
const STEADY = { trips: 6, leastFactor: 1.5 };
/** After so many trips, a link whose every trip is uneven is taken for what it seems, so that WDP can flow. */
const OLD = { trips: 40, doubtMs: 250, rateTrips: 100 };
/** A rate this far off is allowed for in any case, by forgetting the least delay. */
const TOLERATED_RATE = 0.02;
/** Less than this beyond that is no reason to stop WDP when the trips stop. */
const LEAST_EXCESS = 0.025;
const UNKNOWN = { slower: Infinity, faster: Infinity };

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
  private taken = 0;
  /** Trips near the quickest, one after the other, and when the last was over. */
  private steady = { count: 0, untilMs: -Infinity };
  /** How much slower and faster than is tolerated the aircraft's clock may yet be. */
  private excess = UNKNOWN;

  /** `lineMs` is what every trip spends crossing the UARTs. */
  constructor(
    first: RoundTrip,
    private readonly lineMs = 0,
  ) {
    this.add(first);
  }

  /** What every round trip surely takes. */
  get leastMs(): number {
    return this.quickestMs - this.doubtMs;
  }

  /** Whether the trips have pinned the rate down. */
  get pinned(): boolean {
    return this.excess.slower + this.excess.faster === 0;
  }

  /** What a trip spent on the way. */
  lengthOf({ sentMs, arrivedMs, heardAt, stamp }: RoundTrip): number {
    return arrivedMs - sentMs - (stamp - heardAt) / this.rate;
  }

  add(trip: RoundTrip): void {
    this.slowest = undefined;
    const rateBefore = this.rate;
    this.taken++;
    this.trips.push(trip);
    this.count(trip);
    this.rank([trip]);
    // Frames of different sizes take different times, which on a slow link shows as less room.
    const toleranceMs = 10 + this.quickestMs / 4;
    const neededMs = this.leastMs - toleranceMs;
    if (this.roomAt(this.rate) < neededMs) this.refit(neededMs);
    this.thin(Math.min(SPAN.mostMs, Math.max(SPAN.leastMs, SPAN.factor * (this.doubtMs + toleranceMs))));
    // The rate changes slowly, so what trips once showed of it outlasts them.
    const known = Math.abs(this.rate - rateBefore) < TOLERATED_RATE ? this.excess : UNKNOWN;
    this.excess = {
      slower: Math.min(known.slower, this.reach(SLOWEST_RATE, this.rate - TOLERATED_RATE, neededMs)),
      faster: Math.min(known.faster, this.reach(FASTEST_RATE, this.rate + TOLERATED_RATE, neededMs)),
    };
  }

  /** How far the aircraft's clock may have strayed that way, unnoticed, since the trips last held it. */
  strayMs(way: "slower" | "faster", nowMs: number): number {
    const excess = this.excess[way];
    if (excess === 0 || this.taken > OLD.rateTrips) return 0;
    const since = (trip: RoundTrip): number =>
      Math.max(0, this.lengthOf(trip) - this.quickestMs) + excess * (nowMs - trip.sentMs - this.quickestMs);
    return Math.min(...this.trips.map(since));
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

  /** How far the rate could go from `from` towards `bound`, and still leave room. */
  private reach(bound: number, from: number, neededMs: number): number {
    // A rate that leaves more room than the present one is never ruled out.
    const leastMs = Math.min(Math.max(neededMs, -ROUNDING_MS), this.roomAt(this.rate));
    const fits = (rate: number): boolean => this.roomAt(rate) >= leastMs;
    const beyond = (bound - from) * (from - this.rate) > 0;
    const excess = beyond && fits(from) ? Math.abs(nearest(bound, from, fits) - from) : 0;
    return excess < LEAST_EXCESS ? 0 : excess;
  }

  private count(trip: RoundTrip): void {
    const lengthMs = this.lengthOf(trip);
    const nearMs = (ms: number): number => 1.3 * ms + 20;
    if (nearMs(lengthMs) < this.quickestMs) this.steady.count = 0;
    if (lengthMs > nearMs(this.quickestMs) || trip.sentMs < this.steady.untilMs) return;
    this.steady = { count: this.steady.count + 1, untilMs: trip.sentMs + lengthMs };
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
    const share = Math.min(1, (STEADY.trips / this.steady.count) ** 2);
    const doubtBy = (lengthMs: number, at: number): number =>
      Math.max(STEADY.leastFactor, share * DOUBT_FACTORS[at + 1]) * (lengthMs - lengths[0] + ROUNDING_MS);
    const mostMs = Math.min(
      Math.max(0, lengths[0] - this.lineMs),
      this.taken > OLD.trips ? OLD.doubtMs : Infinity,
    );
    this.quickestMs = lengths[0];
    this.doubtMs = Math.min(mostMs, ...lengths.map(doubtBy));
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
