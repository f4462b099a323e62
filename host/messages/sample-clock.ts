/**
 * Places sample times on the wall clock. A board's clock may run 15% off, which is 90 s over a ten-minute
 * outage, so times are interpolated between moments at which both clocks were read.
 */

import type { ClockAnchor } from "./events.js";

const ANCHOR_SPACING_MS = 10_000;
const MAX_ANCHORS = 256;
const MAX_STREAMS = 16;
/** Over less than this, the error of the readings is greater than the drift. */
const MIN_RATE_SPAN_MS = 2000;
/** A rate is carried back over at most so many times the span that it was measured on, as its error grows as much. */
const MAX_REACH = 15;
const READING_ERROR_MS = 30;
/** How far the two clocks' rates may differ, and how far a measured rate may wander. */
const MAX_DRIFT = 0.2;
const MAX_WANDER = 0.05;
/** A reading that is off by this much more than those explain follows a clock that was set. */
const STEP_MS = 1500;

interface Track {
  /** Oldest first. */
  anchors: ClockAnchor[];
  latest: ClockAnchor;
  lastPlacedMs: number;
}

/** From one reading of the aircraft's 32-bit clock to another, across its wrap. */
export function between(fromMs: number, toMs: number): number {
  const difference = toMs - fromMs;
  return difference - Math.round(difference / 2 ** 32) * 2 ** 32;
}

export class SampleClock {
  readonly #tracks = new Map<number, Track>();
  readonly #observed = new Set<number>();

  constructor(anchors: readonly ClockAnchor[] = []) {
    for (const anchor of anchors) this.#add(anchor, (track) => [track]);
  }

  /** Takes a reading of both clocks. Returns true if it is one to store. */
  observe(anchor: ClockAnchor): boolean {
    this.#observed.add(anchor.stream);
    if (this.#observed.size > MAX_STREAMS)
      this.#observed.delete(this.#observed.values().next().value as number);
    return this.#add(anchor, () => this.#tracks.values());
  }

  /** `stepped` gives the tracks that a step of the wall clock, found in this anchor's track, has put off. */
  #add(anchor: ClockAnchor, stepped: (track: Track) => Iterable<Track>): boolean {
    const track = this.#tracks.get(anchor.stream);
    if (!track) {
      const [oldest] = this.#tracks.keys();
      if (this.#tracks.size === MAX_STREAMS) this.#tracks.delete(oldest);
      this.#tracks.set(anchor.stream, { anchors: [anchor], latest: anchor, lastPlacedMs: -Infinity });
      return true;
    }
    const stepMs = stepOf(track, anchor);
    if (stepMs) for (const each of stepped(track)) shift(each, stepMs);
    track.latest = anchor;
    const last = track.anchors[track.anchors.length - 1];
    if (!stepMs && between(last.aircraftMs, anchor.aircraftMs) < ANCHOR_SPACING_MS) return false;
    if (track.anchors.length === MAX_ANCHORS) track.anchors = track.anchors.filter((_, at) => at % 2 === 0);
    track.anchors.push(anchor);
    return true;
  }

  /** Whether this run has read that boot's clock itself. Stored anchors may be from a wall clock that was wrong. */
  knows(stream: number): boolean {
    return this.#observed.has(stream);
  }

  /** False while a reading lies so far before the first that was seen that it needs a rate, not yet measured. */
  reaches(stream: number, aircraftMs: number): boolean {
    const track = this.#tracks.get(stream);
    if (!track) return false;
    const firstMs = track.anchors[0].aircraftMs;
    const reachMs = hasRate(track) ? MAX_REACH * between(firstMs, track.latest.aircraftMs) : MIN_RATE_SPAN_MS;
    return between(aircraftMs, firstMs) < reachMs;
  }

  /** The wall time of a reading of the aircraft's clock, if that boot's clock was ever seen. */
  place(stream: number, aircraftMs: number): number | undefined {
    const track = this.#tracks.get(stream);
    if (!track) return undefined;
    const { anchors, latest } = track;
    const index = anchors.findLastIndex((anchor) => between(anchor.aircraftMs, aircraftMs) >= 0);
    const before = anchors[index];
    const after = anchors[index + 1] ?? latest;
    if (!before || between(after.aircraftMs, aircraftMs) >= 0) {
      return after.wallMs + between(after.aircraftMs, aircraftMs) * rateOf(track);
    }
    const share = between(before.aircraftMs, aircraftMs) / between(before.aircraftMs, after.aircraftMs);
    return before.wallMs + share * (after.wallMs - before.wallMs);
  }

  /** As `place`, for samples in the order of their taking: a better estimate never turns time back. */
  placeNext(stream: number, aircraftMs: number): number | undefined {
    const track = this.#tracks.get(stream);
    if (!track) return undefined;
    track.lastPlacedMs = Math.max(track.lastPlacedMs, this.place(stream, aircraftMs) as number);
    return track.lastPlacedMs;
  }
}

function shift(track: Track, stepMs: number): void {
  const shifted = (anchor: ClockAnchor): ClockAnchor => ({ ...anchor, wallMs: anchor.wallMs + stepMs });
  track.anchors = track.anchors.map(shifted);
  track.latest = shifted(track.latest);
  track.lastPlacedMs += stepMs;
}

function hasRate({ anchors: [first], latest }: Track): boolean {
  return between(first.aircraftMs, latest.aircraftMs) >= MIN_RATE_SPAN_MS;
}

/** Wall milliseconds to one of the aircraft's. */
function rateOf(track: Track): number {
  const spanMs = between(track.anchors[0].aircraftMs, track.latest.aircraftMs);
  const driftMs = track.latest.wallMs - track.anchors[0].wallMs - spanMs;
  const isDrift = Math.abs(driftMs) > READING_ERROR_MS && Math.abs(driftMs) <= MAX_DRIFT * spanMs;
  return hasRate(track) && isDrift ? 1 + driftMs / spanMs : 1;
}

/** By how much the wall clock was set between a track's latest reading and this one, or 0. */
function stepOf(track: Track, anchor: ClockAnchor): number {
  const elapsedMs = between(track.latest.aircraftMs, anchor.aircraftMs);
  const stepMs = anchor.wallMs - track.latest.wallMs - elapsedMs * rateOf(track);
  const isMeasured = between(track.anchors[0].aircraftMs, track.latest.aircraftMs) >= ANCHOR_SPACING_MS;
  return Math.abs(stepMs) > STEP_MS + Math.abs(elapsedMs) * (isMeasured ? MAX_WANDER : MAX_DRIFT)
    ? stepMs
    : 0;
}
