/** What the console's server and its clients say to each other. docs/reference/api.md describes it in prose. */

import type { Entry, TelemetryEntry, Values } from "../entries/entry.js";
import type { FileList } from "../files/file-list.js";
import type { FlightState, Marker, SticksHolder } from "../flight/state.js";
import type { Fix } from "../position/geo.js";

export interface TileInfo {
  /** With {z}, {x} and {y}. Relative to the console, for a file. */
  url: string;
  minZoom: number;
  maxZoom: number;
  credit: string;
}

/** `afterGap` is 1 if there was no fix for a while before this one. */
export type TrackPoint = [timeMs: number, latitude: number, longitude: number, afterGap: 0 | 1];

export interface TrackOutline {
  points: TrackPoint[];
  /** How many fixes the points stand for. */
  fixes: number;
  /** Each at the last fix before it. */
  markers: (Marker & { fix: Fix })[];
}

export interface ConsoleState extends FlightState {
  /** True where there is no station to send through, mark or acknowledge. */
  readOnly: boolean;
  tiles: TileInfo | null;
  /** False while `messages` may be those of an earlier boot or run, and nothing can be sent. */
  hasDefinitions: boolean;
  pilot: SticksHolder;
  /** Absent where there is no station. */
  files?: FileList;
}

export type ServerMessage =
  /** The first has every key; later ones have those that changed. */
  | { type: "state"; state: Partial<ConsoleState> }
  | { type: "entries"; entries: Entry[] }
  | { type: "present"; present: TelemetryEntry[] }
  | { type: "error"; error: string };

export type ClientMessage =
  /** A `script` loses the sticks to any page that takes them. */
  | { type: "take"; script?: boolean }
  /** `handBack` says that the pilot chose to stop. Only then does the demo's own pilot fly again. */
  | { type: "release"; handBack?: boolean }
  /** `seenMs` is the last `nowMs` received, by which the server can tell a message that the network held up. */
  | { type: "control"; name: string; values: Values; seenMs: number };

export const MAX_SERIES_FIELDS = 32;
export const MIN_SPEED = 0.1;
export const MAX_SPEED = 100;
