/** Which boots are one aircraft's, and which stations hear them. It is how two aircraft of one name are told apart. */

import { BoundedMap } from "../collections.js";
import { SILENT_AFTER_MS } from "./merger.js";
import type { Origin } from "./published.js";

const MAX_BOOTS = 256;
const MAX_RUNS = 32;
/** After a reboot, a station on a slow radio may take the old boot's link for up this long. */
const OVERLAP_MS = 30_000;

export class Boots {
  /** The stream of the current one. */
  current: number | undefined;
  private currentSinceMs = -Infinity;
  private readonly streams = new BoundedMap<number, true>(MAX_BOOTS);
  /** By the run of a station. */
  private readonly hearers = new BoundedMap<string | undefined, { stream: number; atMs: number }>(MAX_RUNS);

  has(stream: number): boolean {
    return this.streams.has(stream);
  }

  /** True if it is new, and so the current one. */
  add(stream: number, nowMs: number): boolean {
    if (this.has(stream)) return false;
    this.streams.set(stream, true);
    [this.current, this.currentSinceMs] = [stream, nowMs];
    return true;
  }

  /** Takes the origin of each message that is news. `isUp` is for a status that says that the link is. */
  hear({ run, stream }: Origin, isUp: boolean, nowMs: number): void {
    if (stream === undefined) return;
    if (isUp && stream !== this.current && nowMs - this.currentSinceMs > OVERLAP_MS) {
      // What passed for a reboot is another aircraft, since this one flies on.
      this.streams.delete(this.current as number);
      [this.current, this.currentSinceMs] = [stream, nowMs];
    }
    this.hearers.set(run, { stream, atMs: nowMs });
  }

  forget(run: string | undefined): void {
    this.hearers.delete(run);
  }

  /** Whether that run of a station was last with the current boot, so that its next one is a reboot. */
  isHeardBy(run: string | undefined): boolean {
    return this.current !== undefined && this.hearers.get(run)?.stream === this.current;
  }

  isHeard(nowMs: number): boolean {
    return [...this.hearers.values()].some(({ atMs }) => nowMs - atMs < SILENT_AFTER_MS);
  }
}

/** Of the aircraft that have a message's name, the one that it is from. Undefined if it is from a further one. */
export function senderOf<Aircraft extends { boots: Boots; station?: string }>(
  namesakes: readonly Aircraft[],
  { station, run, stream, isFresh }: Origin,
  nowMs: number,
): Aircraft | undefined {
  if (stream === undefined) return namesakes[0];
  const known =
    namesakes.find(({ boots }) => boots.has(stream)) ?? namesakes.find(({ boots }) => boots.isHeardBy(run));
  const free = isFresh ? namesakes.filter(({ boots }) => !boots.isHeard(nowMs)) : namesakes;
  return known ?? free.find((each) => each.station === station) ?? free[0];
}
