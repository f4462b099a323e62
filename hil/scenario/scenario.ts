/** A scenario once it is read and checked. Times are milliseconds from the start of the run. */

import type { Project } from "../../host/build/project/read-project.js";
import type { Outcome } from "../../host/messages/events.js";
import type { DutyCycle } from "../../shared/link/duty-cycle.js";
import type { LinkProblem, Role } from "../../shared/types.js";
import type { Direction, DirectionSettings, Radio } from "../ether/index.js";
import type { Service } from "../rig/event-log.js";
import type { KeyPath } from "./document.js";

export const GUARANTEES = ["G1", "G2", "G3", "G4", "G5", "G6", "G7", "G8", "G9", "G10"] as const;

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
  | { kind: "radio"; path: number; direction: Direction | "both"; settings: Partial<DirectionSettings> }
  | { kind: "reboot"; end: Role }
  | { kind: "neighbour"; role: Role }
  | { kind: "stall"; end: Role }
  | { kind: "step-clock"; byMs: number };

/** One occurrence: a repeated fault is listed once for each time. */
export type Fault = Action & { fromMs: number; toMs: number; label: string };

/** Makes an error that names the line of a key within an item. */
export type Refuse = (keys: KeyPath, message: string) => Error;

interface Item {
  name: string;
  fromMs: number;
  /** As written, by field. */
  values: Record<string, unknown>;
  refuse: Refuse;
}

export interface WrittenControl extends Item {
  toMs: number;
  perSecond: number;
}

/** A parameter's one value is under its own name. */
export interface WrittenCommand extends Item {
  kind: "command" | "parameter";
  confirm: boolean;
  outcomes: Outcome[];
  /** Infinite unless it is given. */
  byMs: number;
  reply: Record<string, unknown>;
}

export interface WrittenSample extends Item {
  toMs: number;
  /** Every sample of that time must fit, and not only one. */
  always: boolean;
}

/** What is sent to an app by name, and expected of it. Controls and commands are in order of their start. */
export interface Script {
  controls: WrittenControl[];
  commands: WrittenCommand[];
  samples: WrittenSample[];
}

export interface DirectionLimits {
  minGoodputBytesPerSecond?: number;
  maxCommandLatencyMs?: number;
  maxCommandGapMs?: number;
  maxCommandSilenceMs?: number;
  maxAirtimeShare?: number;
  minCommandsDelivered?: number;
  minMessagesDelivered?: number;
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
  secondRadio?: Radio;
  /** An app to run in place of the bench firmware, with its project's settings. */
  app?: Project;
  /** The name of the aircraft that the ground waits for. */
  aircraft?: string;
  script: Script;
  link: {
    key: boolean;
    encrypt: boolean;
    backlogBytes: number;
    /** Unset, the limit follows the radio's turns. */
    wdpMaxAgeMs?: number;
    dutyCycle?: DutyCycle;
    paid?: "first" | "second";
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
