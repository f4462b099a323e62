/** What each path of the HTTP interface does. */

import { setImmediate as nextTurn } from "node:timers/promises";
import { z } from "zod";
import { getOrAdd } from "../../collections.js";
import type { StationStatus } from "../../entries/entry.js";
import type { OutlinePoint } from "../../flight/fix-track.js";
import type { Series } from "../../flight/state.js";
import type { ServedFlight } from "../live-flight.js";
import type { ConsoleState, TrackOutline, TrackPoint } from "../protocol.js";
import {
  MAX_LOG_LINES,
  MAX_SERIES_BUCKETS,
  MAX_SERIES_FIELDS,
  MAX_SPEED,
  MAX_TRACK_POINTS,
  MIN_SPEED,
} from "../protocol.js";
import { Actions } from "./actions.js";
import { HttpError } from "./http-error.js";
import { checked, numberText } from "./requests.js";

const fieldPath = z.string().regex(/^\w+\.\w+(\[\d+\])?$/, "expected MESSAGE.FIELD");

const seriesQuery = z
  .object({
    fields: z
      .string()
      .transform((text) => text.split(","))
      .pipe(z.array(fieldPath).max(MAX_SERIES_FIELDS)),
    fromMs: numberText,
    toMs: numberText,
    buckets: numberText.pipe(z.int().min(1).max(MAX_SERIES_BUCKETS)).default(500),
  })
  .refine((query) => query.toMs > query.fromMs, "toMs must be after fromMs");

const trackQuery = z.object({
  points: numberText.pipe(z.int().min(2).max(MAX_TRACK_POINTS)).default(4000),
});

const healthQuery = z.strictObject({ strict: z.string().optional(), token: z.string().optional() });

const positionQuery = z.object({ atMs: numberText.optional() });

const logQuery = z.object({
  search: z.string().max(200).optional(),
  level: z.enum(["debug", "info", "warning", "error"]).optional(),
  toMs: numberText.optional(),
  zoneMinutes: numberText.pipe(z.number().min(-1440).max(1440)).optional(),
  skip: numberText.pipe(z.int().min(0)).optional(),
  limit: numberText.pipe(z.int().min(1).max(MAX_LOG_LINES)).default(200),
});

const replayRequest = z.strictObject({
  positionMs: z.number().optional(),
  playing: z.boolean().optional(),
  speed: z.number().min(MIN_SPEED).max(MAX_SPEED).optional(),
});

const demoRequest = z.strictObject({
  radio: z.string().optional(),
  secondRadio: z.string().optional(),
  reboot: z.boolean().optional(),
});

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

/** By path. */
export function createRoutes(
  flight: ServedFlight,
  state: () => ConsoleState,
): Partial<Record<string, Route>> {
  const actions = new Actions(flight);
  return {
    "/api/state": { GET: state },
    "/api/health": {
      GET: (query) => readHealth(flight, query),
      statusOf: ({ ok }: Health) => (ok ? 200 : 503),
    },
    "/api/series": { GET: (query) => readSeries(flight, query) },
    "/api/track": { GET: (query) => readTrack(flight, query) },
    "/api/position": { GET: (query) => readPosition(flight, query) },
    "/api/log": { GET: (query) => flight.timeline.log.find(checked(logQuery, query)) },
    "/api/commands": { POST: (body) => actions.sendCommand(body) },
    "/api/parameters": {
      GET: () => state().parameters,
      POST: (body, query) => actions.setParameters(body, query),
    },
    "/api/markers": { GET: () => state().markers, POST: (body) => actions.mark(body) },
    "/api/files": { GET: () => state().files ?? { files: [] }, POST: (body) => actions.actOnFiles(body) },
    "/api/acknowledge": { POST: (body) => actions.acknowledge(body) },
    "/api/aircraft": { POST: (body) => actions.switchAircraft(body) },
    "/api/replay": { POST: (body) => steerReplay(flight, body) },
    "/api/demo": { POST: (body) => steerDemo(flight, body) },
  };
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
  for (const [message, field] of fields.map((path) => path.split(".")))
    getOrAdd(byMessage, message, () => []).push(field);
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
  const pointOf = ({ timeMs, latitude, longitude, afterGap }: OutlinePoint): TrackPoint => [
    timeMs,
    rounded(latitude),
    rounded(longitude),
    afterGap ? 1 : 0,
  ];
  return {
    points: track.outline(points).map(pointOf),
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

function steerReplay(flight: ServedFlight, body: unknown): unknown {
  const request = checked(replayRequest, body);
  if (!flight.steer) throw new HttpError(409, "This is a live flight. Start a replay with kiteline replay.");
  flight.steer(request);
  return flight.state().replay;
}

async function steerDemo(flight: ServedFlight, body: unknown): Promise<unknown> {
  const { radio, secondRadio, reboot } = checked(demoRequest, body);
  const { demo } = flight;
  if (!demo) throw new HttpError(409, "This is not the demo. Start it with kiteline demo.");
  if (secondRadio !== undefined && !demo.secondRadioMode?.())
    throw new HttpError(409, "This demo has one radio. Start it with --second-radio.");
  for (const [path, name] of [radio, secondRadio].entries()) {
    if (name === undefined) continue;
    const names = demo.radioModes.map((mode) => mode.name);
    if (!names.includes(name)) throw new HttpError(400, `radio must be one of ${names.join(", ")}.`);
    demo.setRadioMode(name, path);
  }
  if (reboot) await demo.rebootAircraft();
  return flight.state().demo;
}
