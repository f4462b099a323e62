/** The link layer, the same at both ends: framing, checks, pacing and WDP, under one session. */

import type { Check } from "../link/check.js";
import { createDeframer } from "../link/deframer.js";
import { createSession, type Session, seal } from "../link/session.js";
import {
  createTransmitter,
  type FrameSource,
  type LineOptions,
  type Transmitter,
} from "../link/transmitter.js";
import { Limit } from "../link/wire.js";
import type { Driver, Platform } from "../platform.js";
import { createWdpSender } from "../wdp/wdp-sender.js";
import { createReceiver, type FrameSink } from "./receiver.js";

export interface LinkOptions extends LineOptions {
  check_: Check;
  /** Without it, the limit is 500 ms, and a turn more where turns are longer than that. */
  wdpMaxAgeMs_?: number;
  onWdp_(channel: number, payload: string): void;
}

export interface Link {
  session_: Session;
  line_: Transmitter;
  receive_(bytes: string): void;
  onFrame_(frame: string): void;
  /** Returns false without a session. A wrong channel or size throws. */
  sendWdp_(channel: number, payload: string): boolean;
  /** A sealed control frame, whose stamp is later than that of the one before. */
  control_(type: number, argument: number, nowMs: number, fields: number[]): string;
  /** The channels that hold an unsent WDP message. */
  wdpWaiting_: number[];
  /** Begins a session, or with empty salts ends it. */
  start_(sendSalt: string, receiveSalt: string, originMs: number, floorMs: number): void;
}

/** Fits WDP's limits to the session's turn. */
export function limitAge(session: Session, options: Pick<LinkOptions, "wdpMaxAgeMs_">): void {
  session.maxAgeMs_ =
    options.wdpMaxAgeMs_ ||
    Limit.DefaultWdpMaxAgeMs + (session.graceMs_ > Limit.DefaultWdpMaxAgeMs ? session.graceMs_ : 0);
  // The last twentieth is kept for what the least delay itself may be off by. Stamps run at the aircraft's rate.
  session.maxLateMs_ = session.maxAgeMs_ * 0.95 * Math.min(1, session.clockRate_);
}

export function createLink(
  platform: Platform,
  driver: Driver,
  options: LinkOptions,
  maxRun: number,
  role: FrameSink & FrameSource,
): Link {
  const session = createSession(options.check_, options.onWdp_);
  const wdp = createWdpSender(platform, session);
  const line = createTransmitter(driver, options, wdp, role, platform);
  const onFrame = createReceiver(platform, driver, session, role, 12000 / options.baud_);
  let stamp = 0;
  PATHS: session.queueWdp_ = wdp.send_;
  return {
    session_: session,
    line_: line,
    control_(type: number, argument: number, nowMs: number, fields: number[]): string {
      stamp = Math.max(stamp + 1, (nowMs - session.originMs_) | 0);
      return seal(session, "", platform.words_([type + argument * 256, stamp, stamp >> 16].concat(fields)));
    },
    receive_: (platform.correct_ || createDeframer)(platform, maxRun, onFrame, role.onOther_),
    onFrame_: onFrame,
    wdpWaiting_: wdp.waiting_,
    sendWdp_(channel: number, payload: string): boolean {
      if ((channel & (Limit.Channels - 1)) !== channel) {
        throw new Error("a WDP channel is 0 to 15, not " + channel);
      }
      if (payload.length > Limit.WdpBytes) {
        throw new Error("a WDP message takes up to 128 bytes, not " + payload.length);
      }
      const taken = wdp.send_(channel, payload, driver.now_());
      line.wake_();
      return taken;
    },
    start_(sendSalt: string, receiveSalt: string, originMs: number, floorMs: number): void {
      session.sendSalt_ = sendSalt;
      session.ready_ = !!sendSalt;
      session.originMs_ = originMs;
      session.receiveSalt_ = receiveSalt;
      session.floorMs_ = floorMs;
      session.newestWdp_ = [];
      session.newestControl_ = -1;
      stamp = session.turnMs_ = session.graceMs_ = 0;
      limitAge(session, options);
      wdp.reset_();
      line.reset_();
      line.wake_();
    },
  };
}
