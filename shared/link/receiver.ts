/**
 * Checks each received frame and routes it. WDP's receiving half is here too, to spare the board a call.
 *
 * - Nothing but a greeting is acted on unless its check holds for this session and direction.
 * - A WDP message is delivered only if it is the newest of its channel and not too late.
 * - Lateness is delay beyond the least seen. The least is forgotten as fast as the clocks could drift.
 * - A control frame is passed on only if it is the newest so far.
 */

import { epochOf, unwrap } from "../gdp/sequence.js";
import type { Driver, Platform } from "../platform.js";
import type { Session } from "../session/session.js";
import { FrameType, Layout, Sequence, Timing, Wire } from "./wire.js";

/** A frame's head is copied here to be read, at a place that aligns its stamp and its 16-bit fields. */
const enum Scratch {
  Bytes = 128,
  Type = 2,
  Argument = 3,
}

const enum Doubt {
  /** What each control frame takes from the doubt about the least delay. */
  FadeMs = 12,
}

/** Indexes of a control frame's 16-bit fields in the `words` passed to `onControl_`. */
export const enum Word {
  /** The type in the low byte and the argument in the high. */
  Head = 1,
  FirstField = 4,
}

export interface FrameSink {
  /** `size` leaves out the check. `words` is valid only during the call. */
  onControl_(words: Uint16Array, size: number, stamp: number, lateMs: number): void;
  onData_(offset: number, bytes: string, frame: string): void;
  /** The next GDP byte that is expected. */
  expected_(): number;
  /** A greeting, a frame of another session, or noise. */
  onOther_(frame: string): void;
}

export interface Receiver {
  onFrame_(frame: string): void;
  /** Begins a session, or with an empty salt ends it. The greeting that gave `floorMs` took at most `doubtMs`. */
  start_(salt: string, floorMs: number, doubtMs: number): void;
  /** The least of `arrival - stamp * Drift` so far: where a frame with the link's least delay lies. */
  floorMs_(): number;
}

export function createReceiver(
  platform: Platform,
  driver: Driver,
  session: Session,
  sink: FrameSink,
  maxAgeMs: number,
  byteMs: number,
): Receiver {
  // In order of use: the board searches a scope from its first variable.
  let stamp = 0;
  let lateMs = 0;
  let channel = 0;
  let salt = "";
  let floorMs = 0;
  /** At first less than the limit, since the session's first sample may itself have been late. */
  let maxLateMs = 0;
  const bytes = new Uint8Array(Scratch.Bytes);
  let newestWdp: number[] = [];
  const load = platform.writer_(bytes);
  const residue = session.check_.residue_;
  const now = driver.now_;
  const stamps = new Int32Array(bytes.buffer);
  /** The last twentieth is kept for what the least delay itself may be off by. */
  const limitMs = maxAgeMs * 0.95;
  const checkAt = -session.check_.size_;
  const words = new Uint16Array(bytes.buffer);
  let newestControl = -1;

  // One function from the check to the handler: a call would cost each command 10,000 instructions.
  function onFrame(frame: string): void {
    load(frame, Scratch.Type);
    if (bytes[Scratch.Type] <= FrameType.Timed) takeData(frame);
    else if (!salt || residue(salt + frame) !== Wire.CrcResidue) sink.onOther_(frame);
    else {
      session.accepted_++;
      if ((lateMs = (session.heardMs_ = now()) - (stamp = stamps[1]) * Timing.Drift - floorMs) < 0) {
        floorMs += lateMs;
        lateMs = 0;
      }
      if (bytes[Scratch.Type] !== FrameType.Wdp) takeControl(frame);
      else if (
        stamp > (newestWdp[(channel = bytes[Scratch.Argument] & 15)] | 0) &&
        // On a very slow line a message's own length can take longer than the limit.
        (lateMs < maxLateMs || lateMs < frame.length * byteMs)
      ) {
        newestWdp[channel] = stamp;
        session.wdpMs_ = session.heardMs_;
        session.onWdp_(channel, frame.slice(Layout.StampedBytes, checkAt));
      } else session.discarded_++;
    }
  }

  function takeControl(frame: string): void {
    if (stamp <= newestControl) return;
    newestControl = stamp;
    if (maxLateMs < limitMs) maxLateMs = Math.min(limitMs, maxLateMs + Doubt.FadeMs);
    if (bytes[Scratch.Type] === FrameType.Sync) {
      // It names a stamp of ours that its sender had seen, so it cannot be later than that stamp is old.
      // Any more means that a clock jumped or stood still.
      floorMs += Math.max(0, lateMs - (session.heardMs_ - session.originMs_ - stamps[2]));
    }
    sink.onControl_(words, frame.length + checkAt, stamp, lateMs);
  }

  function takeData(frame: string): void {
    const at = bytes[Scratch.Type] === FrameType.Timed ? Layout.TimedBytes : 0;
    const low = bytes[Scratch.Type + at] * 256 + bytes[Scratch.Argument + at];
    const offset = unwrap(low, sink.expected_() - Sequence.Behind, Sequence.Space);
    if (salt && residue(salt + epochOf(platform, offset) + frame) === Wire.CrcResidue) {
      session.heardMs_ = now();
      session.accepted_++;
      sink.onData_(offset, frame.slice(at + Layout.OffsetBytes, checkAt), frame);
    } else sink.onOther_(frame);
  }

  return {
    onFrame_: onFrame,
    start_(nextSalt: string, firstFloorMs: number, doubtMs: number): void {
      salt = nextSalt;
      floorMs = firstFloorMs;
      // Some room is left, or a link with a long round trip would deliver nothing at first.
      maxLateMs = Math.max(limitMs - doubtMs, limitMs / 4);
      newestWdp = [];
      newestControl = -1;
    },
    floorMs_: (): number => floorMs,
  };
}
