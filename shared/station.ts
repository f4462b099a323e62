/** What the ground and a listener have in common, for `Endpoint` to drive either. None of it runs on a board. */

import type { StreamSink, Streams } from "./gdp/streams.js";
import type { Field } from "./session/field.js";
import type { Link } from "./session/link.js";
import type { AircraftClock, MessageId, SessionInfo } from "./types.js";

export interface StationOptions extends StreamSink {
  /** As on the wire. */
  wanted: string | undefined;
  resume: readonly MessageId[];

  onSession(session: SessionInfo): void;
}

export interface Station {
  /** That of the path in use. */
  readonly link: Link;
  readonly streams: Streams;
  readonly field: Field;
  /** When the aircraft last said something new, and the silence after which it is lost. */
  readonly freshMs: number;
  readonly downMs: number;
  receive(bytes: string, path: number): void;
  aircraftClock(nowMs: number): AircraftClock | undefined;
  /** Leaves the present aircraft, and waits for the one of this name, or else for any other. */
  switchAircraft(wanted: string | undefined): void;
}
