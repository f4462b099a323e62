/** The topics of a recording and their JSON Schemas, in the subset that Foxglove reads. */

import type { EntryKind } from "../entries/entry.js";

export interface Channel {
  /** Part of the format. Its schema has the same. */
  id: number;
  topic: string;
  schemaName: string;
  schema: object;
}

type Properties = Record<string, object>;

export const number = { type: "number" };
export const string = { type: "string" };
const boolean = { type: "boolean" };
const bytes = { type: "string", contentEncoding: "base64" };

function object(properties: Properties = {}): object {
  return { type: "object", properties };
}

const allOf = (type: object, names: string[]) => Object.fromEntries(names.map((name) => [name, type]));
export const numbers = (...names: string[]): Properties => allOf(number, names);
const strings = (...names: string[]): Properties => allOf(string, names);

function channel(id: number, topic: string, properties: Properties): Channel {
  const schemaName = `kiteline${topic.replace("/kiteline/", "/").replaceAll("/", ".")}`;
  return { id, topic, schemaName, schema: object({ kind: string, timeMs: number, ...properties }) };
}

const id = object(numbers("stream", "index"));
const sampled = numbers("sampleMs", "aircraftMs");
const values = object();

export function telemetryChannel(channelId: number, topic: string, values: object): Channel {
  return channel(channelId, topic, {
    name: string,
    id,
    catalogId: string,
    ...sampled,
    placed: boolean,
    values,
  });
}

const link = object({
  ...strings("state", "problem"),
  ...numbers("silentMs", "backlogBytes", "aircraftBacklogBytes", "aircraftOverflows", "roundTripMs"),
  ...numbers("downlinkLoss", "uplinkLoss", "goodputBytesPerSecond"),
  ...numbers("downlinkRateBytesPerSecond", "downlinkFrameBytes", "aircraftReportAgeMs"),
  counters: object({
    ...numbers("bytesSent", "bytesReceived", "framesReceived", "framesRejected", "sessions"),
    ...numbers("wdpSent", "wdpDelivered", "wdpDiscarded", "gdpAccepted", "gdpDelivered", "gdpBytesResent"),
  }),
});

const aircraft = object({ name: string, build: string });

const recording = object({
  ...strings("path", "problem"),
  ...numbers("sizeBytes", "completeUpToMs", "lossCount"),
});

const report = object({
  kind: string,
  messages: { type: "array", items: string },
  ...numbers("stream", "nextIndex", "fromIndex", "toIndex", "index", "count", "fromMs", "toMs"),
});

/** Telemetry with definitions has a channel for each layout instead. Foxglove's have the ids 30 and 31. */
export const FIXED_CHANNELS: Record<EntryKind, Channel> = {
  definitions: channel(1, "/definitions", { live: boolean, catalog: object({ id: string, text: string }) }),
  telemetry: telemetryChannel(2, "/telemetry", values),
  raw: channel(3, "/raw", { direction: string, id, channel: number, base64: bytes, reason: string }),
  control: channel(4, "/controls", { name: string, values }),
  command: channel(5, "/commands", { commandId: number, name: string, values, requestId: string }),
  outcome: channel(6, "/outcomes", {
    commandId: number,
    ...strings("name", "outcome", "reason"),
    elapsedMs: number,
    reply: values,
    requestId: string,
  }),
  event: channel(7, "/events", strings("level", "code", "text")),
  loss: channel(8, "/losses", { id, report, text: string, gap: object(numbers("fromMs", "toMs")) }),
  status: channel(9, "/status", {
    status: object({ ...strings("state", "why", "port"), listening: boolean, aircraft, link, recording }),
  }),
  internal: channel(10, "/kiteline/internal", { id, base64: bytes }),
  clock: channel(11, "/kiteline/clock", { anchor: object(numbers("stream", "aircraftMs", "wallMs")) }),
  carried: channel(12, "/kiteline/carried", { memory: object({ lastIds: { type: "array", items: id } }) }),
  log: channel(13, "/logs", {
    id,
    ...numbers("sampleMs", "aircraftMs", "skipped"),
    placed: boolean,
    ...strings("level", "text", "stack", "build", "source"),
  }),
  parameters: channel(14, "/parameters", { values }),
  marker: channel(15, "/markers", { text: string, sampleMs: number }),
  aircraft: channel(16, "/aircraft", { aircraft, stream: number }),
};

export const FIRST_LAYOUT_CHANNEL = 32;

export function kindOfChannel(channelId: number): EntryKind {
  const kinds = Object.keys(FIXED_CHANNELS) as EntryKind[];
  return kinds.find((kind) => FIXED_CHANNELS[kind].id === channelId) ?? "telemetry";
}
