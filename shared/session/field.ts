/**
 * Which aircraft a station or a listener is for, and which others it hears.
 *
 * - Once it has had an aircraft, it accepts only that name, until the operator switches.
 * - A greeting in that very name is another aircraft's only if ours has been heard after it.
 */

import type { LinkProblem, OtherAircraft } from "../types.js";
import { nameFromWire } from "./name.js";

/** Several of an idle aircraft's hellos, or of a slow radio's beacons. */
export const NEIGHBOUR_MEMORY_MS = 30_000;
const MAX_NEIGHBOURS = 8;

/** What a greeting says of its sender. Names are as on the wire. */
export interface Sighting {
  name: string;
  liveStream: number;
  /** It has a station. */
  taken: boolean;
  /** Why it cannot be had, even if it is the one wanted. */
  problem?: LinkProblem;
}

interface Neighbour extends Sighting {
  firstMs: number;
  heardMs: number;
}

export class Field {
  /** The aircraft of the present or the last session. */
  own: Pick<Sighting, "name" | "liveStream"> | undefined;
  /** The one that the operator has switched away from, without naming another. */
  private left: Field["own"];
  private neighbours: Neighbour[] = [];

  /** `wanted` is "" for an aircraft without a name, and undefined for any. */
  constructor(public wanted: string | undefined) {}

  accepts({ name, liveStream }: Pick<Sighting, "name" | "liveStream">): boolean {
    if (this.wanted !== undefined) return name === this.wanted;
    return name !== this.left?.name || (name === "" && liveStream !== this.left.liveStream);
  }

  /** A greeting has come that is no part of our session. */
  note(sighting: Sighting, nowMs: number): void {
    const recent = this.recent(nowMs);
    const before = recent.find(({ name }) => name === sighting.name);
    this.neighbours = [
      ...recent.filter((neighbour) => neighbour !== before).slice(1 - MAX_NEIGHBOURS),
      { ...sighting, firstMs: before?.firstMs ?? nowMs, heardMs: nowMs },
    ];
  }

  settle(name: string, liveStream: number): void {
    this.own = { name, liveStream };
    this.wanted = name;
    this.neighbours = this.neighbours.filter((neighbour) => neighbour.name !== name);
  }

  switchTo(wanted: string | undefined): void {
    this.left = this.own ?? this.left;
    this.own = undefined;
    this.wanted = wanted;
  }

  /** Whether another aircraft goes by our own's name. Ours was last heard at `ownMs`. */
  hasTwin(ownMs: number, nowMs: number): boolean {
    return this.recent(nowMs).some(
      ({ name, firstMs, problem }) => name === this.own?.name && firstMs < ownMs && !isUntrusted(problem),
    );
  }

  others(ownMs: number, nowMs: number): OtherAircraft[] {
    return this.recent(nowMs)
      .filter((neighbour) => !this.accepts(neighbour) || (this.own && neighbour.firstMs < ownMs))
      .map(({ name, heardMs, taken, problem }) => ({
        name: nameFromWire(name),
        silentMs: nowMs - heardMs,
        taken,
        problem: isUntrusted(problem) ? problem : undefined,
      }));
  }

  /** What the greetings since `ownMs` say of why there is no link. */
  problem(ownMs: number, nowMs: number): LinkProblem | undefined {
    const heard = this.recent(nowMs).filter(({ heardMs }) => heardMs > ownMs);
    // An aircraft of an unknown version does not say its name.
    const wanted = heard.findLast(
      (neighbour) => this.accepts(neighbour) || neighbour.problem === "version-mismatch",
    );
    if (wanted) return wanted.problem;
    return heard.length > 0 ? "other-aircraft" : undefined;
  }

  private recent(nowMs: number): Neighbour[] {
    return this.neighbours.filter(({ heardMs }) => nowMs - heardMs < NEIGHBOUR_MEMORY_MS);
  }
}

function isUntrusted(problem: LinkProblem | undefined): problem is NonNullable<OtherAircraft["problem"]> {
  return problem?.endsWith("-mismatch") ?? false;
}
