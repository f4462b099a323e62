import { common, MavLinkProtocolV1, MavLinkProtocolV2, standard } from "node-mavlink";
import { describe, expect, it } from "vitest";
import { CatalogIndex } from "../../../host/entries/catalog-index.js";
import { Extractor } from "../../../host/position/extractor.js";
import { bearingText, course } from "../../../host/position/geo.js";
import { BRIDGE, bridged, fixAt, SURVEY } from "../../support/survey-flight.js";
import { catalogOf, START_MS, sample } from "../../support/synthetic-flight.js";

const extractor = (...catalogs) => new Extractor(new CatalogIndex(catalogs));

/** Written by another MAVLink library. */
function frame(Message, values, { system = 1, Protocol = MavLinkProtocolV2 } = {}) {
  return new Protocol(system, 1).serialize(Object.assign(new Message(), values), 0);
}
const GlobalPositionInt = common.GlobalPositionInt ?? standard.GlobalPositionInt;
const PLACE = { lat: -353623165, lon: 1491657300, alt: 589_830 };
const FIX = { latitude: -35.3623165, longitude: 149.16573, altitude: 589.83 };
const estimate = (values = {}, options = {}) => frame(GlobalPositionInt, { ...PLACE, ...values }, options);
const raw = (fixType) => frame(common.GpsRawInt, { ...PLACE, fixType, cog: 0xffff });

describe("positions in typed fields", () => {
  it.each([
    [0, 0],
    [null, 8],
    [47, null],
    [91, 8],
    [47, 400],
  ])("%s, %s is no fix", (lat, lon) => {
    expect(extractor(SURVEY).take(fixAt(0, lat, lon))).toEqual([{ kind: "no-fix", timeMs: START_MS }]);
  });

  it.each([
    [0, 8, 8],
    [51.4779, 0, 0],
    [-17, 190, -170],
  ])("%s, %s is one", (latitude, lon, longitude) => {
    expect(extractor(SURVEY).take(fixAt(0, latitude, lon))).toEqual([
      { kind: "fix", fix: { timeMs: START_MS, latitude, longitude, altitude: 488.5, heading: 90 } },
    ]);
  });

  it("converts units, and takes altitude and heading from another message while that is recent", () => {
    const field = (role, unit) => ({ type: "f64", role, unit });
    const catalog = catalogOf({
      gps: { kind: "live", fields: { a: field("latitude", "rad"), b: field("longitude", "rad") } },
      air: { kind: "telemetry", fields: { up: field("altitude", "ft"), yaw: field("heading", "rad") } },
    });
    const found = extractor(catalog);
    const fixOf = (atMs) =>
      found.take(sample(catalog, "gps", { a: Math.PI / 4, b: -Math.PI / 2 }, atMs))[0].fix;
    expect(found.take(sample(catalog, "air", { up: 1000, yaw: -Math.PI / 2 }, 0))).toEqual([]);
    expect(fixOf(100)).toMatchObject({ latitude: 45, longitude: -90, altitude: 304.8, heading: 270 });
    expect(fixOf(6000)).toMatchObject({ latitude: 45, altitude: undefined, heading: undefined });
  });

  it("leaves out a position whose time is unknown", () => {
    expect(extractor(SURVEY).take({ ...fixAt(0, 47, 8), placed: false })).toEqual([]);
  });
});

describe("positions in MAVLink frames", () => {
  it.each([MavLinkProtocolV1, MavLinkProtocolV2])(
    "reads either version, with its last zeros left off",
    (Protocol) => {
      const found = extractor(BRIDGE).take(bridged(0, estimate({ hdg: 0 }, { Protocol })));
      expect(found).toEqual([{ kind: "fix", fix: { timeMs: START_MS, ...FIX, heading: 0 } }]);
    },
  );

  it("passes over a frame with any bit flipped", () => {
    const whole = estimate({ hdg: 9000 });
    for (let bit = 0; bit < whole.length * 8; bit++) {
      const damaged = Buffer.from(whole);
      damaged[bit >> 3] ^= 1 << (bit & 7);
      expect(extractor(BRIDGE).take(bridged(0, damaged))).toEqual([]);
    }
  });

  it("takes the receiver's own reading only while the autopilot has no estimate", () => {
    const found = extractor(BRIDGE);
    const kinds = (atMs, ...frames) => found.take(bridged(atMs, ...frames)).map(({ kind }) => kind);
    expect(kinds(0, raw(1))).toEqual(["no-fix"]);
    expect(kinds(100, raw(3), estimate({ lat: 0, lon: 0 }))).toEqual(["fix"]);
    expect(kinds(200, estimate(), raw(3), raw(1))).toEqual(["fix"]);
    expect(kinds(6000, raw(3))).toEqual(["fix"]);
  });

  it("stays with one vehicle, and finds its home and its texts", () => {
    const home = frame(common.HomePosition, {
      latitude: PLACE.lat,
      longitude: PLACE.lon,
      altitude: PLACE.alt,
      q: [1, 0, 0, 0],
    });
    const text = frame(common.StatusText, { severity: 4, text: "Low battery" });
    expect(
      extractor(BRIDGE).take(bridged(0, estimate(), estimate({ lat: 1e7 }, { system: 2 }), home, text)),
    ).toMatchObject([
      { kind: "fix", fix: FIX },
      { kind: "home", fix: FIX },
      { kind: "line", line: { level: "warning", text: "Low battery" } },
    ]);
  });
});

describe("the course between two places", () => {
  it.each([
    [[0, 0], [0, 90], 10_007_557, "090° E"],
    [[0, 179.5], [0, -179.5], 111_195, "090° E"],
    [[60, 10], [59, 10], 111_195, "180° S"],
    [[0, 0], [45, -90], 10_007_557, "315° NW"],
  ])("from %j to %j", (from, to, metres, bearing) => {
    const found = course({ latitude: from[0], longitude: from[1] }, { latitude: to[0], longitude: to[1] });
    expect([Math.round(found.metres), bearingText(found.bearing)]).toEqual([metres, bearing]);
  });
});
