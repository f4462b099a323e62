/** Where each aircraft of a flight has been, and which of them the station had at any moment. */

import { BoundedMap, getOrAdd } from "../collections.js";
import type { Extracted } from "../position/extractor.js";
import type { Fix } from "../position/geo.js";
import { FixTrack } from "./fix-track.js";

const MAX_AIRCRAFT = 8;
const MAX_HOMES = 256;

export interface Position {
  /** The last known. */
  fix: Fix;
  /** The flight controller's own, or else the first fix. */
  home: Fix;
  /** The next fix is overdue this long after the last. */
  patienceMs: number;
  /** The aircraft has since said that it has no fix. */
  lost: boolean;
}

interface Whereabouts {
  track: FixTrack;
  homes: Fix[];
  noFixMs: number;
  present?: Fix;
}

export class PositionHistory {
  /** Grows with every fix, so that a map can tell when to ask again. */
  revision = 0;
  private readonly known = new BoundedMap<string, Whereabouts>(MAX_AIRCRAFT);

  /** `capacity` is the most fixes to hold of one aircraft. */
  constructor(private readonly capacity?: number) {}

  add(aircraft: string, found: Extracted): void {
    if (found.kind === "line") return;
    const its = getOrAdd(
      this.known,
      aircraft,
      (): Whereabouts => ({ track: new FixTrack(this.capacity), homes: [], noFixMs: -Infinity }),
    );
    if (found.kind === "no-fix") {
      its.noFixMs = Math.max(its.noFixMs, found.timeMs);
    } else if (found.kind === "present") {
      if (found.fix.timeMs > (its.present?.timeMs ?? -Infinity)) its.present = found.fix;
    } else if (found.kind === "fix") {
      its.track.add(found.fix);
      this.revision++;
    } else {
      const { timeMs, latitude, longitude } = found.fix;
      const before = its.homes.findLast((home) => home.timeMs <= timeMs);
      if (before?.latitude === latitude && before.longitude === longitude) return;
      its.homes = [...its.homes, found.fix].sort((a, b) => a.timeMs - b.timeMs).slice(-MAX_HOMES);
    }
  }

  /** For when another flight begins. */
  clear(): void {
    this.known.clear();
    this.revision++;
  }

  trackOf(aircraft: string): FixTrack | undefined {
    return this.known.get(aircraft)?.track;
  }

  /** Null before the first fix. */
  positionOf(aircraft: string, atMs = Infinity): Position | null {
    const its = this.known.get(aircraft);
    const tracked = its?.track.at(atMs);
    const fix = its?.present && its.present.timeMs > (tracked?.timeMs ?? -Infinity) ? its.present : tracked;
    if (!its || !fix) return null;
    return {
      fix,
      home: its.homes.findLast((home) => home.timeMs <= atMs) ?? its.track.first ?? fix,
      patienceMs: its.track.patienceMs(atMs),
      lost: its.noFixMs > fix.timeMs && its.noFixMs <= atMs,
    };
  }
}
