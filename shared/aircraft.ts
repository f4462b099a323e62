/**
 * The aircraft's end: the link, the handshake, and all that outlives a session.
 *
 * - Every session's downlink begins with the identity of the first unacknowledged message.
 * - The uplink stream lives and dies with its session.
 * - What it says for listeners takes about a hundredth of a full link.
 */

import { createGdpReceiver, type GdpReceiver } from "./gdp/gdp-receiver.js";
import { createRecordReader } from "./gdp/records.js";
import { holds } from "./link/check.js";
import { Word } from "./link/control.js";
import { sessionNameOf } from "./link/session.js";
import { Domain, FrameType, Timing, Unit, Wire } from "./link/wire.js";
import type { Driver, Platform } from "./platform.js";
import {
  type AircraftCore,
  type AircraftOptions,
  beaconOf,
  createAircraftCore,
  markerOf,
  noticeOf,
} from "./session/aircraft-core.js";
import { createAircraftGreeter } from "./session/aircraft-greeter.js";
import { type AircraftSession, createAircraftSession } from "./session/aircraft-session.js";
import { createLink, limitAge } from "./session/link.js";
import type { LinkProblem } from "./types.js";

export type { AircraftCore, AircraftOptions };

const enum Listeners {
  /** The first beacon leaves the session time to settle. The rest are this far apart, in time, bytes and turns. */
  FirstBeaconMs = 1000,
  BeaconMs = 3000,
  BeaconBytes = 4000,
  BeaconTurns = 10,
  /** Markers are this many stream bytes apart, and so many when the backlog is full and every byte counts. */
  MarkerBytes = 48,
  FullMarkerBytes = 1800,
}

export function createAircraft(platform: Platform, driver: Driver, options: AircraftOptions): AircraftCore {
  /** Until then the running session is all that has anything to say. */
  let choreMs = -Infinity;
  let running: AircraftSession;
  let inbox: GdpReceiver;
  let markedAt = 0;
  let beaconMs = 0;
  let uplinkStream = 0;
  let uplinkIndex = 0;

  function doChores(nowMs: number, byteMs: number): string | number {
    if (core.sessionName_ && nowMs - session.originMs_ > Timing.SessionMs)
      link.start_("", "", 0, (core.sessionName_ = 0));
    const greeting = greeter.nextFrame_(nowMs);
    if (greeting !== Infinity) return greeting;
    if (nowMs >= beaconMs) {
      session.beacon_ = beaconOf(platform, core, nowMs, session.turnMs_, 0);
      beaconMs =
        nowMs +
        Math.max(Listeners.BeaconMs, Listeners.BeaconBytes * byteMs, Listeners.BeaconTurns * session.turnMs_);
    }
    choreMs = beaconMs;
    return running.nextFrame_(nowMs);
  }

  function open(salt: string, originMs: number, floorMs: number): void {
    const ended = inbox && { kind: "stream-ended" as const, stream: uplinkStream, nextIndex: uplinkIndex };
    link.start_(Domain.Downlink + salt, Domain.Uplink + salt, originMs, floorMs);
    session.marker_ = session.beacon_ = "";
    beaconMs = (session.controlMs_ = session.heardMs_ = driver.now_()) + Listeners.FirstBeaconMs;
    PATHS: if (options.path_ && options.path_.joins_) {
      core.sessionName_ = sessionNameOf(platform, salt);
      markedAt = 0;
      inbox = options.path_.inbox_();
      running = options.path_.join_(!!ended);
      return;
    }
    uplinkStream = core.sessionName_ = sessionNameOf(platform, salt);
    core.liveStream_ = core.liveStream_ || uplinkStream;
    outbox.rewind_(noticeOf(platform, core));
    inbox = createGdpReceiver(
      options.windowBytes_,
      options.maxBlocks_,
      createRecordReader((body, isNotice) => {
        // A new message shows that the station is there, as a new report does.
        session.controlMs_ = session.heardMs_;
        if (!isNotice) options.onGdp_(body, uplinkStream, uplinkIndex++);
      }),
    );
    uplinkIndex = markedAt = 0;
    running = createAircraftSession(platform, core, options, inbox, !!ended);
    PATHS: if (options.path_) options.path_.begin_(running, inbox);
    if (ended) options.onLoss_(ended);
    options.onSession_();
  }

  function judge(frame: string, type: number): LinkProblem {
    const nowMs = driver.now_();
    const problem =
      type === FrameType.Status && holds(options.check_, session.sendSalt_ + frame)
        ? "echo"
        : greeter.hear_(frame, nowMs);
    if (problem !== "noise") {
      if (!problem && running) running.onCall_(nowMs);
      choreMs = -Infinity;
      link.line_.wake_();
    }
    return problem || "one-way";
  }

  const link = createLink(platform, driver, options, Wire.MaxUplinkRun, {
    nextFrame_: (nowMs, byteMs) => (nowMs < choreMs ? running.nextFrame_(nowMs) : doChores(nowMs, byteMs)),
    onControl_(words: Uint16Array, size: number, stamp: number, lateMs: number): void {
      if ((words[Word.Head] & 0xff) === FrameType.Clock) {
        session.clockRate_ = words[Word.FirstField] / Unit.ClockRate;
        limitAge(session, options);
      } else running.onReport_(words, size, stamp, lateMs);
      if (outbox.base_ >= markedAt + (outbox.full_ ? Listeners.FullMarkerBytes : Listeners.MarkerBytes)) {
        markedAt = outbox.base_;
        session.marker_ = markerOf(platform, core);
      }
    },
    expected_: (): number => (inbox ? inbox.next_ : 0),
    onData_(offset: number, bytes: string): void {
      running.onData_();
      inbox.accept_(offset, bytes);
    },
    onOther_(frame: string): void {
      // Noise comes as thirty frames a second, and few of them begin as a greeting or an echo does.
      const type = frame.charCodeAt(0);
      const problem = type < FrameType.Call && type !== FrameType.Status ? "noise" : judge(frame, type);
      if (problem === "noise") {
        session.rejected_++;
        session.rejectedBytes_ += frame.length + 1;
      }
      options.onStray_(problem);
    },
  });
  const session = link.session_;
  const core = createAircraftCore(platform, link, options);
  const outbox = core.outbox_;
  const greeter = createAircraftGreeter(platform, core, options, open);
  return core;
}
