/**
 * The aircraft's urgent messages: a short stream of their own, whose frames go before GDP's.
 *
 * - Each record carries its identity, and is held until the ground releases it. A session numbers the held bytes from 0.
 * - released <= received <= sent <= end. What is overdue is sent again from `received` on, after a report.
 * - On a busy full-duplex link, a short burst is sent twice unless its receipt comes first. Reports may be far apart.
 * - Beyond a short burst, it sends no more bytes than GDP does while that has any to send.
 */

import { ReportField, Word } from "../link/control.js";
import { type Session, seal } from "../link/session.js";
import type { Transmitter } from "../link/transmitter.js";
import { FrameType, Layout, Limit } from "../link/wire.js";
import type { Platform } from "../platform.js";
import type { GdpSender } from "./gdp-sender.js";
import { Urgent } from "./urgent-format.js";

const enum Pace {
  BurstBytes = 256,
  /** In full duplex, a receipt is overdue this long after a round trip and the frame's own time. */
  PatienceMs = 200,
  RepeatMs = 150,
  LeastFrameBytes = 4,
}

/** What it needs of the link. */
export interface UrgentLink {
  session_: Session;
  line_: Transmitter;
  control_(type: number, argument: number, nowMs: number, fields: number[]): string;
}

export interface UrgentSender {
  /** The unreleased records. Before a session begins, those of earlier boots may be put in front. */
  held_: string;
  /** Until it has held a message it costs the link nothing, and no report has a receipt. */
  isUsed_?: boolean;
  /** For whoever keeps them through a reboot, and says if there was one that it could not keep. */
  isUnsaved_?: boolean;
  onSession_?(): void;
  onRelease_?(bytes: number): void;
  /** Takes a message, or returns false. A wrong size throws. */
  send_(payload: string): boolean;
  /** Begins a session, and puts its frames among those of `gdp`. `onCut` returns the time that a byte takes. */
  begin_(gdp: GdpSender, onCut: (nowMs: number) => number): void;
  /** Goes on over another path's link, from what is known to have arrived. */
  move_?(link: UrgentLink, onCut: (nowMs: number) => number): void;
  isPending_(): boolean;
  /** Returns the report's size without its receipt. */
  onReport_(words: Uint16Array, size: number): number;
}

export function createUrgentSender(platform: Platform, link: UrgentLink, frameGapMs: number): UrgentSender {
  let session = link.session_;
  let index = 0;
  /** The offset of the first held byte, and two counts of bytes from there. */
  let released = 0;
  let received = 0;
  let sent = 0;
  /** How long the last frame's receipt may take, and when the oldest that is awaited is overdue. */
  let waitMs = 0;
  let overdueMs = 0;
  /** When to send again unasked, or 0 until the new bytes have left. */
  let repeatMs = Infinity;
  /** Puts its frames among this session's, unless that is done. */
  let join: (() => void) | undefined;

  function cut(nowMs: number, frameBytes: number, byteMs: number): string {
    const offset = released + sent;
    const roomBytes = Math.max(frameBytes + Layout.OffsetBytes - Urgent.FrameHeadBytes, Pace.LeastFrameBytes);
    const bytes = urgent.held_.substr(sent, Math.min(roomBytes, Urgent.MostFrameBytes));
    // Only the link may give a stamp, and it seals only words. So only the stamped head of its frame is kept.
    const head =
      link.control_(FrameType.Urgent, 0, nowMs, []).substr(0, Layout.StampedBytes) +
      platform.words_([offset, offset >> 16, sent]);
    session.sealed_--;
    waitMs = session.roundTripMs_ + Pace.PatienceMs + 2 * bytes.length * byteMs;
    if (sent <= received) overdueMs = nowMs + waitMs;
    if (!repeatMs) repeatMs = session.turnMs_ ? Infinity : nowMs + Pace.RepeatMs;
    sent += bytes.length;
    return seal(session, "", head + bytes);
  }

  function takeReceipt(receivedLow: number, releasedLow: number): void {
    const arrived = (receivedLow - released) & 0xffff;
    const done = (releasedLow - released) & 0xffff;
    if (arrived > urgent.held_.length || done > arrived) return;
    if (arrived > received) overdueMs = session.heardMs_ + waitMs;
    urgent.held_ = urgent.held_.substr(done);
    released += done;
    received = arrived - done;
    sent = Math.max(sent, arrived) - done;
    if (done && urgent.onRelease_) urgent.onRelease_(done);
  }

  const urgent: UrgentSender = {
    held_: "",
    isPending_: (): boolean => sent < urgent.held_.length,
    send_(payload: string): boolean {
      const size = payload.length;
      if (!size || size > Limit.GdpBytes)
        throw new Error("an urgent message takes 1 to 1024 bytes, not " + size);
      if (urgent.held_ && urgent.held_.length + Urgent.HeaderBytes + size > Urgent.RoomBytes) return false;
      urgent.held_ += platform.words_([0, 0, index, index >> 16, size]) + payload;
      index++;
      if (join) join();
      repeatMs = urgent.held_.length < Pace.BurstBytes ? 0 : Infinity;
      link.line_.wake_();
      return true;
    },

    begin_(gdp: GdpSender, onCut: (nowMs: number) => number): void {
      let nextData: GdpSender["nextFrame_"];
      let credit: number = Pace.BurstBytes;
      let freeMs = -Infinity;
      released = received = sent = 0;
      if (urgent.onSession_) urgent.onSession_();
      PATHS: urgent.move_ = (to, onNextCut) => {
        session = (link = to).session_;
        onCut = onNextCut;
        sent = received;
      };
      const nextFrame = (nowMs: number): string | number => {
        if (repeatMs && nowMs > repeatMs) {
          repeatMs = Infinity;
          sent = received;
        }
        // A session that follows another has no limit until its first report.
        if (sent >= urgent.held_.length || !gdp.limit_) {
          credit = Math.max(credit, urgent.held_ ? 0 : Pace.BurstBytes);
          return nextData(nowMs);
        }
        if (nowMs < freeMs) return freeMs;
        let frame = credit > 0 ? Infinity : nextData(nowMs);
        if (typeof frame === "string") credit += frame.length;
        else if (frame <= nowMs + frameGapMs) return frame;
        else {
          frame = cut(nowMs, gdp.frameBytes_, onCut(nowMs));
          credit = Math.max(credit, 0) - frame.length;
        }
        freeMs = nowMs + frameGapMs;
        link.line_.restMs_ = 0;
        return frame;
      };
      join = () => {
        nextData = gdp.nextFrame_;
        gdp.nextFrame_ = nextFrame;
        urgent.isUsed_ = true;
        join = undefined;
      };
      if (urgent.held_) join();
    },

    onReport_(words: Uint16Array, size: number): number {
      const end = Word.Head + size / 2 - Urgent.ReceiptWords;
      // Ranges come in pairs, so an odd word tells of a receipt.
      if ((end - Word.FirstField - ReportField.Ranges) % 2 === 0 && words[end] === Urgent.ReceiptTag) {
        takeReceipt(words[end + 1], words[end + 2]);
        size -= 2 * Urgent.ReceiptWords;
      }
      const isPoll = (words[Word.Head] & 0xff) === FrameType.Poll;
      // A poll that grants a turn has heard all of the last one.
      if (
        urgent.held_ &&
        (isPoll ? words[Word.FirstField + ReportField.Allowance] : session.heardMs_ > overdueMs)
      ) {
        // The last byte asks again for a release that may have been lost.
        sent = Math.min(received, urgent.held_.length - 1);
        link.line_.wake_();
      }
      return size;
    },
  };
  return urgent;
}
