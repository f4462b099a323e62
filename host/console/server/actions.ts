/** The requests that act through the station, and so are refused in a replay and wherever there is none. */

import { z } from "zod";
import { MAX_MARKER_LENGTH } from "../../entries/entry.js";
import { errorText } from "../../errors.js";
import { ACKNOWLEDGED, presentText, soundOf } from "../../flight/alarms.js";
import { currentParameters, parameterChanges, setParameters } from "../../station/parameters.js";
import type { Station } from "../../station/station.js";
import type { ServedFlight } from "../live-flight.js";
import { HttpError } from "./http-error.js";
import { RateLimit } from "./rate-limit.js";
import { checked, commandRequest, confirmedMessage, type Handlers, numberText } from "./requests.js";

const ACTIONS_PER_SECOND = 10;
/** A request to set parameters that a tablet's network held for longer than this is refused. */
const PARAMETERS_EXPIRY_MS = 5000;

const [text, names] = [z.string(), z.array(z.string())];
const parametersQuery = z
  .strictObject({ check: text, seenMs: numberText, aircraft: text, token: text })
  .partial();
const markerRequest = z.strictObject({ text: text.max(MAX_MARKER_LENGTH), atMs: z.number() }).partial();
const acknowledgeRequest = z.strictObject({ keys: names, seen: names }).partial();
const aircraftRequest = z.strictObject({ name: text.optional() });
const filesRequest = z.discriminatedUnion("action", [
  z.strictObject({ action: z.literal("list") }),
  z.strictObject({ action: z.enum(["fetch", "cancel"]), name: text }),
]);

export function actionRoutes(flight: ServedFlight): Handlers {
  const limit = new RateLimit(ACTIONS_PER_SECOND);

  function stationFor(what: string): Station {
    const here = flight.steer ? "This is a replay" : "This console only watches";
    if (!flight.station) throw new HttpError(409, `${here}, and takes no ${what}.`);
    if (!limit.allows(what)) throw new HttpError(429, `Send at most ${limit.perSecond} ${what} a second.`);
    return flight.station;
  }

  /** `aircraft` is the one that the client meant, if it says. */
  function senderFor(what: string, aircraft: string | undefined): Station {
    const station = stationFor(what);
    const status = station.status();
    if (status.listening) throw new HttpError(409, "This station only listens, and sends nothing.");
    if (aircraft !== undefined && aircraft !== status.aircraft?.name)
      throw new HttpError(409, `The station is no longer with ${aircraft}, and nothing was sent.`);
    return station;
  }

  return {
    "POST /api/commands"(body) {
      const { name, values, wait, seenMs, aircraft, ...options } = checked(commandRequest, body);
      const station = senderFor("commands", aircraft);
      if (confirmedMessage(station, name, options.confirm) && seenMs !== undefined) {
        // The time that a tablet's network held the request counts towards the command's expiry.
        const heldMs = Math.max(0, station.nowMs() - seenMs);
        options.expiryMs = Math.floor((options.expiryMs ?? station.expiryOf(name)) - heldMs);
        if (options.expiryMs < 1)
          throw new HttpError(409, `${name} expired on its way to the station, and was not sent.`);
      }
      const { commandId, outcome } = refusing(400, () => station.sendCommand(name, values, options));
      return wait ? outcome : { commandId };
    },

    "POST /api/parameters"(body, query) {
      const { check, seenMs, aircraft } = checked(parametersQuery, query);
      const station = senderFor("parameter requests", aircraft);
      if (seenMs !== undefined && station.nowMs() - seenMs > PARAMETERS_EXPIRY_MS)
        throw new HttpError(409, "The request expired on its way to the station, and nothing was set.");
      refusing(409, () => currentParameters(station));
      const changes = refusing(400, () => parameterChanges(station, body));
      return check === undefined ? setParameters(station, changes) : { changes, outcomes: [] };
    },

    "POST /api/markers"(body) {
      const { text: given, atMs } = checked(markerRequest, body);
      const station = stationFor("markers");
      const text = given ?? flight.state().markers.find((marker) => marker.atMs === atMs)?.text ?? "";
      return { atMs: refusing(400, () => station.mark(text, atMs)).sampleMs, text };
    },

    "POST /api/acknowledge"(body) {
      const { keys, seen } = checked(acknowledgeRequest, body);
      const station = stationFor("acknowledgements");
      const state = flight.state();
      const due = state.alarms.filter(
        (alarm) =>
          alarm.acknowledgedMs === undefined &&
          (keys?.includes(alarm.key) ?? true) &&
          (seen?.includes(soundOf(alarm)) ?? true),
      );
      for (const alarm of due)
        station.note("info", ACKNOWLEDGED + alarm.key, `Acknowledged: ${presentText(alarm, state)}`);
      return { acknowledged: due.map(({ key }) => key) };
    },

    "POST /api/files"(body) {
      const action = checked(filesRequest, body);
      const station = stationFor("requests for files");
      refusing(400, () => station.actOnFiles(action));
      return station.fileList;
    },

    "POST /api/aircraft"(body) {
      const { name } = checked(aircraftRequest, body);
      const station = stationFor("switches");
      refusing(400, () => station.switchAircraft(name));
      return { name: name ?? null };
    },
  };
}

function refusing<Result>(status: number, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw new HttpError(status, errorText(error));
  }
}
