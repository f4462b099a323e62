/**
 * WDP's receiving half. It sees each frame first, since a call on the way would cost every command 10,000
 * instructions, and passes on all that are not its own.
 *
 * - A message is delivered only if its check holds for this session and direction.
 * - It must be the newest of its channel, and not too late.
 * - Lateness is delay beyond the least seen. The least is forgotten as fast as the clocks could drift.
 */

import type { Session } from "../link/session.js";
import { FrameType, Layout, Scratch, Timing, Wire } from "../link/wire.js";
import type { Driver, Platform } from "../platform.js";

/** Each frame's head is left in `bytes`, for `pass` to read. */
export function createWdpReceiver(
  platform: Platform,
  driver: Driver,
  session: Session,
  bytes: Uint8Array,
  /** The same storage. */
  stamps: Int32Array,
  byteMs: number,
  pass: (frame: string) => void,
): (frame: string) => void {
  // In order of use: the board searches a scope from its first variable.
  let lateMs = 0;
  let salt = "";
  // The board would parse the fraction each time.
  const drift = Number(Timing.Drift);
  const now = driver.now_;
  const load = platform.writer_(bytes);
  const residue = session.check_.residue_;
  const checkAt = -session.check_.size_;
  /** On a very slow line a message's own length can take longer than the limit. */
  const isLong = (payload: string): boolean =>
    lateMs + session.maxAgeMs_ - session.maxLateMs_ <
    (payload.length + Layout.StampedBytes - checkAt) * byteMs;

  function accept(payload: string, channel: number, stamp: number): void {
    session.accepted_++;
    if ((lateMs = (session.heardMs_ = now()) - stamp * drift - session.floorMs_) < 0)
      session.floorMs_ += lateMs;
    if (stamp > (session.newestWdp_[channel] | 0) && (lateMs < session.maxLateMs_ || isLong(payload))) {
      session.newestWdp_[channel] = stamp;
      session.onWdp_(channel, payload);
      // A message whose handler threw does not count.
      session.wdpMs_ = session.heardMs_;
    } else session.discarded_++;
  }

  if (platform.shortcut_) platform.shortcut_(accept, session);
  return (frame) => {
    load(frame, Scratch.Type);
    if (
      bytes[Scratch.Type] !== FrameType.Wdp ||
      !(salt = session.receiveSalt_) ||
      residue(salt + frame) !== Wire.CrcResidue
    )
      return pass(frame);
    ENCRYPT: if (session.check_.encrypt_)
      return accept(session.check_.text_ as string, bytes[Scratch.Argument] & 15, stamps[1]);
    accept(frame.slice(Layout.StampedBytes, checkAt), bytes[Scratch.Argument] & 15, stamps[1]);
  };
}
