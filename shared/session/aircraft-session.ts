/**
 * One session as the aircraft runs it: it obeys the ground's reports, and paces its statuses and timing samples
 * among its GDP frames. It measures little and decides nothing.
 *
 * - The outbox is released only at the record borders that the ground names, so a new session can resend
 *   from the first unacknowledged message and say which that is.
 * - A session that follows another sends only statuses until its first report. By then the radio's buffer has
 *   drained, and the next status shows the ground the least delay, by which it judges WDP and queues.
 */

import type { GdpReceiver } from "../gdp/gdp-receiver.js";
import { createGdpSender } from "../gdp/gdp-sender.js";
import type { Outbox } from "../gdp/outbox.js";
import { unwrap } from "../gdp/sequence.js";
import type { Link } from "../link/link.js";
import { Word } from "../link/receiver.js";
import { FrameType, Layout, Limit, StatusFlag, Timing, Unit } from "../link/wire.js";
import type { Platform } from "../platform.js";

const enum Aircraft {
  /** The least time between part-filled frames, and between timing samples. */
  PackMs = 80,
  SampleMs = 65,
  /** Samples are this many byte times further apart, which counts on a slow line. */
  SampleBytes = 120,
  /** A status follows this long after the last data, while any is unreleased. */
  WaitingMs = 250,
  /** Statuses are at least this many byte times apart: a fifth of the line. */
  StatusGapBytes = 160,
  /** And this much further, when they acknowledge a run of uplink frames. */
  AckGapMs = 25,
  /** Among data, a status comes this often. */
  BusyStatusMs = 1400,
  DeafMs = 1500,
}

/** What of the aircraft outlives its sessions. */
export interface AircraftState {
  link_: Link;
  outbox_: Outbox;
  /** The index of the outbox's first message. */
  firstIndex_: number;
  /** For the ground's display: bytes that wait outside the outbox, and overflows of the UART's queue. */
  spooledBytes_: number;
  overflows_: number;
}

export interface PaceOptions {
  baud_: number;
  /** The least time between GDP frames. */
  frameGapMs_: number;
}

export interface AircraftSession {
  /** The next sealed frame, or when to ask again. */
  nextFrame_(nowMs: number): string | number;
  onReport_(words: Uint16Array, size: number, stamp: number, lateMs: number): void;
  /** Uplink GDP has come, and wants acknowledging. */
  onData_(): void;
  /** The ground has been heard calling. */
  onCall_(nowMs: number): void;
}

