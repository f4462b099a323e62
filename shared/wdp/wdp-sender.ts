/**
 * WDP's sending half.
 *
 * - Each channel holds one unsent message, which the next replaces. Channels take turns.
 * - A message is stamped when it is given, so its wait here counts towards its age.
 * - A channel's stamps only rise: they are also its sequence numbers.
 */

import { type Session, seal } from "../link/session.js";
import type { WdpSource } from "../link/transmitter.js";
import { FrameType } from "../link/wire.js";
import type { Platform } from "../platform.js";

export const enum Stamp {
  /** A burst within one millisecond borrows later stamps, but no more than this many. */
  MaxAheadMs = 4,
}

export interface WdpSender extends WdpSource {
  send_(channel: number, payload: string, nowMs: number): boolean;
  reset_(): void;
}

export function createWdpSender(platform: Platform, session: Session): WdpSender {
  const waiting: number[] = [];
  const payloads: string[] = [];
  let stamps: number[] = [];
  return {
    waiting_: waiting,
    send_(channel: number, payload: string, nowMs: number): boolean {
      const clock = (nowMs - session.originMs_) | 0;
      const replaces = waiting.indexOf(channel) >= 0;
      const stamp = Math.max(clock, (stamps[channel] || 0) + (replaces ? 0 : 1));
      if (!session.ready_ || stamp > clock + Stamp.MaxAheadMs) return false;
      if (!replaces) waiting.push(channel);
      payloads[channel] = payload;
      stamps[channel] = stamp;
      return true;
    },
    take_(nowMs: number): string {
      while (waiting.length) {
        const channel = waiting.shift() as number;
        const stamp = stamps[channel];
        const payload = payloads[channel];
        payloads[channel] = "";
        if (nowMs - session.originMs_ - stamp < session.maxAgeMs_) {
          const header = platform.chr_(FrameType.Wdp, channel, stamp, stamp >> 8, stamp >> 16, stamp >> 24);
          return seal(session, "", header + payload);
        }
      }
      return "";
    },
    reset_(): void {
      waiting.splice(0, waiting.length);
      stamps = [];
    },
  };
}
