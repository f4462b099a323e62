/**
 * The aircraft's half of the handshake: call, answer, open.
 *
 * - A session opens only on the aircraft's present nonce, which then changes. So no recorded or delayed
 *   greeting opens one, and none disturbs the session that runs.
 * - The nonce depends on the boot count, on the call and on when it came, as random numbers may repeat.
 * - No session opens while the station of the present one is heard. A repeated frame is not hearing it.
 * - It replies promptly or not at all, since the caller listens only then. Unasked, it greets only without a session.
 */

import { downMsOf } from "../link/session.js";
import { Domain, Feature, FrameType, Greeting, Timing, Unit } from "../link/wire.js";
import type { Platform } from "../platform.js";
import type { LinkProblem } from "../types.js";
import { type AircraftCore, type AircraftOptions, beaconOf } from "./aircraft-core.js";

const enum Greeter {
  /** Replies are the time of so many bytes apart. A flood of calls must leave the line to a running session. */
  GapBytes = 100,
  SessionGapBytes = 600,
  /** Hellos start this far apart, and slow to this, or to a fifth of a duty cycle's bytes a minute. */
  FirstHelloMs = 500,
  HelloMs = 8000,
  /** One keeps clear of a handshake, and of the hello of another aircraft that heard the same call. */
  AfterCallMs = 1500,
  AfterCallSpreadMs = 1023,
  HelloBudget = 30000000,
}

export interface AircraftGreeter {
  /** Returns what is wrong with the frame, if anything. */
  hear_(frame: string, nowMs: number): LinkProblem | undefined;
  /** The greeting to send, or when to ask again. */
  nextFrame_(nowMs: number): string | number;
}

