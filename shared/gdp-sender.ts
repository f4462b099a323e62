/**
 * Cuts GDP data frames from the outbox. It decides nothing: the ground says what to resend, how large
 * frames are and how far new data may go.
 *
 * - base <= sent <= end, and new data stops at the limit.
 * - Resends go before new data, and are cut to the present frame size.
 * - Part-filled frames are at least `packMs` apart, so a lone message goes at once and a stream of them packs.
 */

import type { Outbox } from "./outbox.js";
import type { Platform } from "./platform.js";
import { epochOf } from "./sequence.js";
import { type Session, seal } from "./session.js";
import { Limit, Sequence } from "./wire.js";

const enum Packing {
  /** A part-filled frame this large is taken for a steady stream, which is worth packing for longer. */
  StreamBytes = 96,
  StreamFactor = 1.5,
}

export interface GdpSender {
  /** Every byte before this offset has been sent at least once. */
  sent_: number;
  limit_: number;
  frameBytes_: number;
  /** The range that the last frame carried. */
  lastStart_: number;
  lastSize_: number;
  resend_(start: number, size: number): void;
  /** The next sealed frame, behind `header(nowMs)`, or the time at which there may be one. */
  nextFrame_(nowMs: number): string | number;
}

export function createGdpSender(
  platform: Platform,
  session: Session,
  outbox: Outbox,
  packMs: number,
  frameGapMs: number,
  header: (nowMs: number) => string,
): GdpSender {
  /** Pairs of start and end. */
  const resends: number[] = [];
  let lastMs = -Infinity;
  /** No part-filled frame leaves before this. */
  let packedMs = -Infinity;

  function cut(start: number, size: number, nowMs: number): string {
    const low = start % Sequence.Space;
    lastMs = nowMs;
    sender.lastStart_ = start;
    sender.lastSize_ = size;
    return seal(
      session,
      epochOf(platform, start),
      header(nowMs) + platform.chr_(low >> 8, low) + outbox.read_(start, size),
    );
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
    return cut(start, size, nowMs);
  }

  const sender: GdpSender = {
    sent_: 0,
    limit_: Sequence.FirstCredit,
    frameBytes_: Sequence.FirstFrameBytes,
    nextFrame_(nowMs: number): string | number {
      if (nowMs < lastMs + frameGapMs) return lastMs + frameGapMs;
      if (resends.length) return nextResend(nowMs);
      const start = sender.sent_;
      const unsent = outbox.end_() - start;
      if (unsent < sender.frameBytes_) {
        const packing = nowMs < packedMs;
        if (packing || !unsent) {
          outbox.watch_(start + (packing ? sender.frameBytes_ : 1));
          return packing ? packedMs : Infinity;
        }
        packedMs = nowMs + (unsent > Packing.StreamBytes ? packMs * Packing.StreamFactor : packMs);
      }
      const size = Math.min(unsent, sender.frameBytes_, sender.limit_ - start);
      if (size <= 0) return Infinity;
      sender.sent_ += size;
      return cut(start, size, nowMs);
    },
    lastStart_: 0,
    lastSize_: 0,
    resend_(start: number, size: number): void {
      if (resends.length < Limit.ResendRanges * 2) resends.push(start, Math.min(start + size, sender.sent_));
    },
  };
  return sender;
}
