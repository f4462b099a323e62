/** Reads what stations publish. Anyone at the broker may have written it, so nothing is taken on trust. */

import type { IPublishPacket } from "mqtt";
import { z } from "zod";
import type { Entry } from "../entries/entry.js";
import { parseCatalog } from "../messages/parse.js";
import { COMMAND, leafOf, levelOf, PRESENT, ROOT, STATIONS } from "../mqtt/topics.js";

const MAX_PAYLOAD_BYTES = 128 * 1024;
const MAX_LEVEL_LENGTH = 96;

/** An entry, with the station that made it unless it has an identity. */
export type Published = Entry & { station?: string };

/** What a message's MQTT properties and flags say of it. A station before 0.3 gives no properties. */
export interface Origin {
  station?: string;
  run?: string;
  /** Of the boot that the station was with. */
  stream?: number;
  /** It comes from the station's recording, behind what is live. */
  isLate: boolean;
  /** It is neither that, nor sent again by the broker. */
  isFresh: boolean;
}

/** An entry or a sample of the present, with its aircraft's topic level; or whether a station is there. */
type Message = { level: string; entry: Published } | z.infer<typeof presence>;

const time = z.number().min(0).max(9e12);
const count = z.int().min(0);
const text = z.string().max(8192);
const station = z.string().regex(/^[\w.-]{1,48}$/);
const id = z.strictObject({ stream: count, index: count });
const scalar = z.union([z.number(), z.boolean(), text, z.null()]);
const values = z.record(z.string(), z.union([scalar, z.array(scalar)]));
const severity = z.enum(["info", "warning", "error"]);
const portState = {
  state: z.enum(["no-port", "connecting", "up", "down"]),
  why: text.optional(),
  port: text,
};
const aircraft = z.object({ name: text.optional(), build: text.optional() });
const numbers = z.record(z.string(), z.number().nullable());

const common = z.object({
  timeMs: time,
  sampleMs: time.optional(),
  id: id.optional(),
  station: station.optional(),
});

/** Further keys pass, so that a fleet can follow newer stations. */
function entryShape<Kind extends string, Shape extends z.ZodRawShape>(kind: Kind, shape: Shape) {
  return common.extend({ kind: z.literal(kind) }).extend(shape);
}

const sampleShape = entryShape("telemetry", { name: text, catalogId: text, sampleMs: time, values });
const presentShape = sampleShape.extend({ aircraftMs: count, present: z.literal(true) });
const shape = z.discriminatedUnion("kind", [
  sampleShape.extend({ present: z.undefined().optional() }),
  entryShape("definitions", { catalog: z.object({ id: text, text: z.string() }), live: z.boolean() }),
  entryShape("raw", { direction: z.enum(["down", "up"]), base64: text, reason: text.optional() }),
  entryShape("internal", { base64: text }),
  entryShape("command", { commandId: count, name: text, values }),
  entryShape("outcome", {
    ...z.object({ commandId: count, name: text, reason: text, reply: values }).partial().shape,
    outcome: z.enum(["done", "refused", "expired", "unknown"]),
  }),
  entryShape("log", {
    sampleMs: time,
    level: severity.or(z.literal("debug")),
    text,
    source: text.optional(),
  }),
  entryShape("parameters", { values }),
  entryShape("marker", { sampleMs: time, text }),
  entryShape("aircraft", { aircraft }),
  entryShape("event", { level: severity, code: text, text }),
  entryShape("loss", {
    report: z.object({ kind: text }),
    text,
    gap: z.object({ fromMs: time, toMs: time }).optional(),
  }),
  entryShape("status", {
    status: z.object({
      ...portState,
      paths: z.array(z.object(portState)).optional(),
      ...{ radio: text.optional(), aircraft: aircraft.optional() },
      warnings: z.array(z.object({ code: text, text })).optional(),
      link: z.object({ state: text, counters: numbers, otherAircraft: z.array(z.object({})).optional() }),
      recording: z.object({ path: text, sizeBytes: count, problem: text.optional() }),
    }),
  }),
]);
const presence = z.object({ station, online: z.boolean() });
const properties = z
  .object({ station, run: station, stream: z.coerce.number().pipe(count), late: z.string() })
  .partial()
  .catch({});

export function originOf({ dup, retain, properties: given }: IPublishPacket): Origin {
  const { late, ...sender } = properties.parse({ ...given?.userProperties });
  return { ...sender, isLate: late === "true", isFresh: late !== "true" && !dup && !retain };
}

/** Undefined for what is in order but not the fleet's to keep. Throws for what is malformed. */
export function readMessage(topic: string, payload: Buffer): Message | "oversized" | undefined {
  const [root, level, ...rest] = topic.split("/");
  const leaf = rest.join("/");
  const isPresent = level === STATIONS && rest.length === 2 && rest[1] === PRESENT;
  const isForOthers = level === STATIONS ? rest.length > 1 && !isPresent : leaf === COMMAND;
  if (payload.length === 0 || isForOthers) return undefined;
  if (payload.length > MAX_PAYLOAD_BYTES) return "oversized";
  const given = JSON.parse(payload.toString());
  if (isPresent) return { level: text.parse(given.aircraft), entry: presentShape.parse(given) };
  if (level === STATIONS) return presence.refine((each) => each.station === leaf).parse(given);
  // The fleet keeps the frames, and decodes them itself.
  if (given.decoded) return undefined;
  const checked = shape.parse(given);
  const entry = given as Published;
  if (root !== ROOT || !isLevel(level) || leafOf(entry) !== leaf || !(checked.id ?? checked.station))
    throw new Error("it is on another's topic, or from nobody");
  // A station's answer to a command that it never sent.
  if (checked.kind === "outcome" && checked.commandId === undefined) return undefined;
  if (entry.kind === "definitions") entry.catalog = parseCatalog(entry.catalog.text);
  return { level, entry };
}

/** Names an aircraft within a fleet. `number` counts those of one topic level from 1, and no level has a `~`. */
export function keyOf(level: string, number: number): string {
  return number === 1 ? level : `${level}~${number}`;
}

/** The name that a topic level or a key stands for. */
export function nameOf(key: string): string {
  return decodeURIComponent(key.replace(/~(\d+)$/, " ($1)"));
}

function isLevel(level: string): boolean {
  if (level.length === 0 || level.length > MAX_LEVEL_LENGTH) return false;
  return /^unnamed@[\w.-]+$/.test(level) || levelOf(nameOf(level)) === level;
}
