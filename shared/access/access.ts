/** Who speaks when. Full duplex and polled turns are the two ways, and this is what they have in common. */

import type { Downlink } from "../gdp/downlink.js";
import type { Range } from "../gdp/ranges.js";
import type { Uplink } from "../gdp/uplink.js";
import type { Session } from "../link/session.js";
import type { Status } from "../link/status.js";
import type { Transmitter } from "../link/transmitter.js";
import type { FrameType } from "../link/wire.js";
import type { FrameStart } from "../path/arrivals.js";
import type { SentReport, Stretch } from "../path/loss.js";
import type { PeriodMeter } from "../path/meters.js";
import type { Path } from "../path/path.js";

/** A short command on the wire. */
export const COMMAND_BYTES = 23;

export interface Access {
  /** The next frame, or when to ask again. WDP frames go whenever the line allows them. */
  nextFrame(nowMs: number, mayStartMessages: boolean): string | number;
  /** Bytes have arrived, and are about to be cut into frames. */
  noteBytes?(bytes: string, nowMs: number): void;
  /** A frame of the session has arrived. */
  noteFrame?(start: FrameStart, nowMs: number): void;
  /** Returns what the status tells of frames that crossed the aircraft's. */
  takeStatus(heard: HeardStatus, nowMs: number): Crossing | undefined;
  /** Whether a greeting may go now. */
  mayGreet(nowMs: number): boolean;
  /** Leaves the air to the answer to a greeting. */
  yieldUntil(atMs: number, nowMs: number): void;
  service(): Service;
}

export interface HeardStatus {
  status: Status;
  start: FrameStart;
  /** Its own, on the wire. */
  size: number;
  /** The newest report that had reached the aircraft. */
  report: SentReport | undefined;
  stretch: Stretch | undefined;
}

/** The fate of uplink frames that were sent while the aircraft was sending. */
export interface Crossing {
  /** Those that may have collided, and those that arrived. */
  lost: number;
  passed: number;
  /** The share of the time for which the aircraft's radio is taken to have been sending. */
  duty: number;
  /** The most that the losses count, since they may have been a fade's. */
  mostWeight: number;
}

/** What the layers above get. Rates are of bytes on the wire. */
export interface Service {
  downRate: number;
  upRate: number;
  /** About the longest that a short command takes while nothing is lost. */
  commandMs: number;
  /** The longest that sticks are held back. */
  stickGapMs: number;
}

/** What a report or a poll tells the aircraft, beside what it may release. */
export interface Terms {
  type: FrameType;
  frameBytes: number;
  /** A report's credit, counted from the start of the session; or a poll's grant. */
  allowance: number;
  rate: number;
  /** A report's parity, or a poll's turn. */
  mode: number;
  resend: Range[];
}

/** One radio of a session, as its access sees it. */
export interface Medium {
  readonly path: Path;
  readonly line: Transmitter;
  readonly session: Session;
  readonly downlink: Downlink;
  readonly uplink: Uplink;
  /** When the caller gave WDP messages. */
  readonly sticks: PeriodMeter;
  /** Another radio shares the session. */
  readonly paired: boolean;
  readonly aircraft: { backlogBytes: number; frameGapMs: number };
  readonly clock: {
    rate: number;
    quickestMs: number;
    backdateMs: number;
    suspect: boolean;
    curious: boolean;
    nextFrame(nowMs: number): string | undefined;
  };
  /** What a data frame adds to its data, parity included. */
  readonly overheadBytes: number;
  /** What the aircraft was last told. */
  readonly told: { rate: number; frameBytes: number };
  /** The GDP bytes that a frame should carry at this rate, if it may have no more than `mostBytes`. */
  frameBytes(direction: "up" | "down", rate: number, mostBytes: number): number;
  /** Seals a report or a poll. */
  seal(terms: Terms, nowMs: number): { frame: string; report: SentReport };
}
