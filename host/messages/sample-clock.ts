/**
 * Places sample times on the wall clock. A board's clock may run 15% off, which is 90 s over a ten-minute
 * outage, so times are interpolated between moments at which both clocks were read.
 */

import { BoundedMap } from "../collections.js";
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

interface BootClock {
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
  readonly #boots = new BoundedMap<number, BootClock>(MAX_STREAMS);
  readonly #observed = new BoundedMap<number, true>(MAX_STREAMS);

  constructor(anchors: readonly ClockAnchor[] = []) {
    for (const anchor of anchors) this.#add(anchor, (boot) => [boot]);
  }

  /** Takes a reading of both clocks. Returns true if it is one to store. */
  observe(anchor: ClockAnchor): boolean {
    this.#observed.set(anchor.stream, true);
    return this.#add(anchor, () => this.#boots.values());
  }

  /** `stepped` gives the boots that a step of the wall clock, found at this anchor's boot, has put off. */
  #add(anchor: ClockAnchor, stepped: (boot: BootClock) => Iterable<BootClock>): boolean {
    const boot = this.#boots.get(anchor.stream);
    if (!boot) {
      this.#boots.set(anchor.stream, { anchors: [anchor], latest: anchor, lastPlacedMs: -Infinity });
      return true;
    }
    const stepMs = stepOf(boot, anchor);
    if (stepMs) for (const each of stepped(boot)) shift(each, stepMs);
    boot.latest = anchor;
    const last = boot.anchors[boot.anchors.length - 1];
    if (!stepMs && between(last.aircraftMs, anchor.aircraftMs) < ANCHOR_SPACING_MS) return false;
    if (boot.anchors.length === MAX_ANCHORS) boot.anchors = boot.anchors.filter((_, at) => at % 2 === 0);
    boot.anchors.push(anchor);
    return true;
  }

  /** Whether this run has read that boot's clock itself. Stored anchors may be from a wall clock that was wrong. */
  knows(stream: number): boolean {
    return this.#observed.has(stream);
  }

  /** False while a reading lies so far before the first that was seen that it needs a rate, not yet measured. */
  reaches(stream: number, aircraftMs: number): boolean {
    const boot = this.#boots.get(stream);
    if (!boot) return false;
    const firstMs = boot.anchors[0].aircraftMs;
    const reachMs = hasRate(boot) ? MAX_REACH * between(firstMs, boot.latest.aircraftMs) : MIN_RATE_SPAN_MS;
    return between(aircraftMs, firstMs) < reachMs;
  }

  /** The wall time of a reading of the aircraft's clock, if that boot's clock was ever seen. */
  place(stream: number, aircraftMs: number): number | undefined {
    const boot = this.#boots.get(stream);
    if (!boot) return undefined;
    const { anchors, latest } = boot;
    const index = anchors.findLastIndex((anchor) => between(anchor.aircraftMs, aircraftMs) >= 0);
    const before = anchors[index];
    const after = anchors[index + 1] ?? latest;
    if (!before || between(after.aircraftMs, aircraftMs) >= 0) {
      return after.wallMs + between(after.aircraftMs, aircraftMs) * rateOf(boot);
    }
    const share = between(before.aircraftMs, aircraftMs) / between(before.aircraftMs, after.aircraftMs);
    return before.wallMs + share * (after.wallMs - before.wallMs);
  }

  /** As `place`, for samples in the order of their taking: a better estimate never turns time back. */
  placeNext(stream: number, aircraftMs: number): number | undefined {
    const boot = this.#boots.get(stream);
    if (!boot) return undefined;
    boot.lastPlacedMs = Math.max(boot.lastPlacedMs, this.place(stream, aircraftMs) as number);
    return boot.lastPlacedMs;
  }
}

function shift(boot: BootClock, stepMs: number): void {
  const shifted = (anchor: ClockAnchor): ClockAnchor => ({ ...anchor, wallMs: anchor.wallMs + stepMs });
  boot.anchors = boot.anchors.map(shifted);
  boot.latest = shifted(boot.latest);
  boot.lastPlacedMs += stepMs;
}

function hasRate({ anchors: [first], latest }: BootClock): boolean {
  return between(first.aircraftMs, latest.aircraftMs) >= MIN_RATE_SPAN_MS;
}

/** Wall milliseconds to one of the aircraft's. */
function rateOf(boot: BootClock): number {
  const spanMs = between(boot.anchors[0].aircraftMs, boot.latest.aircraftMs);
  const driftMs = boot.latest.wallMs - boot.anchors[0].wallMs - spanMs;
  const isDrift = Math.abs(driftMs) > READING_ERROR_MS && Math.abs(driftMs) <= MAX_DRIFT * spanMs;
  return hasRate(boot) && isDrift ? 1 + driftMs / spanMs : 1;
}

/** By how much the wall clock was set between a boot's latest reading and this one, or 0. */
function stepOf(boot: BootClock, anchor: ClockAnchor): number {
  const elapsedMs = between(boot.latest.aircraftMs, anchor.aircraftMs);
  const stepMs = anchor.wallMs - boot.latest.wallMs - elapsedMs * rateOf(boot);
  const isMeasured = between(boot.anchors[0].aircraftMs, boot.latest.aircraftMs) >= ANCHOR_SPACING_MS;
  return Math.abs(stepMs) > STEP_MS + Math.abs(elapsedMs) * (isMeasured ? MAX_WANDER : MAX_DRIFT)
    ? stepMs
    : 0;
}
