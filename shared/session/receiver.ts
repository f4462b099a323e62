/**
 * The link layer's receiving half: it checks each control and data frame, and routes it.
 *
 * - Nothing but a greeting is acted on unless its check holds for this session and direction.
 * - A control frame is passed on only if it is the newest so far.
 */

import { epochOf, unwrap } from "../gdp/sequence.js";
import { holds } from "../link/check.js";
import type { Session } from "../link/session.js";
import { FrameType, Layout, Scratch, Sequence, Timing } from "../link/wire.js";
import type { Driver, Platform } from "../platform.js";
import { createWdpReceiver } from "../wdp/wdp-receiver.js";

export interface FrameSink {
  /** `size` leaves out the check. `words` is valid only during the call. */
  onControl_(words: Uint16Array, size: number, stamp: number, lateMs: number): void;
  onData_(offset: number, bytes: string, frame: string): void;
  /** The next GDP byte that is expected. */
  expected_(): number;
  /** A greeting, a frame of another session, or noise. */
  onOther_(frame: string): void;
}

/** Returns the function that takes each frame. */
export function createReceiver(
  platform: Platform,
  driver: Driver,
  session: Session,
  sink: FrameSink,
  byteMs: number,
): (frame: string) => void {
  const bytes = new Uint8Array(Scratch.Bytes);
  const stamps = new Int32Array(bytes.buffer);
  const checkAt = -session.check_.size_;
  const words = new Uint16Array(bytes.buffer);

  function takeControl(frame: string): void {
    const stamp = stamps[1];
    const sampleMs = session.heardMs_ - stamp * Timing.Drift;
    const lateMs = sampleMs - (session.floorMs_ = Math.min(session.floorMs_, sampleMs));
    if (stamp <= session.newestControl_) return;
    session.newestControl_ = stamp;
    session.controlMs_ = session.heardMs_;
    sink.onControl_(words, frame.length + checkAt, stamp, lateMs);
  }

  function route(frame: string): void {
    const salt = session.receiveSalt_;
    let at = bytes[Scratch.Type] === FrameType.Marked ? Layout.MarkerBytes : 0;
    const isData = bytes[Scratch.Type + at] <= FrameType.Timed;
    if (bytes[Scratch.Type + at] === FrameType.Timed) at += Layout.TimedBytes;
    const offset = isData
      ? unwrap(
          bytes[Scratch.Type + at] * 256 + bytes[Scratch.Argument + at],
          sink.expected_() - Sequence.Behind,
          Sequence.Space,
        )
      : 0;
    if (salt && holds(session.check_, salt + (isData ? epochOf(platform, offset) : "") + frame)) {
      session.heardMs_ = driver.now_();
      session.accepted_++;
      ENCRYPT: if (session.check_.encrypt_) {
        const text = session.check_.text_ as string;
        if (isData) {
          sink.onData_(offset, text, frame);
          return;
        }
        platform.writer_(bytes)(text, Scratch.Type + Layout.StampedBytes);
      }
      if (isData) sink.onData_(offset, frame.slice(at + Layout.OffsetBytes, checkAt), frame);
      else takeControl(frame);
    } else sink.onOther_(frame);
  }

  return createWdpReceiver(platform, driver, session, bytes, stamps, byteMs, route);
}
