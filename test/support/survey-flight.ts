/** An aircraft with a position, arrays, missing values, a reply and parameters, whose entries a test writes. */

import { METRES_PER_DEGREE } from "../../host/position/geo.js";
import { catalogOf, definitions, sample } from "./synthetic-flight.js";

const degrees = { type: "i32", scale: 1e-7, unit: "deg", nullable: true };

export const SURVEY = catalogOf({
  gps: {
    kind: "telemetry",
    fields: {
      lat: { ...degrees, role: "latitude" },
      lon: { ...degrees, role: "longitude" },
      alt: { type: "f32", unit: "m", role: "altitude", nullable: true },
      course: { type: "u16", unit: "deg", role: "heading", nullable: true },
    },
  },
  imu: {
    kind: "telemetry",
    fields: {
      gyro: { type: "i16", scale: 0.001, unit: "rad/s", count: 3, nullable: true, alarm: { above: 30 } },
      odometer: { type: "f64", unit: "mm" },
    },
  },
  power: {
    kind: "telemetry",
    fields: {
      volts: { type: "u16", scale: 0.01, unit: "V", nullable: true, alarm: { below: 10 } },
      motorTemperature: { type: "u8", unit: "C", alarm: { above: 90 } },
    },
  },
  sticks: { kind: "control", fields: { roll: { type: "i16", scale: 0.001, min: -1, max: 1, axis: "roll" } } },
  climb: { kind: "command", fields: { metres: { type: "u8" } } },
});

export const HOME = { latitude: 47.3977419, longitude: 8.5455938 };

export function fixAt(atMs: number, lat: number | null, lon: number | null, arrivalMs = atMs) {
  return sample(SURVEY, "gps", { lat, lon, alt: lat === null ? null : 488.5, course: 90 }, atMs, arrivalMs);
}

/** So many metres north and east of home. */
export function fixNear(atMs: number, north: number, east: number, arrivalMs = atMs) {
  const lat = HOME.latitude + north / METRES_PER_DEGREE;
  const lon = HOME.longitude + east / METRES_PER_DEGREE / Math.cos((HOME.latitude * Math.PI) / 180);
  return fixAt(atMs, Number(lat.toFixed(7)), Number(lon.toFixed(7)), arrivalMs);
}

/** Circles of 200 m radius through home, each a minute long and a little further east. */
export function circuitAt(atMs: number) {
  const angle = (2 * Math.PI * atMs) / 60_000;
  return fixNear(atMs, 200 - 200 * Math.cos(angle), 200 * Math.sin(angle) + atMs / 10_000);
}

export function power(atMs: number, volts: number | null, motorTemperature = 40) {
  return sample(SURVEY, "power", { volts, motorTemperature }, atMs);
}

export const BRIDGE = catalogOf({
  mavlink: { kind: "telemetry", fields: { frames: { type: "bytes", format: "mavlink", maxBytes: 1000 } } },
});

export function bridged(atMs: number, ...frames: Uint8Array[]) {
  return sample(BRIDGE, "mavlink", { frames: Buffer.concat(frames).toString("base64") }, atMs);
}

/** A .tlog's records as the bridge would have sent them: a message every 100 ms. */
export function* bridgedFlight(records: { timeUs: number; frame: Uint8Array }[]) {
  yield definitions(BRIDGE);
  let [frames, dueMs] = [[], 0];
  for (const { timeUs, frame } of records) {
    const atMs = Math.round((timeUs - records[0].timeUs) / 1000);
    if (atMs >= dueMs && frames.length > 0) yield bridged(dueMs, ...frames.splice(0));
    if (frames.push(frame) === 1) dueMs = atMs + 100;
  }
  yield bridged(dueMs, ...frames);
}
