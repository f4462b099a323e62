/** The link layer, the same at both ends: framing, checks, pacing and WDP, under one session. */

import type { Driver, Platform } from "../platform.js";
import { createSession, type Session, seal } from "../session/session.js";
import { createWdpSender } from "../wdp/wdp-sender.js";
import type { Check } from "./check.js";
import { createDeframer } from "./deframer.js";
import { createReceiver, type FrameSink, type Receiver } from "./receiver.js";
import { createTransmitter, type FrameSource, type LineOptions, type Transmitter } from "./transmitter.js";
import { Limit } from "./wire.js";

export interface LinkOptions extends LineOptions {
  check_: Check;
  wdpMaxAgeMs_: number;
  onWdp_(channel: number, payload: string): void;
}

export interface Link {
  session_: Session;
  line_: Transmitter;
  receive_(bytes: string): void;
  receiver_: Receiver;
  /** Returns false without a session. A wrong channel or size throws. */
  sendWdp_(channel: number, payload: string): boolean;
  /** A sealed control frame, whose stamp is later than that of the one before. */
  control_(type: number, argument: number, nowMs: number, fields: number[]): string;
  /** Begins a session, or with empty salts ends it. */
  start_(sendSalt: string, receiveSalt: string, originMs: number, floorMs: number, doubtMs: number): void;
}

export function createLink(
  platform: Platform,
  driver: Driver,
  options: LinkOptions,
  maxRun: number,
  role: FrameSink & FrameSource,
): Link {
  const session = createSession(options.check_, options.onWdp_);
  const wdp = createWdpSender(platform, session, options.wdpMaxAgeMs_);
  const line = createTransmitter(driver, options, wdp, role);
  const receiver = createReceiver(
    platform,
    driver,
    session,
    role,
    options.wdpMaxAgeMs_,
    12000 / options.baud_,
  );
  let stamp = 0;
  return {
    session_: session,
    line_: line,
    control_(type: number, argument: number, nowMs: number, fields: number[]): string {
      stamp = Math.max(stamp + 1, (nowMs - session.originMs_) | 0);
      return seal(session, "", platform.words_([type + argument * 256, stamp, stamp >> 16].concat(fields)));
    },
    receive_: createDeframer(platform, maxRun, receiver.onFrame_, role.onOther_),
    receiver_: receiver,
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
    start_(sendSalt: string, receiveSalt: string, originMs: number, floorMs: number, doubtMs: number): void {
      session.sendSalt_ = sendSalt;
      session.ready_ = !!sendSalt;
      session.originMs_ = originMs;
      stamp = 0;
      wdp.reset_();
      receiver.start_(receiveSalt, floorMs, doubtMs);
      line.reset_();
      line.wake_();
    },
  };
}
