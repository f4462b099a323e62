/**
 * What every aircraft has, whether it talks to a station or broadcasts: its outbox, the identity of the first
 * message there, and the ways of telling that identity.
 *
 * - `firstIndex_` of the present stream is the first message from `outbox_.base_` on.
 * - A marker's count of stream notices changes whenever its low bits of the index could mislead.
 */

import type { GdpReceiver } from "../gdp/gdp-receiver.js";
import { createOutbox } from "../gdp/outbox.js";
import { streamRecord } from "../gdp/records.js";
import { FrameType, Unit, Wire } from "../link/wire.js";
import type { Platform } from "../platform.js";
import type { LinkProblem, LossReport } from "../types.js";
import type { AircraftSession, AircraftState, Hold, PaceOptions } from "./aircraft-session.js";
import { createGreetings, type Greetings } from "./greeting.js";
import type { Link, LinkOptions } from "./link.js";

/** How one of an aircraft's two paths meets the other. The path itself sets the last two. */
export interface AircraftPath {
  coreOf_(link: Link): AircraftCore;
  /** For how much longer the aircraft keeps to its station, or 0 before the first session. */
  heldMs_(nowMs: number): number;
  /** Reads an open. Returns whether it is to be refused, and says in `joins_` what it asks for. */
  refuses_(open: string, salt: string, isHeld: boolean): boolean;
  joins_: boolean;
  begin_(running: AircraftSession, inbox: GdpReceiver): void;
  join_(follows: boolean): AircraftSession;
  inbox_(): GdpReceiver;
  forgetNonce_(): void;
  hold_: Hold;
}

export interface AircraftOptions extends LinkOptions, PaceOptions {
  /** UTF-8, as a binary string. */
  name_?: string;
  random_(): number;
  bootCount_?: number;
  backlogBytes_: number;
  /** Uplink GDP bytes that may be in flight. */
  windowBytes_: number;
  /** Separate blocks of them that are stored beyond a hole. */
  maxBlocks_: number;
  /** The most GDP bytes that it wants to put in a frame. */
  maxFrameBytes_: number;
  /** The most that its UART can take in, where that is less than the line's rate. */
  intakeBytesPerSecond_?: number;
  /** Of a broadcast's radio, as its manual gives it. */
  airBytesPerSecond_?: number;
  /** Bits of `Feature` that the platform does not imply. */
  features_?: number;
  path_?: AircraftPath;

  onGdp_(payload: string, stream: number, index: number): void;
  onLoss_(report: LossReport): void;
  /** Called before anything of the new session is sent. */
  onSession_(): void;
  /** Something arrived that is no frame of the session. */
  onStray_(problem: LinkProblem): void;
}

export interface AircraftCore extends AircraftState {
  /** This boot's stream, or 0 until the first session has named it. */
  liveStream_: number;
  /** The present session's name, or 0. */
  sessionName_: number;
  /** The stream of the outbox's messages, where 0 is this boot's, and how often that has been set. */
  stream_: number;
  notices_: number;
  /** The aircraft's name behind its length, as greetings end. */
  name_: string;
  greetings_: Greetings;
  /** With no message held: the next one is `index` of `stream`, where 0 is this boot's. */
  startStream_(stream: number, index: number): void;
}

/** The record that names the outbox's first message. */
export function noticeOf(platform: Platform, core: AircraftCore): string {
  return streamRecord(platform, core.stream_ || core.liveStream_, core.firstIndex_);
}

/** The same in a few bytes, for the front of a data frame. */
export function markerOf(platform: Platform, core: AircraftCore): string {
  return platform.words_([FrameType.Marked + core.notices_ * 256, core.outbox_.base_, core.firstIndex_]);
}

/** All that a listener needs to join the session. `cycleMs` is its turn, or a broadcast's time between beacons. */
export function beaconOf(
  platform: Platform,
  core: AircraftCore,
  nowMs: number,
  cycleMs: number,
  flag: number,
): string {
  const session = core.link_.session_;
  const stamp = nowMs - session.originMs_;
  const stream = core.stream_ || core.liveStream_;
  const base = core.outbox_.base_;
  return core.greetings_.seal_(
    FrameType.Beacon,
    platform.words_([
      session.originMs_,
      session.originMs_ >> 16,
      stamp,
      stamp >> 16,
      core.liveStream_,
      core.liveStream_ >> 16,
      stream,
      stream >> 16,
      core.firstIndex_,
      core.firstIndex_ >> 16,
      core.firstIndex_ / 0x100000000,
      base,
      base >> 16,
      base / 0x100000000,
      (core.notices_ & 0xff) + flag,
      Math.min(cycleMs / Unit.TickMs, 0xffff),
    ]) +
      core.name_ +
      session.sendSalt_.substr(1),
  );
}

export function createAircraftCore(platform: Platform, link: Link, options: AircraftOptions): AircraftCore {
  PATHS: if (options.path_) return options.path_.coreOf_(link);
  const name = options.name_ || "";
  const core: AircraftCore = {
    sessionName_: 0,
    firstIndex_: 0,
    spooledBytes_: 0,
    overflows_: 0,
    link_: link,
    outbox_: createOutbox(platform, options.backlogBytes_, link.line_.wake_),
    liveStream_: 0,
    stream_: 0,
    notices_: 0,
    name_: platform.chr_(name.length) + name,
    greetings_: createGreetings(platform, options.check_, Wire.Version),
    startStream_(stream: number, index: number): void {
      core.stream_ = stream;
      core.firstIndex_ = index;
      core.notices_++;
      if (core.sessionName_) core.outbox_.mark_(noticeOf(platform, core));
    },
  };
  return core;
}
