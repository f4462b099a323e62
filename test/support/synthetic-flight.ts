/** Recordings made without a link, whose every value follows from its sample time. */

import { messages } from "../../firmware/examples/aircraft-messages.js";
import type { Entry, TelemetryEntry, Values } from "../../host/entries/entry.js";
import { parseCatalog } from "../../host/messages/parse.js";
import { Recorder } from "../../host/record/recorder.js";
import { Endpoint } from "../../shared/endpoint.js";
import type { Catalog } from "../../shared/messages/catalog.js";

export const START_MS = Date.UTC(2026, 5, 1, 10);
export const EXAMPLE = catalogOf(messages);

export function catalogOf(definitions: object): Catalog {
  return parseCatalog(Buffer.from(JSON.stringify(definitions)).toString("latin1"));
}

export function definitions(catalog: Catalog, atMs = 0): Entry {
  return { kind: "definitions", timeMs: START_MS + atMs, catalog, live: true };
}

/** Times are from the start of the flight. */
export function sample(
  catalog: Catalog,
  name: string,
  values: Values,
  atMs: number,
  arrivalMs = atMs,
): TelemetryEntry {
  const times = { timeMs: START_MS + arrivalMs, sampleMs: START_MS + atMs };
  return { kind: "telemetry", ...times, name, catalogId: catalog.id, values };
}

export function flightValues(atMs: number) {
  const wave = (periodS: number, size: number, middle = 0) =>
    Number((middle + size * Math.sin((2 * Math.PI * atMs) / 1000 / periodS)).toFixed(1));
  return {
    ...{ roll: wave(23, 30), pitch: wave(37, 9), heading: (Math.floor(atMs / 100) % 3600) / 10 },
    ...{ altitude: wave(1900, 40, 70), airspeed: wave(310, 4, 18), climb: wave(37, 2) },
    ...{ throttle: Math.round(wave(90, 20, 60)), mode: "manual" },
  };
}

/** The example aircraft: `flight` at `hz`, sticks at 10 Hz, power and status each second, a command a minute. */
export function* exampleFlight(seconds: number, hz = 10): Generator<Entry> {
  const idle = new Endpoint({ role: "ground", baud: 57_600 }).status(0);
  const link = { ...idle, state: "up", problem: undefined, roundTripMs: 140, downlinkLoss: 0.04 } as const;
  yield definitions(EXAMPLE);
  for (let step = 0; step <= seconds * hz; step++) {
    const atMs = (step * 1000) / hz;
    const timeMs = START_MS + atMs;
    yield { ...sample(EXAMPLE, "flight", flightValues(atMs), atMs), id: { stream: 7, index: step } };
    if (atMs % 100 === 0) {
      yield {
        kind: "control",
        timeMs,
        name: "sticks",
        values: { roll: 0.3, pitch: 0, yaw: 0, throttle: 0.6 },
      };
    }
    if (atMs % 1000 !== 0) continue;
    yield sample(EXAMPLE, "power", { voltage: 12.4, current: 8, skipped: 0 }, atMs);
    const recording = { path: "flight.mcap", sizeBytes: 0, completeUpToMs: timeMs };
    yield { kind: "status", timeMs, status: { state: "up", port: "/dev/ttyUSB0", link, recording } };
    if (atMs % 60_000 !== 30_000) continue;
    const command = { timeMs, commandId: Math.ceil(atMs / 60_000), name: "ping" };
    yield { kind: "command", ...command, values: {} };
    yield { kind: "outcome", ...command, outcome: "done", elapsedMs: 150 };
  }
}

export async function writeRecording(path: string, entries: Iterable<Entry>): Promise<string> {
  const recorder = await Recorder.open(path);
  let count = 0;
  for (const entry of entries) {
    if (!recorder.append(entry)) throw new Error("the recorder's queue is full");
    if (++count % 500 === 0) await recorder.flush();
  }
  await recorder.close();
  return path;
}
