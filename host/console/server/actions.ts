/** The requests that act through the station, and so are refused in a replay and wherever there is none. */

import { z } from "zod";
import { MAX_MARKER_LENGTH } from "../../entries/entry.js";
import { errorText } from "../../errors.js";
import { ACKNOWLEDGED, presentText, soundOf } from "../../flight/alarms.js";
import type { Marker } from "../../flight/state.js";
import { currentParameters, parameterChanges, setParameters } from "../../station/parameters.js";
import type { Station } from "../../station/station.js";
import type { ServedFlight } from "../live-flight.js";
import { HttpError } from "./http-error.js";
import { RateLimit } from "./rate-limit.js";
import { checked, commandRequest, confirmedMessage, numberText } from "./requests.js";

const ACTIONS_PER_SECOND = 10;
/** A request to set parameters that a tablet's network held for longer than this is refused. */
const PARAMETERS_EXPIRY_MS = 5000;

const parametersQuery = z.strictObject({
  check: z.string().optional(),
  seenMs: numberText.optional(),
  aircraft: z.string().optional(),
  token: z.string().optional(),
});

const markerRequest = z.strictObject({
  text: z.string().max(MAX_MARKER_LENGTH).optional(),
  atMs: z.number().optional(),
});

const acknowledgeRequest = z.strictObject({
  keys: z.array(z.string()).optional(),
  seen: z.array(z.string()).optional(),
});

const filesRequest = z.discriminatedUnion("action", [
  z.strictObject({ action: z.literal("list") }),
  z.strictObject({ action: z.enum(["fetch", "cancel"]), name: z.string() }),
]);

const aircraftRequest = z.strictObject({ name: z.string().optional() });

export class Actions {
  private readonly limit = new RateLimit(ACTIONS_PER_SECOND);

  constructor(private readonly flight: ServedFlight) {}

  sendCommand(body: unknown): unknown {
    const { name, values, confirm, wait, seenMs, aircraft, requestId, ...given } = checked(
      commandRequest,
      body,
    );
    const station = this.sender("commands", aircraft);
    const message = confirmedMessage(station, name, confirm);
    let { expiryMs } = given;
    if (message && seenMs !== undefined) {
      // The time that a tablet's network held the request counts towards the command's expiry.
      expiryMs = Math.floor((expiryMs ?? station.expiryOf(name)) - Math.max(0, station.nowMs() - seenMs));
      if (expiryMs < 1)
        throw new HttpError(409, `${name} expired on its way to the station, and was not sent.`);
    }
    const { commandId, outcome } = refusing(400, () =>
      station.sendCommand(name, values, { expiryMs, requestId, confirm }),
    );
    return wait ? outcome : { commandId };
  }

  async setParameters(body: unknown, query: unknown): Promise<unknown> {
    const { check, seenMs, aircraft } = checked(parametersQuery, query);
    const station = this.sender("parameter requests", aircraft);
    if (seenMs !== undefined && station.nowMs() - seenMs > PARAMETERS_EXPIRY_MS) {
      throw new HttpError(409, "The request expired on its way to the station, and nothing was set.");
    }
    refusing(409, () => currentParameters(station));
    const changes = refusing(400, () => parameterChanges(station, body));
    return check === undefined ? setParameters(station, changes) : { changes, outcomes: [] };
  }

  mark(body: unknown): Marker {
    const { text: given, atMs } = checked(markerRequest, body);
    const station = this.station("markers");
    const text = given ?? this.flight.state().markers.find((marker) => marker.atMs === atMs)?.text ?? "";
    return { atMs: refusing(400, () => station.mark(text, atMs)).sampleMs, text };
  }

  acknowledge(body: unknown): unknown {
    const { keys, seen } = checked(acknowledgeRequest, body);
    const station = this.station("acknowledgements");
    const state = this.flight.state();
    const due = state.alarms.filter(
      (alarm) =>
        alarm.acknowledgedMs === undefined &&
        (keys?.includes(alarm.key) ?? true) &&
        (seen?.includes(soundOf(alarm)) ?? true),
    );
    for (const alarm of due)
      station.note("info", ACKNOWLEDGED + alarm.key, `Acknowledged: ${presentText(alarm, state)}`);
    return { acknowledged: due.map(({ key }) => key) };
  }

  actOnFiles(body: unknown): unknown {
    const action = checked(filesRequest, body);
    const station = this.station("requests for files");
    refusing(400, () => station.actOnFiles(action));
    return station.fileList;
  }

  switchAircraft(body: unknown): unknown {
    const { name } = checked(aircraftRequest, body);
    const station = this.station("switches");
    refusing(400, () => station.switchAircraft(name));
    return { name: name ?? null };
  }

  private station(what: string): Station {
    const { station, steer } = this.flight;
    if (!station)
      throw new HttpError(
        409,
        `${steer ? "This is a replay" : "This console only watches"}, and takes no ${what}.`,
      );
    if (!this.limit.allows(what))
      throw new HttpError(429, `Send at most ${this.limit.perSecond} ${what} a second.`);
    return station;
  }

  /** `aircraft` is the one that the client meant, if it says. */
  private sender(what: string, aircraft: string | undefined): Station {
    const station = this.station(what);
    const status = station.status();
    if (status.listening) throw new HttpError(409, "This station only listens, and sends nothing.");
    if (aircraft !== undefined && aircraft !== status.aircraft?.name) {
      throw new HttpError(409, `The station is no longer with ${aircraft}, and nothing was sent.`);
    }
    return station;
  }
}

function refusing<Result>(status: number, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw new HttpError(status, errorText(error));
  }
}
