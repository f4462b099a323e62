/**
 * The alarm rules: a pure function of the entries, so that every page, a replay and a fleet agree.
 *
 * - An alarm shows until it is both over and acknowledged. An acknowledgement is an event in the recording.
 * - A cause that comes back while its alarm still shows, or soon after, continues that alarm and makes no
 *   new sound. So a value that hovers at its limit is one alarm.
 * - Another cause under the same key sounds anew: a second cell, the other limit, a different error.
 * - A missing value ends no alarm.
 * - The list is oldest first, and is the same array for as long as nothing in it changes.
 */

import { type FieldInfo, isNumberField, type MessageInfo } from "../../shared/messages/catalog.js";
import type { Entry, Scalar, StationStatus } from "../entries/entry.js";
import { lastingLevel, limitedFields, type Sampled } from "../entries/limits.js";
import { quantityText } from "../entries/value-text.js";

const MAX_CAUSES = 256;
const MAX_ALARMS = 100;
/** A value must stay within its limit for this long before its alarm counts as over. */
const SETTLE_MS = 3000;
/** A cause that returns within this time continues its alarm, even one that was acknowledged. */
const REARM_MS = 15_000;
/** An event with this code, and an alarm's key after it, acknowledges that alarm. */
export const ACKNOWLEDGED = "acknowledged:";

export interface Alarm {
  /** The cause: "link", "telemetry", "port", "recording", "low-memory", "loss", "error", or MESSAGE.FIELD. */
  key: string;
  text: string;
  raisedMs: number;
  /** What has raised it, where that can differ: which element is past which limit, or which error. */
  causes?: string[];
  /** When it would last have sounded anew, had it been acknowledged. */
  renewedMs?: number;
  /** Of a field: the elements that are past the limit, and since when one of them has had no value. */
  elements?: number[];
  missingMs?: number;
  /** How often the cause came. */
  count: number;
  /** Absent while the cause lasts. */
  endedMs?: number;
  acknowledgedMs?: number;
}

interface Known {
  messages: readonly MessageInfo[];
  readings: Readonly<Record<string, Sampled>>;
}

export function isActive({ key, endedMs }: Alarm, nowMs: number): boolean {
  return endedMs === undefined || (isOfField(key) && nowMs - endedMs < SETTLE_MS);
}

export function isShowing(alarm: Alarm, nowMs: number): boolean {
  return alarm.acknowledgedMs === undefined || isActive(alarm, nowMs);
}

/** A loss or an error ends as it begins. */
export function isMomentary({ key }: Alarm): boolean {
  return key === "loss" || key === "error";
}

/** The field that MESSAGE.FIELD names, and its message's newest sample. */
export function fieldAt(
  path: string,
  { messages, readings }: Known,
): { field?: FieldInfo; reading?: Sampled } {
  const [message, name] = path.split(".");
  const field = messages.find((each) => each.name === message)?.fields.find((each) => each.name === name);
  return { field, reading: readings[message] };
}

/** Names one sounding of an alarm. It changes whenever an alarm deserves to be heard again. */
export function soundOf({ key, raisedMs, renewedMs }: Alarm): string {
  return `${key} ${renewedMs ?? raisedMs}`;
}

/** While its cause lasts, an alarm says how things stand now. */
export function presentText({ key, text, count, endedMs, missingMs }: Alarm, known: Known): string {
  if (endedMs !== undefined) return key === "loss" && count > 1 ? `${text} (${count} losses)` : text;
  if (missingMs !== undefined) return `${text}, now no value`;
  const { field, reading } = fieldAt(key, known);
  const value = (field && reading?.values[field.name]) ?? null;
  return field && value !== null ? `${key} ${quantityText(field, value)}` : text;
}

