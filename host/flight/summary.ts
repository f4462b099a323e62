import type { Catalog, MessageInfo } from "../../shared/messages/catalog.js";
import type { CatalogIndex } from "../entries/catalog-index.js";
import { type Entry, isBehind, type StationStatus, type TelemetryEntry } from "../entries/entry.js";
import { lastingLevel, limitedFields, type Sampled, sampledAfter } from "../entries/limits.js";
import { unitOf } from "../entries/value-text.js";
import { INSTRUMENT_MESSAGES } from "../mavlink/decoder.js";
import { carriesMavlink } from "../mavlink/frames.js";
import { alarmsAfter, alarmsAfterSample, allEnded, joinAlarms } from "./alarms.js";
import type { CommandRecord, FlightSummary, LogLine, Reading } from "./state.js";

const MAX_COMMANDS = 100;
const MAX_EVENTS = 200;
/** A value that hovers at its limit is logged no more often than this. */
const LIMIT_HOLD_OFF_MS = 10_000;
const RESTARTED = "aircraft-restarted";
const SEVERITY = { ok: 0, warn: 1, alarm: 2 };

export const EMPTY_SUMMARY: FlightSummary = {
  messages: [],
  status: null,
  aircraft: null,
  parameters: {},
  alarms: [],
  readings: {},
  controls: {},
  commands: [],
  events: [],
  raw: null,
};

/**
 * The summary after one more entry. Nothing is changed in place, so an old summary serves as a replay's
 * checkpoint, and a part that is the same object as before need not be sent again.
 */
export function summarise(summary: FlightSummary, entry: Entry, catalogs: CatalogIndex): FlightSummary {
  if (entry.kind === "telemetry") return withSample(summary, entry, catalogs.messageOf(entry));
  const alarms = alarmsAfter(summary.alarms, entry);
  return withEntry(alarms === summary.alarms ? summary : { ...summary, alarms }, entry);
}

function withEntry(summary: FlightSummary, entry: Entry): FlightSummary {
  const lossCount = summary.status?.recording.lossCount ?? 0;
  switch (entry.kind) {
    case "definitions":
      return entry.live || summary.messages.length === 0 ? withCatalog(summary, entry.catalog) : summary;
    case "aircraft": {
      const { aircraft, timeMs } = entry;
      if (!summary.aircraft || summary.aircraft.name === aircraft.name) return { ...summary, aircraft };
      // Nothing of the last aircraft may pass for this one's.
      const alarms = allEnded(summary.alarms, timeMs);
      return { ...summary, aircraft, alarms, readings: {}, controls: {}, parameters: {} };
    }
    case "parameters":
      return { ...summary, parameters: entry.values };
    case "marker": {
      const others = summary.events.filter(
        ({ code, timeMs }) => code !== "marker" || timeMs !== entry.sampleMs,
      );
      const text = entry.text ? `Marker: ${entry.text}` : "Marker";
      return withLine(
        { ...summary, events: others },
        { timeMs: entry.sampleMs, level: "info", code: "marker", text },
      );
    }
    case "status":
      return { ...summary, status: withLosses(entry.status, lossCount) };
    case "control": {
      const { timeMs, values } = entry;
      return { ...summary, controls: { ...summary.controls, [entry.name]: { timeMs, values } } };
    }
    case "command": {
      const { commandId, timeMs, name, values, requestId } = entry;
      const commands = [...summary.commands, { commandId, timeMs, name, values, requestId }];
      return { ...summary, commands: commands.slice(-MAX_COMMANDS) };
    }
    case "outcome": {
      const { outcome, reason, elapsedMs, reply } = entry;
      // Another run of the station, or another station of a fleet, may have used the same number.
      const at = summary.commands.findLastIndex(
        (command) =>
          command.commandId === entry.commandId &&
          command.name === entry.name &&
          command.requestId === entry.requestId &&
          !command.outcome,
      );
      if (at < 0) return summary;
      const settled = { ...summary.commands[at], outcome, reason, elapsedMs, reply };
      return { ...summary, commands: summary.commands.with(at, settled) };
    }
    case "event":
      // A new boot has had no controls, and has yet to report its parameters.
      return withLine(
        entry.code === RESTARTED ? { ...summary, controls: {}, parameters: {} } : summary,
        entry,
      );
    case "loss":
      return {
        ...withLine(summary, { timeMs: entry.timeMs, level: "warning", code: "loss", text: entry.text }),
        // This is all that a restarted station learns of a reboot that it missed.
        controls: entry.report?.kind === "stream-ended" ? {} : summary.controls,
        status: summary.status && withLosses(summary.status, lossCount + 1),
      };
    case "raw": {
      // Live values that outrun the definitions are part of every start, and not worth a line.
      const isEarly = entry.channel !== undefined && entry.reason && summary.messages.length === 0;
      if (entry.direction === "up" || isEarly) return summary;
      const count = (summary.raw?.count ?? 0) + 1;
      return { ...summary, raw: { count, lastBase64: entry.base64, reason: entry.reason } };
    }
    default:
      return summary;
  }
}

/** Recordings of format 1 do not count their losses, and would pass for complete. */
function withLosses(status: StationStatus, lossCount: number): StationStatus {
  if (lossCount <= (status.recording.lossCount ?? 0)) return status;
  return { ...status, recording: { ...status.recording, lossCount } };
}

