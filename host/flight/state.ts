/** What is known of a flight, as plain data that a page, a terminal or a fleet can show. */

import type { MessageInfo } from "../../shared/messages/catalog.js";
import type { AircraftInfo, EventEntry, OutcomeEntry, StationStatus, Values } from "../entries/entry.js";
import type { Sampled } from "../entries/limits.js";
import type { AircraftLine } from "../position/extractor.js";
import type { Alarm } from "./alarms.js";
import type { Position } from "./position-history.js";

export interface Reading extends Sampled {
  /** Learned from the samples. */
  periodMs?: number;
  isPeriodic?: boolean;
}

export interface CommandRecord {
  commandId: number;
  timeMs: number;
  name: string;
  values: Values;
  /** The name that its sender gave it. Unlike `commandId`, no other run of the station uses it. */
  requestId?: string;
  /** Absent while the command waits. */
  outcome?: OutcomeEntry["outcome"];
  reason?: string;
  elapsedMs?: number;
  reply?: Values;
}

export type LogLine = Omit<EventEntry, "kind">;

/** What the entries so far add up to. Lists are oldest first. */
export interface FlightSummary {
  messages: readonly MessageInfo[];
  status: StationStatus | null;
  aircraft: AircraftInfo | null;
  /** Their values, as the aircraft last reported them. */
  parameters: Values;
  alarms: readonly Alarm[];
  /** The newest sample of each message. */
  readings: Readonly<Record<string, Reading>>;
  /** The values last sent of each control, to this boot of the aircraft. */
  controls: Readonly<Record<string, { timeMs: number; values: Values }>>;
  commands: readonly CommandRecord[];
  events: readonly LogLine[];
  /** Messages from the aircraft that no definition decoded. */
  raw: { count: number; lastBase64: string; reason?: string } | null;
}

export interface Range {
  fromMs: number;
  toMs: number;
}

export interface Marker {
  atMs: number;
  text: string;
}

/** What is known of the whole flight, late data included. */
export interface TimelineState extends Pick<FlightSummary, "readings"> {
  position: Position | null;
  /** Changes whenever the track does. Null for an aircraft that reports no position. */
  trackRevision: number | null;
  logCount: number;
  markers: readonly Marker[];
  /** Where guaranteed telemetry is known to be missing. */
  losses: readonly Range[];
}

export interface ParameterChange {
  name: string;
  from: Values[string];
  to: Values[string];
}

export interface LogQuery {
  search?: string;
  /** The least severe that is wanted. */
  level?: AircraftLine["level"];
  toMs?: number;
  /** How far the reader's clock is ahead of UTC, for a search by time. Default: this machine's. */
  zoneMinutes?: number;
  /** How many of the newest matches to pass over. */
  skip?: number;
  limit: number;
}

export interface LogPage {
  /** The newest matches, oldest first. */
  lines: AircraftLine[];
  matches: number;
  /** Lines that are now only in the recording. */
  forgotten: number;
}

export interface ReplayState {
  file: string;
  endMs: number;
  /** The share of the file read so far. Playing and seeking start at 1. */
  loaded: number;
  playing: boolean;
  speed: number;
}

/** As one client sees it. A script gives way to any page. */
export type SticksHolder = "nobody" | "you" | "another" | "script";

export interface DemoState {
  radio: string;
  secondRadio?: string;
  radios: readonly { name: string; label: string; description: string }[];
}

export interface FlightState extends FlightSummary, TimelineState {
  /** The station's clock, or the position of a replay. Unix milliseconds, like every time here. */
  nowMs: number;
  startMs: number;
  replay: ReplayState | null;
  /** In a replay: each moment of the whole recording at which an alarm sounded. */
  allAlarms?: readonly Marker[];
  demo: DemoState | null;
}

export interface SeriesWindow extends Range {
  /** Each gives at most two points. */
  buckets: number;
}

/** One message's columns. A row of nulls marks a gap. */
export interface Series {
  timesMs: number[];
  values: Record<string, (number | null)[]>;
  /** Where rows stand for several samples: how long after its row's time each value was taken. */
  offsetsMs?: Record<string, number[]>;
}

export interface ReplayRequest {
  positionMs?: number;
  playing?: boolean;
  speed?: number;
}
