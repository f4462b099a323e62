/**
 * Positions and log lines once more, as the messages that Foxglove's map and log panels look for. They are
 * made from entries and are no entries themselves: Kiteline's readers pass over their channels.
 */

import type { Entry } from "../entries/entry.js";
import type { AircraftLine, Extractor } from "../position/extractor.js";
import { type Fix, RADIANS_PER_DEGREE } from "../position/geo.js";
import { type Channel, number, numbers, string } from "./schemas.js";

const integer = { type: "integer" };
/** The title is how Foxglove knows a time. */
const timestamp = { type: "object", title: "time", properties: { sec: integer, nsec: integer } };
const LOG_LEVELS: Record<AircraftLine["level"], number> = { debug: 1, info: 2, warning: 3, error: 4 };
const UNKNOWN_COVARIANCE = { position_covariance: new Array(9).fill(0), position_covariance_type: 0 };

function channel(id: number, topic: string, schemaName: string, properties: object): Channel {
  const schema = { title: schemaName, type: "object", properties: { timestamp, ...properties } };
  return { id, topic, schemaName, schema };
}

export const FOXGLOVE_CHANNELS = {
  fix: channel(30, "/location", "foxglove.LocationFix", {
    frame_id: string,
    ...numbers("latitude", "longitude", "altitude", "heading"),
    position_covariance: { type: "array", items: number, minItems: 9, maxItems: 9 },
    position_covariance_type: integer,
  }),
  line: channel(31, "/log", "foxglove.Log", {
    level: integer,
    message: string,
    name: string,
    file: string,
    line: integer,
  }),
};

/** Give it every entry, in order, with the same extractor. */
export function foxgloveMessagesOf(entry: Entry, extractor: Extractor): [Channel, object][] {
  const messages: [Channel, object][] = [];
  for (const found of extractor.take(entry)) {
    const name = extractor.aircraft || "aircraft";
    if (found.kind === "fix") messages.push([FOXGLOVE_CHANNELS.fix, locationFix(found.fix, name)]);
    if (found.kind === "line") messages.push([FOXGLOVE_CHANNELS.line, log(found.line, name)]);
  }
  return messages;
}

function locationFix({ timeMs, latitude, longitude, altitude = 0, heading }: Fix, name: string): object {
  return {
    ...{ timestamp: timeOf(timeMs), frame_id: name, latitude, longitude, altitude },
    heading: heading === undefined ? undefined : Number((heading * RADIANS_PER_DEGREE).toFixed(4)),
    ...UNKNOWN_COVARIANCE,
  };
}

function log({ timeMs, level, text: message, source = "" }: AircraftLine, name: string): object {
  const [, file = source, line = 0] = /^(.*?):(\d+)(?::\d+)?$/.exec(source) ?? [];
  return { timestamp: timeOf(timeMs), level: LOG_LEVELS[level], message, name, file, line: Number(line) };
}

function timeOf(timeMs: number): { sec: number; nsec: number } {
  const microseconds = Math.max(0, Math.round(timeMs * 1000));
  return { sec: Math.floor(microseconds / 1e6), nsec: (microseconds % 1e6) * 1000 };
}