/** The link must just have started, with `heardMs_` at the open's arrival. It `follows` an earlier session, or not. */
export function createAircraftSession(
  platform: Platform,
  board: AircraftState,
  options: PaceOptions,
  inbox: GdpReceiver,
  follows: boolean,
): AircraftSession {
  const link = board.link_;
  const line = link.line_;
  const session = link.session_;
  const outbox = board.outbox_;
  // The open frame serves as the first report.
  let reportMs = session.heardMs_;
  let statusDueMs = reportMs;
  let sampleDueMs = reportMs;
  let dataMs = reportMs;
  /** The ground's stamp on a report with the least delay, less this end's clock. */
  let groundOffsetMs = (reportMs - session.floorMs_) / Timing.Drift - reportMs;
  let reportLateMs = 0;
  let reportStamp = 0;
  let reportAccepted = 0;
  let rate = 0;
  let byteMs = 10000 / options.baud_;
  let statusMs = -Infinity;
  let releasedCount = 0;
  /** WDP is refused until the first status after this time. */
  let hushedMs = -Infinity;

  function sample(nowMs: number): string {
    dataMs = nowMs;
    if (nowMs < sampleDueMs || nowMs > reportMs + Aircraft.DeafMs) return "";
    sampleDueMs = nowMs + Aircraft.SampleMs + Aircraft.SampleBytes * byteMs;
    const echo = nowMs + groundOffsetMs;
    const sent = line.bytesSent_();
    return platform.chr_(FrameType.Timed, echo, echo >> 8, sent, sent >> 8);
  }

  function status(nowMs: number, flags: number): string {
    const backlog = outbox.held_() + board.spooledBytes_;
    const fields = [
      nowMs + groundOffsetMs,
      line.bytesSent_(),
      sender.sent_,
      sender.sent_ >> 16,
      backlog,
      backlog >> 16,
      Math.min(reportLateMs, 0xffff),
      reportStamp,
      reportAccepted,
      session.rejectedBytes_,
      session.sealed_,
      board.overflows_,
      inbox.next_,
    ];
    inbox.blocks_.slice(-Limit.StatusBlocks).forEach((block) => {
      fields.push(block.start_, block.bytes_.length);
    });
    session.ready_ = nowMs > hushedMs;
    statusMs = nowMs;
    statusDueMs = nowMs + Aircraft.BusyStatusMs + Aircraft.StatusGapBytes * byteMs;
    return link.control_(
      FrameType.Status,
      flags + (nowMs > reportMs + Aircraft.DeafMs ? StatusFlag.Deaf : 0),
      nowMs,
      fields,
    );
  }

  function askStatus(gapMs: number): void {
    statusDueMs = Math.min(statusDueMs, statusMs + gapMs + Aircraft.StatusGapBytes * byteMs);
    line.wake_();
  }

  function hush(untilMs: number): void {
    session.ready_ = false;
    hushedMs = Math.max(hushedMs, untilMs);
    // So the next report's rate is news, and ends the hush.
    rate = 0;
  }

  function nextFrame(nowMs: number): string | number {
    if (nowMs >= statusDueMs) return status(nowMs, 0);
    const data = sender.nextFrame_(nowMs);
    if (typeof data === "string") return data;
    if (data < Infinity) return data < statusDueMs ? data : statusDueMs;
    // Nothing more may be sent. If the last frames were lost, only a status tells the ground of them.
    const waiting = outbox.base_ < sender.sent_;
    const quietMs = Math.max(
      waiting ? Aircraft.WaitingMs : Timing.HeartbeatMs,
      Aircraft.StatusGapBytes * byteMs,
    );
    const idleMs = Math.max(dataMs, statusMs) + quietMs;
    return nowMs < idleMs ? Math.min(idleMs, statusDueMs) : status(nowMs, waiting ? StatusFlag.Waiting : 0);
  }

  function onReport(words: Uint16Array, size: number, stamp: number, lateMs: number): void {
    const released = unwrap(words[Word.FirstField], outbox.base_, 0x10000);
    if (released > sender.sent_ || size < Layout.ReportBytes) return;
    const blocked = sender.sent_ >= sender.limit_;
    reportMs = session.heardMs_;
    reportLateMs = lateMs;
    reportStamp = stamp;
    reportAccepted = session.accepted_;
    groundOffsetMs = stamp + lateMs - reportMs;
    outbox.base_ = released;
    board.firstIndex_ += (words[Word.FirstField + 1] - releasedCount) & 0xffff;
    releasedCount = words[Word.FirstField + 1];
    sender.limit_ = released + words[Word.FirstField + 2];
    sender.frameBytes_ = (words[Word.Head] >> 8 || 1) * Unit.FrameBytes;
    if (rate !== words[Word.FirstField + 3]) {
      rate = words[Word.FirstField + 3];
      byteMs = line.setRate_(rate * Unit.RateBytesPerSecond + 1);
      if (!session.ready_) {
        hushedMs = -Infinity;
        askStatus(-Infinity);
      }
    }
    for (let at = Word.FirstField + 4; at < size / 2; at += 2)
      sender.resend_(released + words[at], words[at + 1]);
    if ((words[Word.Head] & 0xff) === FrameType.Query) askStatus(0);
    else if (blocked || size > Layout.ReportBytes) line.wake_();
  }

  const sender = createGdpSender(platform, session, outbox, Aircraft.PackMs, options.frameGapMs_, sample);
  if (follows) {
    hush(Infinity);
    sender.limit_ = 0;
  }
  return {
    nextFrame_: nextFrame,
    onReport_: onReport,
    onData_: (): void => askStatus(Aircraft.AckGapMs),
    onCall_(nowMs: number): void {
      // A ground that calls and sends no reports has no session. WDP could overflow the radio and wreck every answer.
      if (nowMs > reportMs + Aircraft.DeafMs) hush(nowMs + Aircraft.DeafMs);
    },
  };
}
