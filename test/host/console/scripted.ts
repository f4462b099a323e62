/** The real console on a station whose clock, entries and status the test writes. */

import { EventEmitter } from "node:events";
import { onTestFinished } from "vitest";
import { type ConsoleOptions, serveFlight } from "../../../host/cli/services.js";
import { LiveFlight } from "../../../host/console/live-flight.js";
import { Endpoint } from "../../../shared/endpoint.js";
import { SURVEY } from "../../support/survey-flight.js";
import { definitions, START_MS } from "../../support/synthetic-flight.js";

const IDLE = new Endpoint({ role: "ground", baud: 57_600 }).status(0);

export function statusOf({ link = {}, recording = {}, ...changes } = {}) {
  return {
    ...{ state: "up", port: "/dev/ttyUSB0", ...changes },
    link: { ...IDLE, state: changes.state ?? "up", problem: undefined, roundTripMs: 140, ...link },
    recording: { path: "flight.mcap", sizeBytes: 0, completeUpToMs: START_MS, ...recording },
  };
}

export async function startScripted(options: ConsoleOptions = {}, catalog = SURVEY) {
  let nowMs = START_MS;
  let status = statusOf();
  const entries = [];
  const switches = [];
  /** An entry's time moves the clock on. One without a time happens now. */
  const add = (given) => {
    const entry = { timeMs: nowMs, ...given };
    nowMs = Math.max(nowMs, entry.timeMs);
    if (entry.kind !== "telemetry") entries.push(entry);
    station.emit("entry", entry);
    return entry;
  };
  const station = Object.assign(new EventEmitter(), {
    catalog,
    nowMs: () => nowMs,
    status: () => status,
    expiryOf: () => 5000,
    note: (level, code, text) => add({ kind: "event", level, code, text }),
    mark: (text, sampleMs = nowMs) => add({ kind: "marker", text, sampleMs }),
    sendControl: (name, values) => add({ kind: "control", name, values }),
    sendCommand: (name, values, { requestId }) =>
      add({ kind: "command", commandId: entries.length, name, values, requestId }),
    switchAircraft: (name) => switches.push(name),
  });
  const flight = new LiveFlight(station);
  const services = await serveFlight(flight, { httpPort: 0, ...options });
  onTestFinished(services.close);
  const setStatus = (changes = {}) => {
    status = statusOf(changes);
    add({ kind: "status", status });
  };
  add(definitions(catalog));
  setStatus();
  return {
    ...{ flight, add, setStatus, switches, close: services.close },
    url: services.url as string,
    entriesOf: (kind) => entries.filter((entry) => entry.kind === kind),
    goTo(atMs: number) {
      nowMs = START_MS + atMs;
    },
  };
}
