/**
 * The alarm rules: a pure function of the entries, so that every page, a replay and a fleet agree.
 *
 * - An alarm shows until it is both over and acknowledged. An acknowledgement is an event in the recording.
 * - A cause that comes back while its alarm still shows, or soon after, continues that alarm and makes no
 *   new sound. So a value that hovers at its limit is one alarm.
 * - A missing value ends no alarm.
 * - The list is oldest first, and is the same array for as long as nothing in it changes.
 */

import { type FieldInfo, levelOf, type MessageInfo } from "../../shared/messages/catalog.js";
import type { Entry, StationStatus, TelemetryEntry } from "../entries/entry.js";
import { quantityText } from "../entries/value-text.js";

const MAX_ALARMS = 100;
/** A value must stay within its limit for this long before its alarm counts as over. */
const SETTLE_MS = 3000;
/** A cause that returns within this time continues its alarm, even one that was acknowledged. */
const REARM_MS = 15_000;
/** An event with this code, and an alarm's key after it, acknowledges that alarm. */
export const ACKNOWLEDGED = "acknowledged:";

export interface Alarm {
  /** The cause: "link", "port", "recording", "low-memory", "loss", "error", or MESSAGE.FIELD. */
  key: string;
  text: string;
  raisedMs: number;
  /** How often the cause came. */
  count: number;
  /** Absent while the cause lasts. A loss or an error ends as it begins. */
  endedMs?: number;
  acknowledgedMs?: number;
}

export function isActive({ key, endedMs }: Alarm, nowMs: number): boolean {
  return endedMs === undefined || (isOfField(key) && nowMs - endedMs < SETTLE_MS);
}

export function isShowing(alarm: Alarm, nowMs: number): boolean {
  return alarm.acknowledgedMs === undefined || isActive(alarm, nowMs);
}

/** After any entry but a sample. */
export function alarmsAfter(alarms: readonly Alarm[], entry: Entry): readonly Alarm[] {
  const { timeMs } = entry;
  switch (entry.kind) {
    case "status":
      return afterStatus(alarms, entry.status, timeMs);
    case "loss":
      return end(raise(alarms, "loss", entry.text, timeMs), (key) => key === "loss", timeMs);
    case "log": {
      if (entry.level !== "error") return alarms;
      const text = `Error on the aircraft: ${entry.text.split("\n")[0]}`;
      return end(raise(alarms, "error", text, timeMs), (key) => key === "error", timeMs);
    }
    case "event": {
      if (!entry.code.startsWith(ACKNOWLEDGED)) return alarms;
      const key = entry.code.slice(ACKNOWLEDGED.length);
      return change(alarms, (alarm) => alarm.key === key && alarm.acknowledgedMs === undefined, {
        acknowledgedMs: timeMs,
      });
    }
    case "definitions": {
      const paths = entry.catalog.messages.flatMap(({ name, fields }) =>
        fields.filter((field) => "alarm" in field).map((field) => `${name}.${field.name}`),
      );
      return entry.live ? end(alarms, (key) => isOfField(key) && !paths.includes(key), timeMs) : alarms;
    }
    default:
      return alarms;
  }
}

const limited = new WeakMap<MessageInfo, FieldInfo[]>();

/** The fields that have a `warn` or an `alarm` limit. */
export function limitedFields(message: MessageInfo): readonly FieldInfo[] {
  let fields = limited.get(message);
  if (!fields) {
    fields = message.fields.filter((field) => "warn" in field || "alarm" in field);
    limited.set(message, fields);
  }
  return fields;
}

/** After a sample that is the newest of its message. */
export function alarmsAfterSample(
  alarms: readonly Alarm[],
  { name, values, sampleMs }: TelemetryEntry,
  message: MessageInfo,
): readonly Alarm[] {
  let next = alarms;
  for (const field of limitedFields(message)) {
    if (!("alarm" in field)) continue;
    const value = values[field.name] ?? null;
    const isAlarming = levelOf(field, value) === "alarm";
    // Nearly every sample changes nothing, and is passed over without making a text.
    if (isAlarming === isLasting(next, name, field.name)) continue;
    const path = `${name}.${field.name}`;
    if (isAlarming) next = raise(next, path, `${path} ${quantityText(field, value)}`, sampleMs);
    else if (Array.isArray(value) ? !value.includes(null) : value !== null)
      next = end(next, (key) => key === path, sampleMs);
  }
  return next;
}

function isLasting(alarms: readonly Alarm[], message: string, field: string): boolean {
  for (const { key, endedMs } of alarms)
    if (endedMs === undefined && key === `${message}.${field}`) return true;
  return false;
}

/** For when nothing more will be heard of the causes: the station stopped, or took another aircraft. */
export function allEnded(alarms: readonly Alarm[], atMs: number): readonly Alarm[] {
  return end(alarms, () => true, atMs);
}

export function joinAlarms(earlier: readonly Alarm[], later: readonly Alarm[]): readonly Alarm[] {
  return trimmed([...earlier, ...later]);
}

function afterStatus(alarms: readonly Alarm[], status: StationStatus, atMs: number): readonly Alarm[] {
  const { state, why, link, recording, warnings } = status;
  const causes: Record<string, string | undefined> = {
    port: state === "no-port" ? `The radio's port is gone: ${why}` : undefined,
    recording: recording.problem && `Not recording: ${recording.problem}`,
    "low-memory": warnings?.find(({ code }) => code === "low-memory")?.text,
  };
  // A link that was lost is not back until it is up.
  if (state === "down") causes.link = "Link lost";
  if (state === "up")
    causes.link = link.problem === "one-way" ? "The aircraft does not hear this station" : undefined;
  return Object.entries(causes).reduce(
    (next, [key, text]) => (text ? raise(next, key, text, atMs) : end(next, (its) => its === key, atMs)),
    alarms,
  );
}

function raise(alarms: readonly Alarm[], key: string, text: string, atMs: number): readonly Alarm[] {
  const last = alarms.findLast((alarm) => alarm.key === key);
  if (last && last.endedMs === undefined) return alarms;
  // The link has its own delay before it counts as lost, and every new loss of it must be heard.
  const isSoon = key !== "link" && atMs - (last?.endedMs ?? -Infinity) < REARM_MS;
  const isSameCause = key !== "error" || text === last?.text;
  if (!last || (last.acknowledgedMs !== undefined && !(isSoon && isSameCause))) {
    return trimmed([...alarms, { key, text, raisedMs: atMs, count: 1 }]);
  }
  return change(alarms, (alarm) => alarm === last, { text, count: last.count + 1, endedMs: undefined });
}

function end(alarms: readonly Alarm[], matches: (key: string) => boolean, atMs: number): readonly Alarm[] {
  return change(alarms, (alarm) => alarm.endedMs === undefined && matches(alarm.key), { endedMs: atMs });
}

function change(
  alarms: readonly Alarm[],
  matches: (alarm: Alarm) => boolean,
  to: Partial<Alarm>,
): readonly Alarm[] {
  return alarms.some(matches)
    ? alarms.map((alarm) => (matches(alarm) ? { ...alarm, ...to } : alarm))
    : alarms;
}

/** Only what no longer shows is forgotten. What shows is bounded by the number of causes. */
function trimmed(alarms: Alarm[]): Alarm[] {
  let excess = alarms.length - MAX_ALARMS;
  return alarms.filter((alarm) => isShowing(alarm, Infinity) || excess-- <= 0);
}

function isOfField(key: string): boolean {
  return key.includes(".");
}
