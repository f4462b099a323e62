import type { CatalogIndex } from "../entries/catalog-index.js";
import type { Entry, TelemetryEntry } from "../entries/entry.js";
import type { FlightTimeline } from "./history/timeline.js";
import type { FlightState, ReplayRequest } from "./state.js";

/** A sample of the present is no entry, and a replay has none. */
export type FlightEvents = { entry: [Entry]; present: [TelemetryEntry] };

/** What the console and the UDP outputs show: a flight under way, or a recorded one being played. */
export interface Flight {
  readonly timeline: FlightTimeline;
  /** Knows an entry's definitions by the time the entry is emitted. */
  readonly catalogs: CatalogIndex;
  /** Only in a replay. */
  steer?(request: ReplayRequest): void;
  state(): FlightState;
  /** The listener runs on the link's own path: it must be quick, and never throw. */
  on(event: keyof FlightEvents, listener: (entry: Entry) => void): void;
  off(event: keyof FlightEvents, listener: (entry: Entry) => void): void;
}
