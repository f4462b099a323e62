/**
 * The aircraft's end: the link, the handshake, and all that outlives a session.
 *
 * - Every session's downlink begins with the identity of the first unacknowledged message.
 * - The uplink stream lives and dies with its session.
 */

import { createGdpReceiver, type GdpReceiver } from "./gdp/gdp-receiver.js";
import { createOutbox } from "./gdp/outbox.js";
import { createRecordReader, streamRecord } from "./gdp/records.js";
import { holds } from "./link/check.js";
import { createLink, type LinkOptions } from "./link/link.js";
import { Word } from "./link/receiver.js";
import { Domain, FrameType, Timing, Unit, Wire } from "./link/wire.js";
import type { Driver, Platform } from "./platform.js";
import { createAircraftGreeter, type GreeterOptions } from "./session/aircraft-greeter.js";
import {
  type AircraftSession,
  type AircraftState,
  createAircraftSession,
  type PaceOptions,
} from "./session/aircraft-session.js";
import { sessionNameOf } from "./session/session.js";
import type { LinkProblem, LossReport } from "./types.js";

export interface AircraftOptions extends LinkOptions, GreeterOptions, PaceOptions {
  backlogBytes_: number;
  /** Uplink GDP bytes that may be in flight. */
  windowBytes_: number;
  /** Separate blocks of them that are stored beyond a hole. */
  maxBlocks_: number;
  /** The most GDP bytes that it wants to put in a frame. */
  maxFrameBytes_: number;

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
  /** With no message held: the next one is `index` of `stream`, where 0 is this boot's. */
  startStream_(stream: number, index: number): void;
}

export function createAircraft(platform: Platform, driver: Driver, options: AircraftOptions): AircraftCore {
  let greeting = true;
  let running: AircraftSession;
  let inbox: GdpReceiver;
  let syncStamp = 0;
  let uplinkStream = 0;
  let uplinkIndex = 0;
  let stream = 0;

  /** Greetings and syncs, which are rare. */
  function nextGreeting(nowMs: number, byteMs: number): string | number {
    const stamp = syncStamp;
    syncStamp = 0;
    if (stamp) return link.control_(FrameType.Sync, 0, nowMs, [stamp, stamp >> 16]);
    const next = greeter.nextFrame_(nowMs, !!core.sessionName_, byteMs);
    greeting = next !== Infinity;
    if (typeof next === "string" || !core.sessionName_) return next;
    const other = running.nextFrame_(nowMs);
    return typeof other === "string" || other < next ? other : next;
  }

  function greet(): void {
    greeting = true;
    line.wake_();
  }

  const mark = (): string => streamRecord(platform, stream || core.liveStream_, core.firstIndex_);

  function open(nonces: string, originMs: number, floorMs: number, doubtMs: number): void {
    const ended = inbox && { kind: "stream-ended" as const, stream: uplinkStream, nextIndex: uplinkIndex };
    link.start_(Domain.Downlink + nonces, Domain.Uplink + nonces, originMs, floorMs, doubtMs);
    uplinkStream = core.sessionName_ = sessionNameOf(platform, nonces);
    core.liveStream_ = core.liveStream_ || uplinkStream;
    outbox.rewind_(mark());
    inbox = createGdpReceiver(
      options.windowBytes_,
      options.maxBlocks_,
      createRecordReader((body, isNotice) => isNotice || options.onGdp_(body, uplinkStream, uplinkIndex++)),
    );
    uplinkIndex = syncStamp = 0;
    session.heardMs_ = driver.now_();
    running = createAircraftSession(platform, core, options, inbox, !!ended);
    if (ended) options.onLoss_(ended);
    options.onSession_();
  }

  const link = createLink(platform, driver, options, Wire.MaxUplinkRun, {
    nextFrame_(nowMs: number, byteMs: number): string | number {
      if (nowMs - session.originMs_ > Timing.SessionMs && core.sessionName_) {
        link.start_("", "", 0, 0, (core.sessionName_ = 0));
        greeting = true;
      }
      return greeting ? nextGreeting(nowMs, byteMs) : running.nextFrame_(nowMs);
    },
    onControl_(words: Uint16Array, size: number, stamp: number, lateMs: number): void {
      if ((words[Word.Head] & 0xff) !== FrameType.Sync) running.onReport_(words, size, stamp, lateMs);
      else {
        syncStamp = stamp;
        greet();
      }
    },
    expected_: (): number => (inbox ? inbox.next_ : 0),
    onData_(offset: number, bytes: string): void {
      running.onData_();
      inbox.accept_(offset, bytes);
    },
    onOther_(frame: string): void {
      const nowMs = driver.now_();
      const problem =
        frame.charCodeAt(0) === FrameType.Status && holds(options.check_, session.sendSalt_ + frame)
          ? "echo"
          : greeter.hear_(frame, nowMs);
      if (problem === "noise") {
        session.rejected_++;
        session.rejectedBytes_ += frame.length + 1;
      } else {
        if (!problem && running) running.onCall_(nowMs);
        greet();
      }
      options.onStray_(problem || "one-way");
    },
  });
  const line = link.line_;
  const session = link.session_;
  const outbox = createOutbox(platform, options.backlogBytes_, line.wake_);
  const core: AircraftCore = {
    sessionName_: 0,
    firstIndex_: 0,
    spooledBytes_: 0,
    overflows_: 0,
    link_: link,
    outbox_: outbox,
    liveStream_: 0,
    startStream_(next: number, index: number): void {
      stream = next;
      core.firstIndex_ = index;
      if (core.sessionName_) outbox.mark_(mark());
    },
  };
  const greeter = createAircraftGreeter(
    platform,
    options,
    () => [
      core.sessionName_,
      core.sessionName_ >> 16,
      core.liveStream_,
      core.liveStream_ >> 16,
      Math.min(options.baud_ / 10 / Unit.RateBytesPerSecond, 0xffff),
      Math.min(options.backlogBytes_, 0xffff),
      options.windowBytes_,
      Math.ceil(options.frameGapMs_),
      options.maxFrameBytes_,
    ],
    open,
  );
  return core;
}
