import type { Catalog } from "../../shared/messages/catalog.js";
import { carriesMavlink } from "../mavlink/frames.js";
import type { Fix } from "../position/geo.js";
import type { Format } from "./format.js";
import { decimal, isoTime, nameTag, type Tracks, trackFormat } from "./tracks.js";

/** An altitude that starts within this of zero is a height above the field. At the coast, both are the same. */
const NEAR_ZERO_METRES = 5;

/** KML 2.2: a placemark for each marker, and a timed track for each stretch between gaps. */
export function kmlFormat(catalogs: readonly Catalog[]): Format {
  const isAboveSea = catalogs.some(carriesMavlink);
  return trackFormat(catalogs, (tracks) => write(tracks, isAboveSea));
}

function* write({ tracks, markers }: Tracks, isAboveSea: boolean): Generator<string> {
  yield '<?xml version="1.0" encoding="UTF-8"?>\n';
  yield '<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"><Document>\n';
  yield '<Style id="track"><LineStyle><color>ff004fc9</color><width>3</width></LineStyle></Style>\n';
  for (const { name, fix } of markers) {
    const when = `<TimeStamp><when>${isoTime(fix)}</when></TimeStamp>`;
    yield `<Placemark>${nameTag(name)}${when}<Point><coordinates>${coordinates(fix, ",")}</coordinates></Point></Placemark>\n`;
  }
  for (const [name, track] of tracks) {
    const startsAtZero = !isAboveSea && Math.abs(track.first?.altitude ?? Infinity) <= NEAR_ZERO_METRES;
    for (const segment of track.segments()) {
      let [known, unknown] = [0, 0];
      for (const { altitude } of segment) altitude === undefined ? unknown++ : known++;
      const mode = unknown > known ? "clampToGround" : startsAtZero ? "relativeToGround" : "absolute";
      yield `<Placemark>${nameTag(name)}<styleUrl>#track</styleUrl><gx:Track><altitudeMode>${mode}</altitudeMode>\n`;
      for (const fix of segment) yield `<when>${isoTime(fix)}</when>\n`;
      for (const fix of segment) yield `<gx:coord>${coordinates(fix, " ")}</gx:coord>\n`;
      yield "</gx:Track></Placemark>\n";
    }
  }
  yield "</Document></kml>\n";
}

function coordinates({ latitude, longitude, altitude = 0 }: Fix, separator: string): string {
  return [decimal(longitude, 7), decimal(latitude, 7), decimal(altitude, 3)].join(separator);
}
