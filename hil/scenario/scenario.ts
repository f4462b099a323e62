/** A scenario once it is read and checked. Times are milliseconds from the start of the run. */

import type { DutyCycle } from "../../shared/link/duty-cycle.js";
import type { LinkProblem, Role } from "../../shared/types.js";
import type { Direction, PathSettings, Radio } from "../ether/index.js";
import type { Service } from "../rig/journal.js";

export const GUARANTEES = ["G1", "G2", "G3", "G4", "G5", "G6", "G7", "G8", "G9"] as const;

export type { Service };
export const SERVICES: readonly Service[] = ["gdp", "wdp"];

export interface Stream {
  sizeBytes: number;
  /** Infinity offers messages as fast as they are taken. */
  perSecond: number;
  /** WDP takes this many channels in turn, from `channel` on. */
  channels: number;
  channel: number;
  /** The one payload to send, for an app. Without it the bench numbers its own. */
  payload?: Uint8Array;
}

export type Action =
  | { kind: "radio"; direction: Direction | "both"; settings: Partial<PathSettings> }
  | { kind: "reboot"; end: Role }
  | { kind: "neighbour"; role: Role }
  | { kind: "stall"; end: Role }
  | { kind: "step-clock"; byMs: number };

/** One occurrence: a repeated fault is listed once for each time. */
export type Fault = Action & { fromMs: number; toMs: number; label: string };

export interface DirectionLimits {
  minGoodputBytesPerSecond?: number;
  maxCommandLatencyMs?: number;
  maxCommandGapMs?: number;
  maxAirtimeShare?: number;
  minCommandsDelivered?: number;
  maxMessageLatencyMs?: number;
  maxOverflowBytes?: number;
  pushback?: boolean;
}

export interface Expectations extends Record<Direction, DirectionLimits> {
  guarantees: readonly (typeof GUARANTEES)[number][];
  /** Figures leave out the time before this. */
  fromMs: number;
  problem?: LinkProblem;
  warning?: "other-aircraft" | "other-station";
  boardOverflow?: boolean;
  prints: string[];
}

export interface Scenario {
  name: string;
  description: string;
  durationMs: number;
  /** The longest wait, once traffic and faults have stopped, for what is still owed. */
  settleMs: number;
  radio: Radio;
  /** The entry file of an app to run in place of the bench firmware. */
  app?: string;
  link: {
    key: boolean;
    backlogBytes: number;
    /** Unset, the limit follows the radio's turns. */
    wdpMaxAgeMs?: number;
    dutyCycle?: DutyCycle;
    maxFramesPerSecond?: number;
    avoidBytes?: readonly number[];
  };
  groundClock: { startMs: number; drift: number };
  /** `inputEveryMs` is 0 for a board that reads its UART at once. */
  board: { drift: number; inputEveryMs: number };
  fill: "random" | "framing";
  traffic: Record<Direction, Partial<Record<Service, Stream>>>;
  /** In order of their start. */
  faults: Fault[];
  expect: Expectations;
}
