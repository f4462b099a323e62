/**
 * Cuts GDP data frames from the outbox. It decides nothing: the ground says what to resend, how large
 * frames are and how far new data may go.
 *
 * - base <= sent <= end, and new data stops at the limit.
 * - Resends go before new data, and are cut to the present frame size.
 * - Part-filled frames are at least `packMs` apart, so a lone message goes at once and a stream of them packs.
 *   A full outbox has nothing to wait for.
 */

import { Limit, Sequence } from "../link/wire.js";
import type { Platform } from "../platform.js";
import { type Session, seal } from "../session/session.js";
import type { Outbox } from "./outbox.js";
import { epochOf } from "./sequence.js";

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
  /** Pairs of start and end. */
  resends_: number[];
  /** No part-filled frame leaves before this. */
  packedMs_: number;

  resend_(start: number, size: number): void;
  /** The next sealed frame, or the time at which there may be one. */
  nextFrame_(nowMs: number): string | number;
}

export function createGdpSender(
  platform: Platform,
  session: Session,
  outbox: Outbox,
  packMs: number,
  frameGapMs: number,
  /** Is told of each frame, and returns what goes before its offset. */
  onCut: (nowMs: number, start: number, size: number) => string,
): GdpSender {
  const resends: number[] = [];
  let lastMs = -Infinity;
  let epochStart = -1;
  let epoch = "";

  function cut(start: number, size: number, nowMs: number): string {
    const low = start % Sequence.Space;
    lastMs = nowMs;
    if (start - low !== epochStart) epoch = epochOf(platform, (epochStart = start - low));
    return seal(
      session,
      epoch,
      onCut(nowMs, start, size) + platform.chr_(low >> 8, low) + outbox.read_(start, size),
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
    packedMs_: -Infinity,
    resends_: resends,
    nextFrame_(nowMs: number): string | number {
      if (nowMs < lastMs + frameGapMs) return lastMs + frameGapMs;
      if (resends.length) return nextResend(nowMs);
      const start = sender.sent_;
      const unsent = outbox.end_() - start;
      if (unsent < sender.frameBytes_) {
        const packing = nowMs < sender.packedMs_ && !outbox.full_;
        if (packing || !unsent) {
          outbox.watch_(start + (packing ? sender.frameBytes_ : 1));
          return packing ? sender.packedMs_ : Infinity;
        }
        sender.packedMs_ = nowMs + (unsent > Packing.StreamBytes ? packMs * Packing.StreamFactor : packMs);
      }
      const size = Math.min(unsent, sender.frameBytes_, sender.limit_ - start);
      if (size <= 0) return Infinity;
      sender.sent_ += size;
      return cut(start, size, nowMs);
    },

    resend_(start: number, size: number): void {
      if (resends.length < Limit.ResendRanges * 2) resends.push(start, Math.min(start + size, sender.sent_));
    },
  };
  return sender;
}