export function createAircraftGreeter(
  platform: Platform,
  core: AircraftCore,
  options: AircraftOptions,
  open: (salt: string, originMs: number, floorMs: number) => void,
): AircraftGreeter {
  const session = core.link_.session_;
  const budget = options.budget_ ? options.budget_.bytesPerMinute_ : 0;
  const slowestMs = Math.max(Greeter.HelloMs, budget && Greeter.HelloBudget / budget);
  let nonce = "";
  let sequel = 0;
  let reply = "";
  let replyMs = 0;
  let lateMs = Timing.TurnRoundMs;
  let said = "";
  /** When it last replied to a caller that it trusts, and to any. */
  let answeredMs = -Infinity;
  let repliedMs = -Infinity;
  let helloMs = -Infinity;
  let helloGapMs = 0;
  let bootMs = Infinity;

  /** For how much longer it keeps to its station. Without one, this counts down from the boot. */
  let heldMs = (nowMs: number): number =>
    (core.sessionName_
      ? Math.max(session.controlMs_, session.wdpMs_) + downMsOf(session)
      : Math.min(bootMs, nowMs)) - nowMs;

  PATHS: if (options.path_) {
    const path = options.path_;
    const ownMs = heldMs;
    heldMs = (nowMs) => path.heldMs_(nowMs) || ownMs(nowMs);
    // An open on the other path voids every one that is on its way here.
    path.forgetNonce_ = () => {
      if (nonce) sequel++;
      nonce = "";
      reply = "";
    };
  }

  /** Without the nonces it is a hello, which only says that the aircraft is there. */
  function answer(nonces: string, nowMs: number): string {
    const clock = Math.floor(nowMs);
    return core.greetings_.seal_(
      FrameType.Answer,
      (nonces || platform.words_([0, 0, 0, 0, 0, 0, 0, 0])) +
        platform.words_([
          clock,
          clock >> 16,
          core.sessionName_,
          core.sessionName_ >> 16,
          core.liveStream_,
          core.liveStream_ >> 16,
          Math.min(options.baud_ / 10 / Unit.RateBytesPerSecond, 0xffff),
          Math.min(options.backlogBytes_, 0xffff),
          options.windowBytes_,
          Math.ceil(options.frameGapMs_),
          options.maxFrameBytes_,
          Math.max(-0x8000, Math.min(Math.ceil(heldMs(nowMs) / Unit.TickMs), 0x7fff)),
          (options.features_ as number) |
            (options.frameGapMs_ && Feature.Trains) |
            (platform.protect_ ? Feature.MakesParity : 0) |
            (platform.correct_ ? Feature.Corrects : 0),
          (options.intakeBytesPerSecond_ as number) / Unit.RateBytesPerSecond || 0,
          budget,
        ]) +
        core.name_,
    );
  }

  return {
    hear_(frame: string, nowMs: number): LinkProblem | undefined {
      const problem = core.greetings_.judge_(frame);
      const type = frame.charCodeAt(0);
      if (problem === "noise" || type >= FrameType.Answer) return frame === said ? "echo" : "noise";
      const word = (at: number): number => frame.charCodeAt(at) + frame.charCodeAt(at + 1) * 256;
      let held = heldMs(nowMs) > 0;
      const sinceMs = nowMs - ((held ? Greeter.SessionGapBytes : Greeter.GapBytes) * 10000) / options.baud_;
      if (problem) {
        // Even a caller with another key or version hears something, so that it can say what is wrong.
        if (!held && repliedMs <= sinceMs) reply = answer("", (repliedMs = nowMs));
      } else if (type === FrameType.Call) {
        const wanted = word(Greeting.Wanted) | (word(Greeting.Wanted + 2) << 16);
        if (wanted && wanted !== (platform.crc32_(core.name_) | 0)) return "noise";
        const mix = platform.crc32_(frame + core.name_ + options.random_() + nowMs);
        const boot = options.bootCount_ === undefined ? options.random_() * 0x100000000 : options.bootCount_;
        sequel = sequel || mix;
        nonce = nonce || platform.words_([boot, boot >> 16, sequel, sequel >> 16]);
        helloMs = Math.max(helloMs, nowMs + Greeter.AfterCallMs + (mix & Greeter.AfterCallSpreadMs));
        // A caller that may be answered by two at once has each keep quiet at random.
        if (answeredMs <= sinceMs && !(mix & frame.charCodeAt(Greeting.Odds))) {
          replyMs = repliedMs = answeredMs = nowMs + (lateMs = Timing.TurnRoundMs - lateMs);
          reply = answer(frame.slice(Greeting.Fields, Greeting.CallEnd) + nonce, nowMs);
        }
      } else {
        const salt = options.check_.sign_(
          Domain.Handshake + frame.slice(Greeting.Fields, Greeting.HandshakeEnd),
        );
        PATHS: if (options.path_) held = options.path_.refuses_(frame, salt, held);
        if (!held && nonce && frame.slice(Greeting.AircraftNonce, Greeting.Clock) === nonce) {
          const ageMs = (Math.floor(nowMs) - word(Greeting.Clock) - word(Greeting.Clock + 2) * 0x10000) | 0;
          const stamp = word(Greeting.HandshakeEnd);
          nonce = reply = "";
          sequel++;
          session.roundTripMs_ = Math.max(0, ageMs - stamp + Timing.FirstStamp);
          open(salt, Math.floor(nowMs) - ageMs, nowMs - stamp * Timing.Drift);
        } else if (session.sendSalt_ === Domain.Downlink + salt && answeredMs <= sinceMs) {
          // The ground has not heard the session begin.
          reply = beaconOf(platform, core, (answeredMs = nowMs), session.turnMs_, 0);
        }
      }
      return problem;
    },
    nextFrame_(nowMs: number): string | number {
      if (!core.sessionName_ && nowMs >= helloMs) {
        // Not at the very boot, which a station's first call may share.
        if (helloGapMs) reply = reply || answer("", nowMs);
        else bootMs = nowMs;
        helloGapMs = Math.min(helloGapMs * 2 || Greeter.FirstHelloMs, slowestMs);
        helloMs = nowMs + helloGapMs * (0.75 + options.random_() / 2);
      }
      if (!reply) return core.sessionName_ ? Infinity : helloMs;
      if (nowMs < replyMs) return replyMs;
      said = reply;
      reply = "";
      return said;
    },
  };
}
