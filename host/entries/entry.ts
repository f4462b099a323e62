/**
 * What a station emits, its recorder stores and the reader gives back. Entries are plain JSON data, so that
 * a live flight and a recorded one look the same to everything downstream.
 */

import type { Catalog } from "../../shared/messages/catalog.js";
import type { LinkStatus, LossReport, MessageId } from "../../shared/types.js";

/** Bytes are base64, and null is "no value". */
export type Scalar = number | boolean | string | null;

/** Field values by name. A field with a `count` is an array. */
export type Values = Record<string, Scalar | Scalar[]>;

interface Timed {
  /** When the ground received or sent it, in Unix milliseconds. Never goes back within a recording. */
  timeMs: number;
  /** Set if the ground made it from a bridge's MAVLink frames. No recording holds such an entry. */
  decoded?: true;
}

/** The aircraft's message definitions. They come before the first telemetry that they decode. */
export interface DefinitionsEntry extends Timed {
  kind: "definitions";
  catalog: Catalog;
  /** False for those of an earlier boot, whose data is still arriving from the spool. */
  live: boolean;
}

export interface TelemetryEntry extends Timed {
  kind: "telemetry";
  name: string;
  /** Absent for a live value, which came by WDP. */
  id?: MessageId;
  catalogId: string;
  /** When the aircraft took the sample, in Unix milliseconds. */
  sampleMs: number;
  /** The same on the aircraft's 32-bit clock, which starts anew at each boot. Recordings before 0.3 lack it. */
  aircraftMs?: number;
  /**
   * False for a boot whose clock this ground never saw. Its samples are spaced truly in `sampleMs`, but where
   * they begin is a guess. Without `aircraftMs`, `sampleMs` is only the receive time.
   */
  placed?: false;
  /** Set on a copy that has gone ahead of a backlog. It is no entry: it comes only as a `present` event. */
  present?: true;
  values: Values;
}

/** A message without a definition, or one that could not be decoded. */
export interface RawEntry extends Timed {
  kind: "raw";
  direction: "down" | "up";
  /** Set for GDP from the aircraft. */
  id?: MessageId;
  /** Set for WDP. */
  channel?: number;
  base64: string;
  reason?: string;
}

export interface ControlEntry extends Timed {
  kind: "control";
  name: string;
  values: Values;
}

export interface CommandEntry extends Timed {
  kind: "command";
  /** Unique within a recording. */
  commandId: number;
  name: string;
  values: Values;
  /** The name that a remote caller gave it. */
  requestId?: string;
}

export interface OutcomeEntry extends Timed {
  kind: "outcome";
  commandId: number;
  name: string;
  outcome: "done" | "refused" | "expired" | "unknown";
  reason?: string;
  elapsedMs?: number;
  /** What a command that was done returned, if its definition has a reply. */
  reply?: Values;
  /** As on its command. */
  requestId?: string;
}

/** A line of the aircraft's log, or an error that its app did not catch. */
export interface LogEntry extends Timed {
  kind: "log";
  /** Set if it came by GDP. */
  id?: MessageId;
  /** When the aircraft wrote it, in Unix milliseconds. */
  sampleMs: number;
  /** As for telemetry. */
  aircraftMs?: number;
  placed?: false;
  level: "debug" | "info" | "warning" | "error";
  text: string;
  /** How many lines before this one the aircraft's rate limit held back. */
  skipped?: number;
  /** Of an uncaught error: its frames as the interpreter wrote them, and the build that they are places in. */
  stack?: string;
  build?: string;
  /** Where in the app's TypeScript an error was thrown, as "app.ts:12", if the station has the project. */
  source?: string;
}

/** The values that the aircraft reports for its parameters: once a session, and after each change. */
export interface ParametersEntry extends Timed {
  kind: "parameters";
  values: Values;
}

export const MAX_MARKER_LENGTH = 500;

/** A moment that the operator noted. */
export interface MarkerEntry extends Timed {
  kind: "marker";
  /** May be empty. */
  text: string;
  /** The moment, in Unix milliseconds: before `timeMs` if the text took a while to type. */
  sampleMs: number;
}

/** Who the station is connected to. Entries up to the next of this kind are that aircraft's. */
export interface AircraftEntry extends Timed {
  kind: "aircraft";
  aircraft: AircraftInfo;
  /** The stream of its present boot, which tells two aircraft of one name apart. Recordings before 0.3 lack it. */
  stream?: number;
}

/** What an aircraft does not say is absent. */
export interface AircraftInfo {
  name?: string;
  /** Names the program that it runs. */
  build?: string;
}

export interface EventEntry extends Timed {
  kind: "event";
  level: "info" | "warning" | "error";
  /** For programs: "link-up", "port-lost", "recording-stalled" and so on. */
  code: string;
  text: string;
}

export interface LossEntry extends Timed {
  kind: "loss";
  /** Set if the aircraft said it in a GDP message. */
  id?: MessageId;
  report:
    | Exclude<LossReport, { kind: "possibly-lost" }>
    | { kind: "possibly-lost"; messages: string[] }
    | { kind: "frames-dropped"; count: number };
  text: string;
  /** Where samples are missing, in Unix milliseconds, if that is known. */
  gap?: { fromMs: number; toMs: number };
}

