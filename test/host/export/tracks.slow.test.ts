import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { findOnPath } from "../../../hil/board/programs.js";
import { exportRecording } from "../../../host/export/export.js";
import { openRecording } from "../../../host/record/reader.js";
import { runCli, tempDir } from "../../support/cli.js";
import { sampleFlight } from "../../support/sample-flight.js";
import { bridgedFlight, fixAt, power, SURVEY } from "../../support/survey-flight.js";
import { definitions, START_MS, writeRecording } from "../../support/synthetic-flight.js";

const MARKUP = `<b>"a" & 'b'</b> ]]> größe`;
const record = (entries) => writeRecording(join(tempDir(), "flight.mcap"), entries);
const marker = (atMs, text, timeMs = atMs) => ({
  kind: "marker",
  timeMs: START_MS + timeMs,
  sampleMs: START_MS + atMs,
  text,
});

async function exported(path: string, format) {
  const recording = await openRecording(path);
  const output = `${path}.${format}`;
  await exportRecording(recording, { format, output }).finally(() => recording.close());
  return output;
}

/** The file as gpsbabel understood it. */
function readBack(path: string, format: string) {
  const convert = (to) =>
    execFileSync("gpsbabel", ["-i", format, "-f", path, "-o", to, "-F", "-"], { maxBuffer: 1e8 }).toString();
  const points = [
    ...convert("gpx").matchAll(/<trkpt lat="(.*?)" lon="(.*?)">\s*<ele>(.*?)<\/ele>\s*<time>(.*?)</g),
  ];
  const { features } = JSON.parse(convert("geojson"));
  return {
    points: points.map(([, lat, lon, ele, time]) => [
      Number(lat),
      Number(lon),
      Number(ele),
      Date.parse(time) - START_MS,
    ]),
    markers: features
      .filter(({ geometry }) => geometry.type === "Point")
      .map((each) => [each.properties.name, each.geometry.coordinates[0]]),
  };
}

describe.skipIf(!findOnPath("gpsbabel")).each(["gpx", "kml"])("%s, as gpsbabel reads it", (format) => {
  it("has the fixes in order of time across the 180th meridian, and markers with their text as text", async () => {
    const path = await record([
      definitions(SURVEY),
      { kind: "aircraft", timeMs: START_MS, aircraft: { name: MARKUP } },
      fixAt(0, 0, 0),
      fixAt(1000, -17, 179.9999),
      fixAt(3000, -17, -179.9999),
      fixAt(2000, -17, 180, 3100),
      marker(3200, ""),
      marker(1500, "", 3300),
      marker(1500, `${MARKUP}\u0001`, 3400),
      fixAt(4000, null, null),
      fixAt(3_604_000, 1e-7, -179),
    ]);
    const output = await exported(path, format);
    expect(readBack(output, format)).toEqual({
      points: [
        [-17, 179.9999, 488.5, 1000],
        [-17, -180, 488.5, 2000],
        [-17, -179.9999, 488.5, 3000],
        [1e-7, -179, 488.5, 3_604_000],
      ],
      markers: [
        [`${MARKUP}\ufffd`, 179.9999],
        ["Marker 2", -179.9999],
      ],
    });
    // No line is drawn through the hour without a fix.
    expect(readFileSync(output, "utf8").match(/<trkseg>|<gx:Track>/g)).toHaveLength(2);
  });

  it("has every position that the real flight's autopilot estimated", async (context) => {
    const { records } = sampleFlight(context);
    const estimates = records
      .filter(({ frame }) => frame[5] === 33)
      .map(({ frame }) => [10, 14].map((at) => Buffer.from(frame).readInt32LE(at) / 1e7).join())
      .filter((place) => place !== "0,0");
    const { points } = readBack(await exported(await record(bridgedFlight(records)), format), format);
    const places = points.map(([lat, lon]) => [lat, lon].join());
    expect(estimates.length).toBeGreaterThan(2500);
    let found = 0;
    for (const place of places) if (place === estimates[found]) found++;
    expect(found).toBe(estimates.length);
    // The rest are the receiver's own, from while the autopilot had no estimate. All are on the field.
    expect(points.length - found).toBeLessThan(100);
    expect(points.filter(([lat, lon]) => Math.hypot(lat + 35.362, lon - 149.166) > 0.005)).toEqual([]);
  });
});

describe("kiteline export", () => {
  it("chooses the format by the ending, and says what a recording without positions lacks", async () => {
    const path = await record([definitions(SURVEY), power(0, 12), fixAt(1000, 47, 8)]);
    const output = path.replace("mcap", "kml");
    expect((await runCli(["export", path, "-o", output])).stdout).toMatch(/Wrote 1 records/);
    expect(readFileSync(output, "utf8")).toContain("<altitudeMode>absolute</altitudeMode>");
    await expect(exported(await record([definitions(SURVEY), fixAt(0, 0, 0)]), "gpx")).rejects.toThrow(
      /no positions.*roles/,
    );
  });
});
