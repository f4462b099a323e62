/** The session that both directions share, and the sealing of frames under it. */

import type { Platform } from "../platform.js";
import type { Check } from "./check.js";
import { Timing } from "./wire.js";

export interface Session {
  check_: Check;
  /** The unsent bytes under each sent frame's check, or "" without a session. */
  sendSalt_: string;
  receiveSalt_: string;
  /** The stamp of the last message delivered on each WDP channel. */
  newestWdp_: number[];
  /** And that of the last control frame. */
  newestControl_: number;
  /** Whether WDP messages are taken. */
  ready_: boolean;
  /** This end's stamps count milliseconds from here. */
  originMs_: number;
  /** Takes each WDP message. Its owner may swap it at any time. */
  onWdp_(channel: number, payload: string): void;
  /** The WDP sender's own call, which checks nothing and stamps the message with this time. */
  queueWdp_?(channel: number, payload: string, atMs: number): boolean;
  /** When the last valid frame arrived, and the last WDP message was delivered. */
  heardMs_: number;
  wdpMs_: number;
  /** The least of `arrival - stamp * Drift` so far: where a frame with the link's least delay lies. */
  floorMs_: number;
  /** How long a WDP message may wait to be sent, and how late it may be measured to arrive. */
  maxAgeMs_: number;
  maxLateMs_: number;
  /** When the last control frame came that was no repeat. */
  controlMs_: number;
  /** What the handshake's last round trip took. */
  roundTripMs_: number;
  /** The aircraft's milliseconds in one of the ground's, to within 2%. */
  clockRate_: number;
  /** A whole cycle of turns, or 0 while both ends may speak at once. */
  turnMs_: number;
  /** The same once the radio is known to need turns, and 0 while it is only being tested. */
  graceMs_: number;
  /** For listeners. What the aircraft's next data frame begins with, and a sealed frame that waits for its turn. */
  marker_: string;
  beacon_: string;
  /** Counters of frames and bytes, across sessions. */
  accepted_: number;
  sealed_: number;
  rejected_: number;
  rejectedBytes_: number;
  discarded_: number;
  resentBytes_: number;
}

export function createSession(check: Check, onWdp: Session["onWdp_"]): Session {
  // In order of use: the board searches an object from its first property.
  return {
    receiveSalt_: "",
    newestWdp_: [],
    heardMs_: -Infinity,
    floorMs_: 0,
    maxLateMs_: 0,
    wdpMs_: -Infinity,
    onWdp_: onWdp,
    accepted_: 0,
    sealed_: 0,
    sendSalt_: "",
    check_: check,
    originMs_: 0,
    ready_: false,
    maxAgeMs_: 0,
    controlMs_: -Infinity,
    turnMs_: 0,
    graceMs_: 0,
    roundTripMs_: 0,
    clockRate_: 1,
    marker_: "",
    beacon_: "",
    newestControl_: 0,
    rejected_: 0,
    rejectedBytes_: 0,
    discarded_: 0,
    resentBytes_: 0,
  };
}

/** Appends the check. `epoch` is the unsent part of a data frame's offset, and "" for other frames. */
export function seal(session: Session, epoch: string, body: string): string {
  session.sealed_++;
  ENCRYPT: if (session.check_.encrypt_)
    return session.check_.encrypt_(session.sendSalt_ + epoch + body, epoch);
  return body + session.check_.sign_(session.sendSalt_ + epoch + body);
}

/** A session's 32-bit name, never 0. It also names the streams that begin with the session. */
export function sessionNameOf(platform: Platform, salt: string): number {
  return platform.crc32_(salt) >>> 0 || 1;
}

/** After this much silence the other end is lost. */
export function downMsOf(session: Session): number {
  return Timing.DownMs + 4 * session.turnMs_;
}
