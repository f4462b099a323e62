/** What the message layer tells its owner. */

import type { Catalog, MessageInfo, Values } from "../../shared/messages/catalog.js";
import type { Definitions, NamesOf, ValuesOf } from "../../shared/messages/definitions.js";
import type { LossReport, MessageId } from "../../shared/types.js";
import type { LogEntry, OutcomeEntry } from "../entries/entry.js";

/** The ground's values of one message. Without known definitions, any values. */
export type GroundValues<D extends Definitions, Name extends keyof D> = string extends keyof D
  ? Values
  : ValuesOf<D[Name], Uint8Array>;

export interface Arrival {
  payload: Uint8Array;
  /** On the wall clock. */
  receivedMs: number;
  /** Set if it came by GDP. */
  id?: MessageId;
  /** Set if it came by WDP. */
  channel?: number;
}

/** When a sample was taken, or a line written. */
interface Placing {
  /** On the aircraft's clock. */
  aircraftMs: number;
  /** On the wall clock. */
  timeMs: number;
  /** False for a boot whose clock this ground never saw: `timeMs` is then only `receivedMs`. */
  placed: boolean;
}

/** A line of `app.log`, or an uncaught error. */
export interface LogDetails extends Pick<LogEntry, "kind" | "level" | "text" | "stack" | "build"> {
  /** How many lines before this one the aircraft left out, for its rate limit or a full backlog. */
  skipped: number;
}

export interface MemoryReport {
  freeVariables: number;
  totalVariables: number;
}

export type MessageLoss =
  | Exclude<LossReport, { kind: "refused" }>
  | (Extract<LossReport, { kind: "refused" }> & {
      /** Of the GDP message that reported it, which comes this way only. */
      id?: MessageId;
      /** The first and the last refusal on the wall clock, if that boot's clock is known. */
      gap?: { fromMs: number; toMs: number };
    });

/** Testing `name` narrows `values`. */
type NamedValues<D extends Definitions> = {
  [Name in NamesOf<D, "telemetry" | "live">]: { name: Name; values: GroundValues<D, Name> };
}[NamesOf<D, "telemetry" | "live">];

export type Received<D extends Definitions = Definitions> = Arrival &
  (
    | ({ kind: "sample"; catalog: Catalog; message: MessageInfo } & NamedValues<D> & Placing)
    /** `reason` says why something that starts like a typed message was not decoded. */
    | { kind: "raw"; reason?: string }
    | (LogDetails & Placing)
    /** A piece of the definitions, or other bookkeeping in the GDP stream. It has an identity, but nothing to show. */
    | { kind: "definitions" }
  );

/** `refused` and `expired` did not run and never will. `unknown` may have run, and will not from now on. */
export type Outcome = OutcomeEntry["outcome"];

export interface CommandOutcome {
  id: number;
  name: string;
  values: Values;
  outcome: Outcome;
  reason?: string;
  /** What a command that is done returned. */
  reply?: Values;
  /** Since the command was given. */
  elapsedMs: number;
}

/** One moment on two clocks. Stored, these place the backfill that a restarted ground receives. */
export interface ClockAnchor {
  stream: number;
  aircraftMs: number;
  wallMs: number;
}
