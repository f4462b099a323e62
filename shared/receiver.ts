/**
 * Checks each received frame and routes it. WDP's receiving half is here too, to spare the board a call.
 *
 * - Nothing but a greeting is acted on unless its check holds for this session and direction.
 * - A WDP message is delivered only if it is the newest of its channel and not too late.
 * - Lateness is delay beyond the least seen. The least is forgotten as fast as the clocks could drift.
 * - A control frame is passed on only if it is the newest so far.
 */

import type { Driver, Platform } from "./platform.js";
import { epochOf, unwrap } from "./sequence.js";
import type { Session } from "./session.js";
import { FrameType, Layout, Limit, Sequence, Timing } from "./wire.js";

const enum Scratch {
  Bytes = 128,
  /** Loading a frame here aligns its stamp and its 16-bit fields. */
  At = 2,
}

/** Indexes of a control frame's 16-bit fields in the `words` passed to `onControl_`. */
export const enum Word {
  /** The type in the low byte and the argument in the high. */
  Head = 1,
  FirstField = 4,
}

export interface FrameSink {
  onWdp_(channel: number, payload: string): void;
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
  reset_(): void;
}

export function createReceiver(
  platform: Platform,
  driver: Driver,
  session: Session,
  sink: FrameSink,
  maxAgeMs: number,
  byteMs: number,
): Receiver {
  const bytes = new Uint8Array(Scratch.Bytes);
  const load = platform.writer_(bytes);
  const verify = session.check_.verify_;
  const now = driver.now_;
  const stamps = new Int32Array(bytes.buffer);
  /** The last twentieth is kept for what the least delay itself may be off by. */
  const maxLateMs = maxAgeMs * 0.95;
  const checkBytes = session.check_.size_;
  let newestWdp: number[] = [];
  const onWdp = sink.onWdp_;
  const words = new Uint16Array(bytes.buffer);
  let newestControl = -1;

  function takeData(frame: string): void {
    const at = bytes[Scratch.At] === FrameType.Timed ? Layout.TimedBytes : 0;
    const low = bytes[Scratch.At + at] * 256 + bytes[Scratch.At + at + 1];
    const offset = unwrap(low, sink.expected_() - Sequence.Behind, Sequence.Space);
    const size = frame.length;
    if (
      bytes[Scratch.At + at] < FrameType.Timed &&
      size > at + Layout.OffsetBytes + checkBytes &&
      session.receiveSalt_ &&
      verify(session.receiveSalt_ + epochOf(platform, offset) + frame)
    ) {
      session.heardMs_ = now();
      session.accepted_++;
      sink.onData_(offset, frame.slice(at + Layout.OffsetBytes, -checkBytes), frame);
    } else sink.onOther_(frame);
  }

  function takeControl(size: number, stamp: number, lateMs: number): void {
    if (stamp <= newestControl) return;
    newestControl = stamp;
    if (bytes[Scratch.At] === FrameType.Sync) {
      // It names a stamp of ours that its sender had seen, so it cannot be later than that stamp is old.
      // Any more means that a clock jumped or stood still.
      const excessMs = lateMs - (session.heardMs_ - session.originMs_ - stamps[2]);
      if (excessMs > 0) session.floorMs_ += excessMs;
    }
    sink.onControl_(words, size, stamp, lateMs);
  }

  function takeStamped(frame: string, nowMs: number, stamp: number, size: number): void {
    let lateMs = nowMs - stamp * Timing.Drift - session.floorMs_;
    if (lateMs < 0) {
      session.floorMs_ = nowMs - stamp * Timing.Drift;
      lateMs = 0;
    }
    session.heardMs_ = nowMs;
    session.accepted_++;
    if (bytes[Scratch.At] !== FrameType.Wdp) {
      takeControl(size - checkBytes, stamp, lateMs);
      return;
    }
    const channel = bytes[Scratch.At + 1] % Limit.Channels;
    // On a very slow line a message's own length can take longer than the limit.
    if (stamp > (newestWdp[channel] | 0) && (lateMs < maxLateMs || lateMs < size * byteMs)) {
      newestWdp[channel] = stamp;
      session.wdpMs_ = nowMs;
      onWdp(channel, frame.slice(Layout.StampedBytes, -checkBytes));
    } else session.discarded_++;
  }

  return {
    onFrame_(frame: string): void {
      load(frame, Scratch.At);
      if (bytes[Scratch.At] <= FrameType.Timed) takeData(frame);
      else if (session.receiveSalt_ && verify(session.receiveSalt_ + frame)) {
        takeStamped(frame, now(), stamps[1], frame.length);
      } else sink.onOther_(frame);
    },
    reset_(): void {
      newestWdp = [];
      newestControl = -1;
    },
  };
}
