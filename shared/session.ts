/** The session that both directions share, and the sealing of frames under it. */

import type { Check } from "./check.js";
import type { Platform } from "./platform.js";

export interface Session {
  check_: Check;
  /** The unsent bytes under each sent frame's check, or "" without a session. */
  sendSalt_: string;
  receiveSalt_: string;
  /** This end's stamps count milliseconds from here. */
  originMs_: number;
  /** The least of `arrival - stamp * Drift` so far: where a frame with the link's least delay lies. */
  floorMs_: number;
  /** When the last valid frame arrived, and the last WDP message was delivered. */
  heardMs_: number;
  wdpMs_: number;
  /** Counters, of frames but for the last, across sessions. */
  accepted_: number;
  sealed_: number;
  rejected_: number;
  discarded_: number;
  resentBytes_: number;
}

export function createSession(check: Check): Session {
  // In order of use: the board searches an object from its first property.
  return {
    receiveSalt_: "",
    floorMs_: 0,
    heardMs_: -Infinity,
    wdpMs_: -Infinity,
    accepted_: 0,
    sealed_: 0,
    sendSalt_: "",
    check_: check,
    originMs_: 0,
    rejected_: 0,
    discarded_: 0,
    resentBytes_: 0,
  };
}

/** Appends the check. `epoch` is the unsent part of a data frame's offset, and "" for other frames. */
export function seal(session: Session, epoch: string, body: string): string {
  session.sealed_++;
  return body + session.check_.sign_(session.sendSalt_ + epoch + body);
}

/** A session's 32-bit name, never 0. It also names the streams that begin with the session. */
export function sessionNameOf(platform: Platform, nonces: string): number {
  return platform.crc32_(nonces) >>> 0 || 1;
}
