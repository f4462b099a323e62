/** A rig is the aircraft's side of the bench: a board, the wires to it, and the time that it runs in. */

export const RIG_KINDS = ["virtual", "espruino", "serial"] as const;
export type RigKind = (typeof RIG_KINDS)[number];

/** The bench itself broke, so the run says nothing about the link. */
export class RigError extends Error {}

export type RigEvent = { kind: "radio"; bytes: Uint8Array } | { kind: "console"; line: string; atMs: number };

export interface RigTraits {
  /** Whether the ether must pace the bytes, as no real UART does it. */
  needsPacing: boolean;
  /** The most delay that the rig may add to the scenario's radio. */
  ownDelayMs: number;
  /** Why command latency cannot be judged here, if it cannot. */
  untimed?: string;
  hasConsole: boolean;
}

export interface Rig {
  /** What runs the firmware, in words for the user. */
  readonly description: string;
  readonly traits: RigTraits;
  nowMs(): number;
  /** How far off the time of an event may have been, so far. */
  timingErrorMs(): number;
  /** Lets time pass, until `untilMs` or until the board says something. Throws a RigError if the rig broke. */
  wait(untilMs: number): void | Promise<void>;
  /** What the board has said since the last call. */
  take(): RigEvent[];
  /** Bytes into the board's radio UART. */
  write(bytes: Uint8Array): void;
  /** Types one line of code on the board's console. */
  evaluate(code: string): void;
  /** Begins a reboot. */
  restart(): void;
  close(): Promise<void>;
}