/** After any entry but a sample. */
export function alarmsAfter(alarms: readonly Alarm[], entry: Entry): readonly Alarm[] {
  const { timeMs } = entry;
  switch (entry.kind) {
    case "status":
      return afterStatus(alarms, entry.status, timeMs);
    case "loss":
      // The bridge's own counts have told of it already, while it was happening.
      if (entry.decoded && alarms.some(({ key }) => key.startsWith("bridge."))) return alarms;
      return end(raise(alarms, "loss", entry.text, timeMs), (key) => key === "loss", timeMs);
    case "log": {
      if (entry.level !== "error") return alarms;
      const text = `${entry.decoded ? "" : "Error on the aircraft: "}${entry.text.split("\n")[0]}`;
      return end(raise(alarms, "error", text, timeMs, [text]), (key) => key === "error", timeMs);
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

/** After a sample that is the newest of its message. */
export function alarmsAfterSample(
  alarms: readonly Alarm[],
  sampled: Sampled,
  message: MessageInfo,
): readonly Alarm[] {
  let next = alarms;
  for (const field of limitedFields(message)) {
    if (!("alarm" in field)) continue;
    const isAlarming = lastingLevel(field, sampled) === "alarm";
    const isIt = ({ key, endedMs }: Alarm): boolean =>
      endedMs === undefined && key === `${message.name}.${field.name}`;
    const lasting = next.find(isIt);
    // Nearly every sample changes nothing, and is passed over without making a text.
    if (!isAlarming && !lasting) continue;
    const { sampleMs } = sampled;
    const path = `${message.name}.${field.name}`;
    const value = sampled.values[field.name] ?? null;
    const all = [value].flat();
    if (isAlarming) {
      const elements = [...all.keys()].filter((at) => lastingLevel(field, sampled, all[at]) === "alarm");
      const causes = elements.map((at) => `${at} ${limitPassed(field, all[at])}`);
      const { missingMs } = lasting ?? {};
      if (missingMs !== undefined) next = change(next, isIt, { endedMs: missingMs, missingMs: undefined });
      next = raise(next, path, `${path} ${quantityText(field, value)}`, sampleMs, causes);
      next = change(next, (alarm) => isIt(alarm) && `${alarm.elements}` !== `${elements}`, { elements });
    } else if (!lasting?.elements?.some((at) => all[at] === null)) {
      next = change(next, isIt, { endedMs: sampleMs, missingMs: undefined });
    } else if (lasting.missingMs === undefined) {
      next = change(next, isIt, { missingMs: sampleMs });
    }
  }
  return next;
}

function limitPassed(field: FieldInfo, value: Scalar): string {
  if (!isNumberField(field)) return String(value);
  return Number(value) < (field.alarm?.below ?? -Infinity) ? "below" : "above";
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
  if (state === "up") {
    causes.link = link.problem === "one-way" ? "The aircraft does not hear this station" : undefined;
    causes.telemetry = link.telemetryStalled ? "Telemetry has stopped" : undefined;
  }
  return Object.entries(causes).reduce(
    (next, [key, text]) =>
      text
        ? raise(next, key, text, atMs, key === "link" ? [text] : undefined)
        : end(next, (its) => its === key, atMs),
    alarms,
  );
}

function raise(
  alarms: readonly Alarm[],
  key: string,
  text: string,
  atMs: number,
  present: string[] = [],
): readonly Alarm[] {
  const last = alarms.findLast((alarm) => alarm.key === key);
  // The link has its own delay before it counts as lost, and every new loss of it must be heard.
  const isRecent = last && (last.endedMs === undefined || (key !== "link" && atMs - last.endedMs < REARM_MS));
  const known = (isRecent && last.causes) || [];
  const isNew = !isRecent || present.some((cause) => !known.includes(cause));
  // The link is in one state at a time, while cells may take turns at hovering.
  const had = key === "link" ? present : [...new Set([...known, ...present])].slice(-MAX_CAUSES);
  const causes = had.length > 0 ? had : undefined;
  if (!last || (isNew && last.acknowledgedMs !== undefined)) {
    const others = end(alarms, (its) => its === key, atMs);
    return trimmed([...others, { key, text, causes, raisedMs: atMs, count: 1 }]);
  }
  if (!isNew && last.endedMs === undefined) return alarms;
  const renewedMs = isNew ? atMs : last.renewedMs;
  const continued = { text, causes, renewedMs, count: last.count + 1, endedMs: undefined };
  return change(alarms, (alarm) => alarm === last, continued);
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
