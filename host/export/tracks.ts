/** What GPX and KML share. Late fixes arrive out of order, so a track is gathered before it is written. */

import type { Catalog } from "../../shared/messages/catalog.js";
import { getOrAdd } from "../collections.js";
import { CatalogIndex } from "../entries/catalog-index.js";
import { hasTrueSpacing } from "../entries/entry.js";
import { FixTrack } from "../flight/fix-track.js";
import { markup } from "../markup.js";
import { Extractor } from "../position/extractor.js";
import type { Fix } from "../position/geo.js";
import type { Format } from "./format.js";

/** 96 MiB: eleven hours at 50 Hz. */
const MAX_FIXES = 2 ** 21;
const UNNAMED = "Flight";

export interface Tracks {
  /** By their aircraft's name, which may be empty. */
  tracks: Map<string, FixTrack>;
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

  return {
    kinds: ["telemetry", "marker", "aircraft"],
    whenEmpty: 'holds no positions; give two fields the roles "latitude" and "longitude", and wait for a fix',
    encode(entry) {
      // A live map leaves out a boot that no station heard. Here it is a track of its own, whose name says so.
      const isUnheard = entry.kind === "telemetry" && entry.placed === false && hasTrueSpacing(entry);
      for (const found of extractor.take(isUnheard ? { ...entry, placed: undefined } : entry)) {
        if (found.kind !== "fix") continue;
        if (++records > MAX_FIXES)
          throw new Error(`there are over ${MAX_FIXES} fixes; choose a part with --from and --to`);
        const name = isUnheard
          ? `${extractor.aircraft || UNNAMED} (time of day unknown)`
          : extractor.aircraft;
        getOrAdd(tracks, name, () => new FixTrack(MAX_FIXES)).add(found.fix);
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
      return { records: records + placed.length, items: write({ tracks, markers: placed }) };
    },
  };
}

/** Never with an exponent, which XML's decimals do not allow. */
export function decimal(value: number, places: number): string {
  return Math.abs(value) < 1e15 ? value.toFixed(places) : "0";
}

export function nameTag(text: string): string {
  return markup`<name>${text || UNNAMED}</name>`.source;
}

export function isoTime({ timeMs }: Fix): string {
  return new Date(Math.round(timeMs)).toISOString();
}
