import type { Catalog } from "../../shared/messages/catalog.js";
import type { Fix } from "../position/geo.js";
import type { Format } from "./format.js";
import { decimal, isoTime, nameTag, type Tracks, trackFormat } from "./tracks.js";

/** GPX 1.1: a waypoint for each marker, and a track for each aircraft with a new segment after each gap. */
export function gpxFormat(catalogs: readonly Catalog[]): Format {
  return trackFormat(catalogs, write);
}

function* write({ tracks, markers }: Tracks): Generator<string> {
  yield '<?xml version="1.0" encoding="UTF-8"?>\n';
  yield '<gpx version="1.1" creator="Kiteline" xmlns="http://www.topografix.com/GPX/1/1">\n';
  for (const { name, fix } of markers) yield point("wpt", fix, nameTag(name));
  for (const [name, track] of tracks) {
    yield `<trk>${nameTag(name)}\n`;
    for (const segment of track.segments()) {
      yield "<trkseg>\n";
      for (const fix of segment) yield point("trkpt", fix);
      yield "</trkseg>\n";
    }
    yield "</trk>\n";
  }
  yield "</gpx>\n";
}

function point(tag: string, fix: Fix, more = ""): string {
  // GPX has -180, and no 180.
  const longitude = decimal(fix.longitude, 7).replace(/^180/, "-180");
  const elevation = fix.altitude === undefined ? "" : `<ele>${decimal(fix.altitude, 3)}</ele>`;
  return `<${tag} lat="${decimal(fix.latitude, 7)}" lon="${longitude}">${elevation}<time>${isoTime(fix)}</time>${more}</${tag}>\n`;
}
