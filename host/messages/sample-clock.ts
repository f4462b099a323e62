/**
 * Places sample times on the wall clock. A board's clock may run 2% off, which is 12 s over a ten-minute
 * outage, so times are interpolated between moments at which both clocks were read.
 */

import type { ClockAnchor } from "./events.js";

const ANCHOR_SPACING_MS = 10_000;
const MAX_ANCHORS = 256;
const MAX_STREAMS = 16;
/** Over less than this, the error of the readings is greater than the drift. */
const MIN_RATE_SPAN_MS = 5000;
const MAX_DRIFT = 0.03;
/** A wall clock that moves this much against the monotonic one was set. */
const STEP_MS = 1000;

interface Track {
  /** Oldest first. */
  anchors: ClockAnchor[];
  latest: ClockAnchor;
  lastPlacedMs: number;
}

/** From one reading of the aircraft's 32-bit clock to another, across its wrap. */
function between(fromMs: number, toMs: number): number {
  const difference = toMs - fromMs;
  return difference - Math.round(difference / 2 ** 32) * 2 ** 32;
}

export class SampleClock {
  readonly #tracks = new Map<number, Track>();
  #wallLeadMs: number | undefined;

  constructor(anchors: readonly ClockAnchor[] = []) {
    for (const anchor of anchors) this.#add(anchor);
  }

  /** Takes a reading of both clocks. Returns true if it is one to store. */
  observe(anchor: ClockAnchor, nowMs: number): boolean {
    const stepMs = anchor.wallMs - nowMs - (this.#wallLeadMs ?? anchor.wallMs - nowMs);
    this.#wallLeadMs = anchor.wallMs - nowMs;
    if (Math.abs(stepMs) > STEP_MS) this.#shift(stepMs);
    return this.#add(anchor);
  }

  knows(stream: number): boolean {
    return this.#tracks.has(stream);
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

  #add(anchor: ClockAnchor): boolean {
    const track = this.#tracks.get(anchor.stream);
    if (!track) {
      const [oldest] = this.#tracks.keys();
      if (this.#tracks.size === MAX_STREAMS) this.#tracks.delete(oldest);
      this.#tracks.set(anchor.stream, { anchors: [anchor], latest: anchor, lastPlacedMs: -Infinity });
      return true;
    }
    track.latest = anchor;
    const last = track.anchors[track.anchors.length - 1];
    if (between(last.aircraftMs, anchor.aircraftMs) < ANCHOR_SPACING_MS) return false;
    if (track.anchors.length === MAX_ANCHORS) track.anchors = track.anchors.filter((_, at) => at % 2 === 0);
    track.anchors.push(anchor);
    return true;
  }

  #shift(stepMs: number): void {
    const shifted = (anchor: ClockAnchor): ClockAnchor => ({ ...anchor, wallMs: anchor.wallMs + stepMs });
    for (const track of this.#tracks.values()) {
      track.anchors = track.anchors.map(shifted);
      track.latest = shifted(track.latest);
      track.lastPlacedMs += stepMs;
    }
  }
}

/** Wall milliseconds to one of the aircraft's. */
function rateOf({ anchors: [first], latest }: Track): number {
  const spanMs = between(first.aircraftMs, latest.aircraftMs);
  const rate = (latest.wallMs - first.wallMs) / spanMs;
  return spanMs >= MIN_RATE_SPAN_MS && Math.abs(rate - 1) <= MAX_DRIFT ? rate : 1;
}
