/** The topics of a recording and their JSON Schemas, in the subset that Foxglove reads. */

import type { EntryKind } from "../entries/entry.js";

type Schema = object;

const number = { type: "number" };
const string = { type: "string" };
const boolean = { type: "boolean" };
const bytes = { type: "string", contentEncoding: "base64" };

function object(properties: Record<string, Schema> = {}): Schema {
  return { type: "object", properties };
}

function numbers(...names: string[]): Record<string, Schema> {
  return Object.fromEntries(names.map((name) => [name, number]));
}

function entry(properties: Record<string, Schema>): Schema {
  return object({ kind: string, timeMs: number, ...properties });
}

const id = object(numbers("stream", "index"));

export function telemetrySchema(values: Schema): Schema {
  return entry({
    name: string,
    id,
    catalogId: string,
    ...numbers("sampleMs", "aircraftMs"),
    placed: boolean,
    values,
  });
}

const link = object({
  state: string,
  problem: string,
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
  path: string,
  problem: string,
  ...numbers("sizeBytes", "completeUpToMs", "lossCount"),
});

const report = object({
  kind: string,
  messages: { type: "array", items: string },
  ...numbers("stream", "nextIndex", "fromIndex", "toIndex", "index", "count", "fromMs", "toMs"),
});

/** Channel ids are part of the format. Telemetry with definitions has a channel for each layout instead. */
export const FIXED_CHANNELS: Record<EntryKind, { id: number; topic: string; schema: Schema }> = {
  definitions: {
    id: 1,
    topic: "/definitions",
    schema: entry({ live: boolean, catalog: object({ id: string, text: string }) }),
  },
  telemetry: { id: 2, topic: "/telemetry", schema: telemetrySchema(object()) },
  raw: {
    id: 3,
    topic: "/raw",
    schema: entry({ direction: string, id, channel: number, base64: bytes, reason: string }),
  },
  control: { id: 4, topic: "/controls", schema: entry({ name: string, values: object() }) },
  command: {
    id: 5,
    topic: "/commands",
    schema: entry({ commandId: number, name: string, values: object(), requestId: string }),
  },
  outcome: {
    id: 6,
    topic: "/outcomes",
    schema: entry({
      commandId: number,
      name: string,
      outcome: string,
      reason: string,
      elapsedMs: number,
      reply: object(),
      requestId: string,
    }),
  },
  event: { id: 7, topic: "/events", schema: entry({ level: string, code: string, text: string }) },
  loss: {
    id: 8,
    topic: "/losses",
    schema: entry({ id, report, text: string, gap: object(numbers("fromMs", "toMs")) }),
  },
  status: {
    id: 9,
    topic: "/status",
    schema: entry({
      status: object({
        state: string,
        why: string,
        port: string,
        listening: boolean,
        aircraft,
        link,
        recording,
      }),
    }),
  },
  internal: { id: 10, topic: "/kiteline/internal", schema: entry({ id, base64: bytes }) },
  clock: {
    id: 11,
    topic: "/kiteline/clock",
    schema: entry({ anchor: object(numbers("stream", "aircraftMs", "wallMs")) }),
  },
  carried: {
    id: 12,
    topic: "/kiteline/carried",
    schema: entry({ memory: object({ lastIds: { type: "array", items: id } }) }),
  },
  log: {
    id: 13,
    topic: "/logs",
    schema: entry({
      id,
      ...numbers("sampleMs", "aircraftMs", "skipped"),
      placed: boolean,
      level: string,
      text: string,
      stack: string,
      build: string,
      source: string,
    }),
  },
  parameters: { id: 14, topic: "/parameters", schema: entry({ values: object() }) },
  marker: { id: 15, topic: "/markers", schema: entry({ text: string, sampleMs: number }) },
  aircraft: { id: 16, topic: "/aircraft", schema: entry({ aircraft, stream: number }) },
};

/** Those of foxglove.ts. */
export const DERIVED_CHANNEL_IDS = { location: 30, log: 31 } as const;

export const FIRST_LAYOUT_CHANNEL = 32;

export function kindOfChannel(channelId: number): EntryKind {
  const kinds = Object.keys(FIXED_CHANNELS) as EntryKind[];
  return kinds.find((kind) => FIXED_CHANNELS[kind].id === channelId) ?? "telemetry";
}
