/** What each path of the HTTP interface does. */

import { errorText } from "../../errors.js";
import type { Flight } from "../flight.js";
import type { Series } from "../protocol.js";
import { HttpError } from "./http-error.js";
import type { Pilot } from "./pilot.js";
import { RateLimit } from "./rate-limit.js";
import { checked, commandRequest, demoRequest, replayRequest, seriesQuery } from "./requests.js";

const COMMANDS_PER_SECOND = 10;

export interface Route {
  method: "GET" | "POST";
  /** Takes the query of a GET or the body of a POST, and returns the answer. */
  handle(given: unknown): unknown;
}

export function createRoutes(flight: Flight, pilot: Pilot): Map<string, Route> {
  const commandLimit = new RateLimit(COMMANDS_PER_SECOND);
  return new Map<string, Route>([
    ["/api/state", { method: "GET", handle: () => ({ ...flight.state(), pilot: pilot.seenBy(undefined) }) }],
    ["/api/series", { method: "GET", handle: (query) => readSeries(flight, query) }],
    ["/api/commands", { method: "POST", handle: (body) => sendCommand(flight, commandLimit, body) }],
    ["/api/replay", { method: "POST", handle: (body) => steerReplay(flight, body) }],
    ["/api/demo", { method: "POST", handle: (body) => steerDemo(flight, body) }],
  ]);
}

async function readSeries({ history }: Flight, query: unknown): Promise<Record<string, Series>> {
  const { fields, ...window } = checked(seriesQuery, query);
  const byMessage = new Map<string, string[]>();
  for (const [message, field] of fields.map((path) => path.split("."))) {
    byMessage.set(message, [...(byMessage.get(message) ?? []), field]);
  }
  const series: [string, Series][] = [];
  for (const [message, names] of byMessage)
    series.push([message, await history.query(message, names, window)]);
  return Object.fromEntries(series);
}

function sendCommand(flight: Flight, limit: RateLimit, body: unknown): unknown {
  const { name, values, confirm, wait, seenMs, ...given } = checked(commandRequest, body);
  const { station } = flight;
  if (!station) throw new HttpError(409, "This is a replay: there is no aircraft to command.");
  if (!limit.allows("everyone"))
    throw new HttpError(429, `Send at most ${limit.perSecond} commands a second.`);
  const message = station.catalog?.messages.find((each) => each.name === name);
  if (message?.hazardous && !confirm) {
    throw new HttpError(400, `${name} is hazardous: add "confirm": true to send it.`);
  }
  let { expiryMs } = given;
  if (message && seenMs !== undefined) {
    // The time that a tablet's network held the request counts towards the command's expiry.
    expiryMs = Math.floor((expiryMs ?? message.expiryMs) - Math.max(0, station.nowMs() - seenMs));
    if (expiryMs < 1)
      throw new HttpError(409, `${name} expired on its way to the station, and was not sent.`);
  }
  try {
    const { commandId, outcome } = station.sendCommand(name, values, { expiryMs });
    return wait ? outcome : { commandId };
  } catch (error) {
    throw new HttpError(400, errorText(error));
  }
}

function steerReplay(flight: Flight, body: unknown): unknown {
  const request = checked(replayRequest, body);
  if (!flight.steer) throw new HttpError(409, "This is a live flight. Start a replay with kiteline replay.");
  flight.steer(request);
  return flight.state().replay;
}

async function steerDemo(flight: Flight, body: unknown): Promise<unknown> {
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
