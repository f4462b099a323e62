/**
 * What a station emits, its recorder stores and the reader gives back. Entries are plain JSON data, so that
 * a live flight and a recorded one look the same to everything downstream.
 */

import type { Catalog } from "../../shared/messages/catalog.js";
import type { LinkStatus, LossReport, MessageId } from "../../shared/types.js";
import type { Memory } from "./memory.js";

/** Field values by name. Bytes are base64. */
export type Values = Record<string, number | boolean | string | null>;

interface Timed {
  /** When the ground received or sent it, in Unix milliseconds. Never goes back within a recording. */
  timeMs: number;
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
  /** False for a boot whose clock this ground never saw: `sampleMs` is then only the receive time. */
  placed?: false;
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
}

export interface OutcomeEntry extends Timed {
  kind: "outcome";
  commandId: number;
  name: string;
  outcome: "done" | "refused" | "expired" | "unknown";
  reason?: string;
  elapsedMs?: number;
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
  report: Exclude<LossReport, { kind: "possibly-lost" }> | { kind: "possibly-lost"; messages: string[] };
  text: string;
}

export interface StationStatus {
  state: "no-port" | LinkStatus["state"];
  /** What is wrong with the link, and the cure, in one line. */
  why?: string;
  port: string;
  link: LinkStatus;
  recording: {
    path: string;
    sizeBytes: number;
    /** Set while the recording cannot be written, and so nothing is acknowledged. */
    problem?: string;
    /** All guaranteed telemetry sampled up to this time is on disk, or reported as lost. */
    completeUpToMs?: number;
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
  anchor: { stream: number; aircraftMs: number; wallMs: number };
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
  return "id" in entry ? entry.id : undefined;
}

/** Where an entry belongs on the flight's time line: telemetry that was held up belongs before its arrival. */
export function sampleTimeOf(entry: Entry): number {
  return entry.kind === "telemetry" ? entry.sampleMs : entry.timeMs;
}

let lastJson: { entry?: Entry; text: string } = { text: "" };

/** The recorder and the output each want the same entry as JSON, one after the other. Entries never change. */
export function jsonOf(entry: Entry): string {
  if (entry !== lastJson.entry) lastJson = { entry, text: JSON.stringify(entry) };
  return lastJson.text;
}
