/** What each path of the HTTP interface does. */

import { setImmediate as nextTurn } from "node:timers/promises";
import type { StationStatus } from "../../entries/entry.js";
import type { LogPage, Series } from "../../flight/state.js";
import type { ServedFlight } from "../live-flight.js";
import type { ConsoleState, TrackOutline, TrackPoint } from "../protocol.js";
import { Actions } from "./actions.js";
import { HttpError } from "./http-error.js";
import {
  checked,
  demoRequest,
  healthQuery,
  logQuery,
  positionQuery,
  replayRequest,
  seriesQuery,
  trackQuery,
} from "./requests.js";

/** Each returns the answer. */
export interface Route {
  GET?(query: unknown): unknown;
  POST?(body: unknown, query: unknown): unknown;
  /** The HTTP status of an answer. Default 200. */
  statusOf?(answer: unknown): number;
}

interface Health extends StationStatus {
  ok: boolean;
  problems: string[];
}

export function createRoutes(flight: ServedFlight, state: () => ConsoleState): Map<string, Route> {
  const actions = new Actions(flight);
  return new Map<string, Route>([
    ["/api/state", { GET: state }],
    [
      "/api/health",
      { GET: (query) => readHealth(flight, query), statusOf: ({ ok }: Health) => (ok ? 200 : 503) },
    ],
    ["/api/series", { GET: (query) => readSeries(flight, query) }],
    ["/api/track", { GET: (query) => readTrack(flight, query) }],
    ["/api/position", { GET: (query) => readPosition(flight, query) }],
    ["/api/log", { GET: (query) => readLog(flight, query) }],
    ["/api/commands", { POST: (body) => actions.sendCommand(body) }],
    [
      "/api/parameters",
      { GET: () => state().parameters, POST: (body, query) => actions.setParameters(body, query) },
    ],
    ["/api/markers", { GET: () => state().markers, POST: (body) => actions.mark(body) }],
    ["/api/acknowledge", { POST: (body) => actions.acknowledge(body) }],
    ["/api/aircraft", { POST: (body) => actions.switchAircraft(body) }],
    ["/api/replay", { POST: (body) => steerReplay(flight, body) }],
    ["/api/demo", { POST: (body) => steerDemo(flight, body) }],
  ]);
}

/** A station that waits for an aircraft is healthy, unless the monitor expects a flight. */
function readHealth({ station }: ServedFlight, query: unknown): Health {
  const isStrict = checked(healthQuery, query).strict !== undefined;
  if (!station) throw new HttpError(409, "There is no station here. Ask the console of kiteline ground.");
  const status = station.status();
  const { state, why, recording, warnings = [] } = status;
  const problems = [
    (isStrict || state === "no-port") && (why ?? (state !== "up" && "there is no link")),
    recording.problem,
    ...(isStrict ? warnings.map(({ text }) => text) : []),
  ].filter((problem) => typeof problem === "string");
  return { ok: problems.length === 0, problems, ...status };
}

async function readSeries({ timeline }: ServedFlight, query: unknown): Promise<Record<string, Series>> {
  const { fields, ...window } = checked(seriesQuery, query);
  const byMessage = new Map<string, string[]>();
  for (const [message, field] of fields.map((path) => path.split("."))) {
    byMessage.set(message, [...(byMessage.get(message) ?? []), field]);
  }
  const series: [string, Series][] = [];
  for (const [message, names] of byMessage)
    series.push([message, await timeline.history.query(message, names, window)]);
  return Object.fromEntries(series);
}

async function readTrack(flight: ServedFlight, query: unknown): Promise<TrackOutline> {
  const { points } = checked(trackQuery, query);
  const { aircraft, markers } = flight.state();
  const track = flight.timeline.positions.trackOf(aircraft?.name ?? "");
  if (!track) return { points: [], fixes: 0, markers: [] };
  // The first outline of a long flight is much work, and the link shares this thread.
  while (track.weighSome()) await nextTurn();
  const rounded = (degrees: number): number => Math.round(degrees * 1e7) / 1e7;
  return {
    points: track
      .outline(points)
      .map(
        (fix): TrackPoint => [
          fix.timeMs,
          rounded(fix.latitude),
          rounded(fix.longitude),
          fix.afterGap ? 1 : 0,
        ],
      ),
    fixes: track.count,
    markers: markers.flatMap((marker) => {
      const fix = track.at(marker.atMs) ?? track.first;
      return fix ? { ...marker, fix } : [];
    }),
  };
}

function readPosition(flight: ServedFlight, query: unknown): ConsoleState["position"] {
  const { atMs } = checked(positionQuery, query);
  const { aircraft, position } = flight.state();
  return atMs === undefined ? position : flight.timeline.positions.positionOf(aircraft?.name ?? "", atMs);
}

function readLog({ timeline }: ServedFlight, query: unknown): LogPage {
  return timeline.log.find(checked(logQuery, query));
}

function steerReplay(flight: ServedFlight, body: unknown): unknown {
  const request = checked(replayRequest, body);
  if (!flight.steer) throw new HttpError(409, "This is a live flight. Start a replay with kiteline replay.");
  flight.steer(request);
  return flight.state().replay;
}

async function steerDemo(flight: ServedFlight, body: unknown): Promise<unknown> {
  const { radio, reboot } = checked(demoRequest, body);
  const { demo } = flight;
  if (!demo) throw new HttpError(409, "This is not the demo. Start it with kiteline demo.");
  if (radio !== undefined) {
    const names = demo.radioModes.map((mode) => mode.name);
    if (!names.includes(radio)) throw new HttpError(400, `radio must be one of ${names.join(", ")}.`);
    demo.setRadioMode(radio);
  }
  if (reboot) await demo.rebootAircraft();
  return flight.state().demo;
}
