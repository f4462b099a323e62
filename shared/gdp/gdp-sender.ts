/**
 * Cuts GDP data frames from the outbox. It decides nothing: the ground says what to resend, how large
 * frames are and how far new data may go.
 *
 * - base <= sent <= end, and new data stops at the limit.
 * - Resends go before new data, and are cut to the present frame size.
 * - Part-filled frames are at least `packMs` apart, so a lone message goes at once and a stream of them packs.
 *   A full outbox has nothing to wait for.
 */

import { Train, TrainText } from "../link/control.js";
import { type Session, seal } from "../link/session.js";
import { Limit, Sequence } from "../link/wire.js";
import type { Platform } from "../platform.js";
import type { Outbox } from "./outbox.js";
import { epochOf } from "./sequence.js";

const enum Packing {
  /** A part-filled frame this large is taken for a steady stream, which is worth packing for longer. */
  StreamBytes = 96,
  StreamFactor = 1.5,
  /** A stream that keeps its frames waiting takes only so much of a cap on frames, but waits no more than twice as long. */
  StreamGaps = 6,
  /** The cap is on the mean: so many frames that it allowed may be made up for. */
  BurstGaps = 4,
}

export interface GdpSender {
  /** Every byte before this offset has been sent at least once. */
  sent_: number;
  limit_: number;
  frameBytes_: number;
  /** Each such frame goes as a train of short ones. */
  trains_?: boolean;
  /** Pairs of start and end. */
  resends_: number[];
  /** No part-filled frame leaves before this. */
  packedMs_: number;

  resend_(start: number, size: number): void;
  /** The next sealed frame, or the time at which there may be one. */
  nextFrame_(nowMs: number): string | number;
  /** Goes on over another path's link, without the resends that were asked for so far. */
  move_?(session: Session, onCut: OnCut): void;
}

/**
 * Is told of each frame, and returns what goes before its offset. Unless `restMs` is 0, there is no frame before then,
 * or before the outbox or the ground says so.
 */
type OnCut = (nowMs: number, start: number, size: number, restMs: number) => string;

export function createGdpSender(
  platform: Platform,
  session: Session,
  outbox: Outbox,
  packMs: number,
  frameGapMs: number,
  onCut: OnCut,
): GdpSender {
  /** When the cap on frames allows the next. */
  let freeMs = -Infinity;
  /** Whether `resends` may hold any. */
  let mayResend = false;
  /** How long the next part-filled frame makes its successor wait: longer once there has been more to send each time. */
  let holdMs = packMs;
  let epochStart = -1;
  let epoch = "";
  const resends: number[] = [];
  const chr = platform.chr_;
  const burstMs = Packing.BurstGaps * frameGapMs;
  const largeMs = packMs * Packing.StreamFactor;
  const streamMs = Math.max(packMs, Math.min(2 * packMs, Packing.StreamGaps * frameGapMs));

  /** It is one function, since a board pays for each call. Without `restMs` it cuts the rest of a train. */
  function cut(start: number, size: number, nowMs: number, restMs?: number): string {
    const low = start % Sequence.Space;
    if (start - low !== epochStart) epoch = epochOf(platform, (epochStart = start - low));
    const head = (restMs === undefined ? "" : onCut(nowMs, start, size, restMs)) + chr(low >> 8, low);
    if (sender.trains_ && size > Train.FrameBytes) {
      const first = seal(session, epoch, head + outbox.read_(start, Train.FrameBytes));
      return first + TrainText.Coupler + cut(start + Train.FrameBytes, size - Train.FrameBytes, nowMs);
    }
    freeMs = (freeMs > nowMs - burstMs ? freeMs : nowMs - burstMs) + frameGapMs;
    return seal(session, epoch, head + outbox.read_(start, size));
  }

  function nextResend(nowMs: number): string | number {
    const start = Math.max(resends[0], outbox.base_);
    const left = resends[1] - start;
    // A frame grows a little rather than leave a sliver.
    const size = left > sender.frameBytes_ * 1.25 ? sender.frameBytes_ : left;
    resends[0] = start + size;
    if (size === left) resends.splice(0, 2);
    if (size <= 0) return nowMs;
    session.resentBytes_ += size;
    return cut(start, size, nowMs, 0);
  }

  const sender: GdpSender = {
    sent_: 0,
    limit_: Sequence.FirstCredit,
    frameBytes_: Sequence.FirstFrameBytes,
    packedMs_: -Infinity,
    resends_: resends,
    nextFrame_(nowMs: number): string | number {
      if (nowMs < freeMs) return freeMs;
      if (mayResend && (mayResend = resends.length > 0)) return nextResend(nowMs);
      const start = sender.sent_;
      let size = outbox.end_() - start;
      let restMs = 0;
      if (size >= sender.frameBytes_) size = sender.frameBytes_;
      else if (nowMs < sender.packedMs_ && !outbox.full_) {
        outbox.watch_(start + sender.frameBytes_);
        return sender.packedMs_;
      } else if (!size) {
        holdMs = packMs;
        outbox.watch_(start + 1);
        return Infinity;
      } else {
        restMs = holdMs;
        holdMs = streamMs;
        if (size > Packing.StreamBytes && restMs < largeMs) restMs = largeMs;
        sender.packedMs_ = restMs += nowMs;
        if (outbox.full_) restMs = 0;
      }
      if (start + size > sender.limit_) {
        if ((size = sender.limit_ - start) <= 0) return Infinity;
      }
      sender.sent_ += size;
      if (restMs) outbox.watch_(start + size + sender.frameBytes_);
      return cut(start, size, nowMs, restMs);
    },

    resend_(start: number, size: number): void {
      mayResend = true;
      if (resends.length < Limit.ResendRanges * 2) resends.push(start, Math.min(start + size, sender.sent_));
    },
  };
  PATHS: sender.move_ = (to, onNextCut) => {
    session = to;
    onCut = onNextCut;
    // The other line's time may run ahead of this one's.
    freeMs = -Infinity;
    resends.splice(0, resends.length);
  };
  return sender;
}