export interface PortState {
  state: "no-port" | LinkStatus["state"];
  /** What is wrong with the link, and the cure, in one line. */
  why?: string;
}

/** One of two radios. It can be relied on while it is up and has no `why`. */
export interface PathState extends PortState {
  port: string;
  inUse: boolean;
}

/** With two radios, `state` is "no-port" only while both are gone. */
export interface StationStatus extends PortState {
  /** The first radio's. */
  port: string;
  /** Only with two radios. Their figures are in `link.paths`. */
  paths?: PathState[];
  /** Set for a station that only listens. */
  listening?: true;
  /** The aircraft of the present or last session. */
  aircraft?: AircraftInfo;
  /** What is amiss while it lasts, such as "low-memory". Each was an event when it began. Absent if nothing. */
  warnings?: { code: string; text: string }[];
  /** What was found out about the radio, in one line. */
  radio?: string;
  link: LinkStatus;
  recording: {
    path: string;
    sizeBytes: number;
    /** Set while the recording cannot be written, and so nothing is acknowledged. */
    problem?: string;
    /** All guaranteed telemetry sampled up to this time is on disk, or reported as lost. */
    completeUpToMs?: number;
    /** How many reports of lost telemetry the recording holds. Absent while there is none. */
    lossCount?: number;
  };
}

/** Once a second. */
export interface StatusEntry extends Timed {
  kind: "status";
  status: StationStatus;
}

/** Bookkeeping: a GDP message of the message layer itself, kept so that every identity is on record. */
export interface InternalEntry extends Timed {
  kind: "internal";
  id?: MessageId;
  base64: string;
}

/** Bookkeeping: what the aircraft's clock read at a moment of the ground's. */
export interface ClockEntry extends Timed {
  kind: "clock";
  /** `guessed` is set for a boot whose clock was never read. */
  anchor: { stream: number; aircraftMs: number; wallMs: number; guessed?: true };
}

/** What a restarted station must know of its recording. Every list is oldest first. */
export interface Memory {
  /** The last message of each recent stream. */
  lastIds: MessageId[];
  /** The text of recent definitions: a backlog may arrive before the aircraft says them again. */
  definitions: string[];
  anchors: ClockEntry["anchor"][];
  /** Commands without an outcome. */
  openCommands: { commandId: number; name: string; requestId?: string }[];
  lastCommandId: number;
}

/** Bookkeeping: where the recording before this one left off. */
export interface CarriedEntry extends Timed {
  kind: "carried";
  memory: Memory;
}

export type Entry =
  | DefinitionsEntry
  | TelemetryEntry
  | RawEntry
  | ControlEntry
  | CommandEntry
  | OutcomeEntry
  | LogEntry
  | ParametersEntry
  | MarkerEntry
  | AircraftEntry
  | EventEntry
  | LossEntry
  | StatusEntry
  | InternalEntry
  | ClockEntry
  | CarriedEntry;

export type EntryKind = Entry["kind"];

export function isBookkeeping(entry: Entry): entry is InternalEntry | ClockEntry | CarriedEntry {
  return entry.kind === "internal" || entry.kind === "clock" || entry.kind === "carried";
}

/** The identity of the GDP message that an entry holds, if it holds one. */
export function identityOf(entry: Entry): MessageId | undefined {
  return (entry as { id?: MessageId }).id;
}

/** Where an entry belongs on the flight's time line: telemetry that was held up belongs before its arrival. */
export function sampleTimeOf(entry: Entry): number {
  return (entry as { sampleMs?: number }).sampleMs ?? entry.timeMs;
}

export function isPresent(entry: Entry): entry is TelemetryEntry & { present: true } {
  return entry.kind === "telemetry" && entry.present === true;
}

export type SampleTime = Pick<TelemetryEntry, "sampleMs" | "aircraftMs" | "present">;

/** A sample and its copy from the present are placed on the wall clock within this of each other. */
const PLACING_ERROR_MS = 3000;

/** Whether a sample would be a step back from a known one of its message, or only repeat one from the present. */
export function isBehind(sample: SampleTime, known: SampleTime | undefined): boolean {
  if (!known) return false;
  const ageMs = known.sampleMs - sample.sampleMs;
  const exactMs = known.present ? (known.aircraftMs ?? NaN) - (sample.aircraftMs ?? NaN) : NaN;
  return Math.abs(exactMs - ageMs) < PLACING_ERROR_MS ? exactMs >= 0 : ageMs > 0;
}

/** False for a sample of which only the arrival is known, and that would plot at a wrong spacing. */
export function hasTrueSpacing({ placed, aircraftMs }: TelemetryEntry): boolean {
  return placed !== false || aircraftMs !== undefined;
}

let last: { entry?: Entry; json: string } = { json: "" };

/** The recorder, the output and the broker each want an entry's JSON in turn. An entry never changes once given out. */
export function jsonOf(entry: Entry): string {
  if (entry !== last.entry) last = { entry, json: JSON.stringify(entry) };
  return last.json;
}
