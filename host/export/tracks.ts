/** What GPX and KML share. Late fixes arrive out of order, so a track is gathered before it is written. */

import type { Catalog } from "../../shared/messages/catalog.js";
import { getOrAdd } from "../collections.js";
import { CatalogIndex } from "../entries/catalog-index.js";
import { hasTrueSpacing } from "../entries/entry.js";
import { FixTrack } from "../flight/fix-track.js";
import { Extractor } from "../position/extractor.js";
import type { Fix } from "../position/geo.js";
import type { Format } from "./format.js";

/** 96 MiB: eleven hours at 50 Hz. */
const MAX_FIXES = 2 ** 21;

export interface Tracks {
  tracks: { name: string; track: FixTrack }[];
  /** Each at the last fix before it, with its own time. */
  markers: { name: string; fix: Fix }[];
}

export function trackFormat(
  catalogs: readonly Catalog[],
  write: (tracks: Tracks) => Iterable<string>,
): Format {
  const extractor = new Extractor(new CatalogIndex(catalogs));
  const tracks = new Map<string, FixTrack>();
  const markers = new Map<number, { text: string; aircraft: string }>();
  let records = 0;

  const add = (name: string, fix: Fix): void => {
    if (++records > MAX_FIXES)
      throw new Error(`there are over ${MAX_FIXES} fixes; choose a part with --from and --to`);
    getOrAdd(tracks, name, () => new FixTrack(MAX_FIXES)).add(fix);
  };

  return {
    kinds: ["telemetry", "marker", "aircraft"],
    whenEmpty: 'holds no positions; give two fields the roles "latitude" and "longitude", and wait for a fix',
    encode(entry) {
      // A live map leaves out a boot that no station heard. Here it is a track of its own, whose name says so.
      const isUnheard = entry.kind === "telemetry" && entry.placed === false && hasTrueSpacing(entry);
      for (const found of extractor.take(isUnheard ? { ...entry, placed: undefined } : entry)) {
        if (found.kind === "fix")
          add(
            isUnheard ? `${extractor.aircraft || "Flight"} (time of day unknown)` : extractor.aircraft,
            found.fix,
          );
      }
      if (entry.kind === "marker")
        markers.set(entry.sampleMs, { text: entry.text, aircraft: extractor.aircraft });
      return [];
    },
    finish() {
      const placed = [...markers]
        .sort(([a], [b]) => a - b)
        .flatMap(([timeMs, { text, aircraft }], at) => {
          const track = tracks.get(aircraft);
          const fix = track?.at(timeMs) ?? track?.first;
          return fix ? { name: text || `Marker ${at + 1}`, fix: { ...fix, timeMs } } : [];
        });
      const named = [...tracks].map(([name, track]) => ({ name: name || "Flight", track }));
      return { records: records + placed.length, pieces: write({ tracks: named, markers: placed }) };
    },
  };
}

/** Never with an exponent, which XML's decimals do not allow. */
export function decimal(value: number, places: number): string {
  return Math.abs(value) < 1e15 ? value.toFixed(places) : "0";
}

export function isoTime({ timeMs }: Fix): string {
  return new Date(Math.round(timeMs)).toISOString();
}
