/** What each path of the HTTP interface does, but for those that act through the station. */

import { setImmediate as nextTurn } from "node:timers/promises";
import { z } from "zod";
import { getOrAdd } from "../../collections.js";
import type { Series } from "../../flight/state.js";
import type { ServedFlight } from "../live-flight.js";
import { MAX_SERIES_FIELDS, MAX_SPEED, MIN_SPEED, type TrackOutline } from "../protocol.js";
import { readFetched } from "./files.js";
import { HttpError } from "./http-error.js";
import { jsonReply } from "./replies.js";
import { checked, type Handlers, numberText } from "./requests.js";

const MAX_SERIES_BUCKETS = 2000;
const MAX_TRACK_POINTS = 10_000;
const MAX_LOG_LINES = 1000;

const text = z.string();
const count = (least: number, most: number) => numberText.pipe(z.int().min(least).max(most));
const fieldPaths = z
  .array(text.regex(/^\w+\.\w+(\[\d+\])?$/, "expected MESSAGE.FIELD"))
  .max(MAX_SERIES_FIELDS);

const seriesQuery = z
  .object({
    fields: text.transform((list) => list.split(",")).pipe(fieldPaths),
    fromMs: numberText,
    toMs: numberText,
    buckets: count(1, MAX_SERIES_BUCKETS).default(500),
  })
  .refine((query) => query.toMs > query.fromMs, "toMs must be after fromMs");
const logQuery = z.object({
  search: text.max(200).optional(),
  level: z.enum(["debug", "info", "warning", "error"]).optional(),
  toMs: numberText.optional(),
  zoneMinutes: numberText.pipe(z.number().min(-1440).max(1440)).optional(),
  skip: numberText.pipe(z.int().min(0)).optional(),
  limit: count(1, MAX_LOG_LINES).default(200),
});
const trackQuery = z.object({ points: count(2, MAX_TRACK_POINTS).default(4000) });
const healthQuery = z.strictObject({ strict: text, token: text }).partial();
const positionQuery = z.object({ atMs: numberText.optional() });
const speed = z.number().min(MIN_SPEED).max(MAX_SPEED);
const replayRequest = z.strictObject({ positionMs: z.number(), playing: z.boolean(), speed }).partial();
const demoRequest = z.strictObject({ radio: text, secondRadio: text, reboot: z.boolean() }).partial();

export function flightRoutes(flight: ServedFlight): Handlers {
  return {
    "GET /api/log": (query) => flight.timeline.log.find(checked(logQuery, query)),
    "GET /api/parameters": () => flight.state().parameters,
    "GET /api/markers": () => flight.state().markers,
    "GET /api/files": () => flight.station?.fileList ?? { files: [] },
    "GET /api/file": (query) => readFetched(flight.station?.fileList, Object(query).name),

    // A station that waits for an aircraft is healthy, unless the monitor expects a flight.
    "GET /api/health"(query) {
      const isStrict = checked(healthQuery, query).strict !== undefined;
      const status = flight.station?.status();
      if (!status) throw new HttpError(409, "There is no station here. Ask the console of kiteline ground.");
      const { state, why, recording, warnings = [] } = status;
      const problems = [
        (isStrict || state === "no-port") && (why ?? (state !== "up" && "there is no link")),
        recording.problem,
        ...(isStrict ? warnings.map(({ text }) => text) : []),
      ].filter((problem) => typeof problem === "string");
      const ok = problems.length === 0;
      return jsonReply({ ok, problems, ...status }, ok ? 200 : 503);
    },

    async "GET /api/series"(query) {
      const { fields, ...window } = checked(seriesQuery, query);
      const byMessage = new Map<string, string[]>();
      for (const [message, field] of fields.map((path) => path.split(".")))
        getOrAdd(byMessage, message, () => []).push(field);
      const series: [string, Series][] = [];
      for (const [message, names] of byMessage)
        series.push([message, await flight.timeline.history.query(message, names, window)]);
      return Object.fromEntries(series);
    },

    async "GET /api/track"(query): Promise<TrackOutline> {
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
          .map((each) => [
            each.timeMs,
            rounded(each.latitude),
            rounded(each.longitude),
            each.afterGap ? 1 : 0,
          ]),
        fixes: track.count,
        markers: markers.flatMap((marker) => {
          const fix = track.at(marker.atMs) ?? track.first;
          return fix ? { ...marker, fix } : [];
        }),
      };
    },

    "GET /api/position"(query) {
      const { atMs } = checked(positionQuery, query);
      const { aircraft, position } = flight.state();
      return atMs === undefined ? position : flight.timeline.positions.positionOf(aircraft?.name ?? "", atMs);
    },

    "POST /api/replay"(body) {
      const request = checked(replayRequest, body);
      if (!flight.steer)
        throw new HttpError(409, "This is a live flight. Start a replay with kiteline replay.");
      flight.steer(request);
      return flight.state().replay;
    },

    async "POST /api/demo"(body) {
      const { radio, secondRadio, reboot } = checked(demoRequest, body);
      const { demo } = flight;
      if (!demo) throw new HttpError(409, "This is not the demo. Start it with kiteline demo.");
      if (secondRadio !== undefined && !demo.secondRadioMode?.())
        throw new HttpError(409, "This demo has one radio. Start it with --second-radio.");
      const names = demo.radioModes.map((mode) => mode.name);
      if ([radio, secondRadio].some((name) => name !== undefined && !names.includes(name)))
        throw new HttpError(400, `radio must be one of ${names.join(", ")}.`);
      if (radio !== undefined) demo.setRadioMode(radio, 0);
      if (secondRadio !== undefined) demo.setRadioMode(secondRadio, 1);
      if (reboot) await demo.rebootAircraft();
      return flight.state().demo;
    },
  };
}
