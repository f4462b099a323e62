/** What the console's server and its clients say to each other. docs/reference/api.md describes it in prose. */

import type { MessageInfo } from "../../shared/messages/catalog.js";
import type { Entry, EventEntry, OutcomeEntry, StationStatus, Values } from "../record/entry.js";

/** Field values by name, on their way up. Bytes are base64. */
export type SentValues = Record<string, number | boolean | string>;

export interface Reading {
  sampleMs: number;
  values: Values;
  /** Learned from the samples. */
  periodMs?: number;
}

export interface CommandRecord {
  commandId: number;
  timeMs: number;
  name: string;
  values: Values;
  /** Absent while the command waits. */
  outcome?: OutcomeEntry["outcome"];
  reason?: string;
  elapsedMs?: number;
}

export type LogLine = Omit<EventEntry, "kind">;

/** What the entries so far add up to. Lists are oldest first. */
export interface FlightSummary {
  messages: readonly MessageInfo[];
  status: StationStatus | null;
  /** The newest sample of each message. */
  readings: Readonly<Record<string, Reading>>;
  /** The values last sent of each control. */
  controls: Readonly<Record<string, { timeMs: number; values: Values }>>;
  commands: readonly CommandRecord[];
  events: readonly LogLine[];
  /** Messages from the aircraft that no definition decoded. */
  raw: { count: number; lastBase64: string; reason?: string } | null;
}

export interface ReplayState {
  file: string;
  endMs: number;
  /** The share of the file read so far. Playing and seeking start at 1. */
  loaded: number;
  playing: boolean;
  speed: number;
}

export interface DemoState {
  radio: string;
  radios: readonly { name: string; label: string; description: string }[];
}

export interface FlightState extends FlightSummary {
  /** The station's clock, or the position of a replay. Unix milliseconds, like every time here. */
  nowMs: number;
  startMs: number;
  replay: ReplayState | null;
  demo: DemoState | null;
}

export interface ConsoleState extends FlightState {
  /** Who holds the sticks. */
  pilot: "nobody" | "you" | "another";
}

export interface SeriesWindow {
  fromMs: number;
  toMs: number;
  /** Each gives at most two points. */
  buckets: number;
}

/** One message's columns. A row of nulls marks a gap. */
export interface Series {
  timesMs: number[];
  values: Record<string, (number | null)[]>;
}

export interface ReplayRequest {
  positionMs?: number;
  playing?: boolean;
  speed?: number;
}

export type ServerMessage =
  /** The first has every key; later ones have those that changed. */
  | { type: "state"; state: Partial<ConsoleState> }
  | { type: "entries"; entries: Entry[] }
  | { type: "error"; error: string };

export type ClientMessage =
  | { type: "take" }
  /** `handBack` says that the pilot chose to stop. Only then does the demo's own pilot fly again. */
  | { type: "release"; handBack?: boolean }
  /** `seenMs` is the last `nowMs` received, by which the server can tell a message that the network held up. */
  | { type: "control"; name: string; values: SentValues; seenMs: number };

export const MAX_SERIES_FIELDS = 32;
export const MAX_SERIES_BUCKETS = 2000;
export const MIN_SPEED = 0.1;
export const MAX_SPEED = 100;