export function withCatalog(summary: FlightSummary, catalog: Catalog): FlightSummary {
  const messages = carriesMavlink(catalog)
    ? withDecoded(catalog.messages, summary.messages)
    : catalog.messages;
  const stillDefined = <T>(byName: Readonly<Record<string, T>>): Record<string, T> =>
    Object.fromEntries(
      Object.entries(byName).filter(([name]) => messages.some((each) => each.name === name)),
    );
  return {
    ...summary,
    messages,
    readings: stillDefined(summary.readings),
    controls: stillDefined(summary.controls),
  };
}

/** Adds those of `others` that were decoded from MAVLink. The instruments come together, and first. */
function withDecoded(
  messages: readonly MessageInfo[],
  others: readonly MessageInfo[],
): readonly MessageInfo[] {
  const isNew = ({ name }: MessageInfo): boolean => !messages.some((each) => each.name === name);
  const instruments = others.some(({ decoded }) => decoded === "instrument") ? INSTRUMENT_MESSAGES : [];
  const plain = others.filter(({ decoded }) => decoded === "mavlink");
  return [...instruments.filter(isNew), ...messages, ...plain.filter(isNew)];
}

export function withLine(summary: FlightSummary, line: LogLine): FlightSummary {
  const { timeMs, level, code, text } = line;
  return { ...summary, events: [...summary.events, { timeMs, level, code, text }].slice(-MAX_EVENTS) };
}

/** Puts what an earlier run left in the recording before what this run has seen. */
export function withPast(summary: FlightSummary, past: FlightSummary, pastEndMs: number): FlightSummary {
  const isSameAircraft = !summary.aircraft || summary.aircraft.name === past.aircraft?.name;
  const isSameBoot =
    isSameAircraft && !summary.events.some(({ code }) => code === RESTARTED || code === "loss");
  const reason = "the ground station stopped before its outcome came";
  const earlier = past.commands.map(
    (command): CommandRecord => (command.outcome ? command : { ...command, outcome: "unknown", reason }),
  );
  return {
    ...summary,
    messages: summary.messages.length > 0 ? withDecoded(summary.messages, past.messages) : past.messages,
    aircraft: summary.aircraft ?? past.aircraft,
    readings: isSameAircraft ? { ...past.readings, ...summary.readings } : summary.readings,
    controls: isSameBoot ? { ...past.controls, ...summary.controls } : summary.controls,
    alarms: joinAlarms(allEnded(past.alarms, pastEndMs), summary.alarms),
    commands: [...earlier, ...summary.commands].slice(-MAX_COMMANDS),
    events: [...past.events, ...summary.events].slice(-MAX_EVENTS),
  };
}

function withSample(summary: FlightSummary, entry: TelemetryEntry, message?: MessageInfo): FlightSummary {
  const { name } = entry;
  const previous: Reading | undefined = summary.readings[name];
  // An unplaced sample is from an earlier boot, and would pass for a fresh one.
  if (!message || entry.placed === false) return summary;
  if (isBehind(entry, previous)) return previous.present ? withPassed(summary, entry, message) : summary;
  const readings = { ...summary.readings };
  const reading = sampledAfter(previous, entry, message);
  if (entry.present) reading.passed = previous?.present ? previous.passed : previous;
  readings[name] = reading;
  // Spelt out, since a spread of the summary takes longer than all the rest of this.
  const { status, aircraft, parameters, controls, commands, events, raw } = summary;
  const messages = entry.decoded && !previous ? withDecoded(summary.messages, [message]) : summary.messages;
  const alarms = alarmsAfterSample(summary.alarms, reading, message);
  const next: FlightSummary = {
    messages,
    status,
    aircraft,
    parameters,
    alarms,
    readings,
    controls,
    commands,
    events,
    raw,
  };
  return withLimitLines(next, message, reading, previous);
}

/** A limit that was passed in a backlog is still logged, and raises an alarm, which the present may end at once. */
function withPassed(summary: FlightSummary, entry: TelemetryEntry, message: MessageInfo): FlightSummary {
  const present = summary.readings[entry.name];
  if (entry.present || limitedFields(message).length === 0 || isBehind(entry, present.passed)) return summary;
  const passed = sampledAfter(present.passed, entry, message);
  const isNews = limitedFields(message).some(
    (field) => lastingLevel(field, passed) === "alarm" && lastingLevel(field, present.passed) !== "alarm",
  );
  const alarms = (isNews ? [passed, present] : []).reduce(
    (before, sampled) => alarmsAfterSample(before, sampled, message),
    summary.alarms,
  );
  const readings = { ...summary.readings, [entry.name]: { ...present, passed } };
  return withLimitLines({ ...summary, alarms, readings }, message, passed, present.passed);
}

function withLimitLines(
  summary: FlightSummary,
  message: MessageInfo,
  reading: Sampled,
  previous: Sampled | undefined,
): FlightSummary {
  const [{ name }, { sampleMs, values }] = [message, reading];
  let next = summary;
  for (const field of limitedFields(message)) {
    const level = lastingLevel(field, reading);
    if (level === "ok" || SEVERITY[level] <= SEVERITY[lastingLevel(field, previous)]) continue;
    const code = `${level}:${name}.${field.name}`;
    if (
      next.events.some((line) => line.code === code && Math.abs(sampleMs - line.timeMs) < LIMIT_HOLD_OFF_MS)
    )
      continue;
    const text = `${name}.${field.name} is ${values[field.name]} ${unitOf(field)}`.trimEnd();
    next = withLine(next, { timeMs: sampleMs, level: level === "alarm" ? "error" : "warning", code, text });
  }
  return next;
}
