/**
 * One session as the aircraft runs it: it obeys the ground's reports, and paces its statuses and timing samples
 * among its GDP frames. It measures little and decides nothing.
 *
 * - The outbox is released only at the record borders that the ground names, so a new session can resend
 *   from the first unacknowledged message and say which that is.
 * - It begins polled: it speaks only in turns, each of which a poll grants and a status ends. A report that is no
 *   poll frees it to speak at any time, and a poll ends that.
 * - Left unpolled for a turn's time with something to send, it takes a short turn unasked.
 * - A session that follows another sends only statuses until its first report. By then the radio's buffer has
 *   drained, and the next status shows the ground the least delay, by which it judges WDP and queues.
 */

import type { GdpReceiver } from "../gdp/gdp-receiver.js";
import { createGdpSender, type GdpSender } from "../gdp/gdp-sender.js";
import type { Outbox } from "../gdp/outbox.js";
import { unwrap } from "../gdp/sequence.js";
import type { UrgentSender } from "../gdp/urgent-sender.js";
import { Padding, Poll, ReportField, StatusFlag, Train, Turn, Word } from "../link/control.js";
import { FrameType, Layout, Limit, Sequence, Timing, Unit } from "../link/wire.js";
import type { Platform } from "../platform.js";
import { type Link, limitAge } from "./link.js";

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
  /** Then idle statuses are this far apart: it may be they that keep a poll from getting through. */
  DeafGapMs = 1600,
  /** What a data frame adds to its data, and the least data that is worth a frame at the end of a turn. */
  OverheadBytes = 7,
  SliverBytes = 8,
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
  /** Set before the first session, on an aircraft with that feature. */
  urgent_?: UrgentSender;
  filler_?: Filler;
}

/** What puts files into the air that telemetry leaves. */
export interface Filler {
  /** A session begins, whose frames it is to fill. */
  begin_(sender: GdpSender): void;
  /** Set by a spool: whether nothing may be added to the outbox now. */
  isHeld_(): boolean;
  /** For a spool: the link is not stalled before this, although no message has been released. */
  movesUntilMs_: number;
}

/** What a session sends. Of two paths one has the aircraft's own, and the other an empty one. */
export interface Load {
  board_: AircraftState;
  sender_: GdpSender;
  releasedCount_: number;
}

export interface Hold {
  unload_(): Load;
  load_(load: Load): void;
}

export interface PaceOptions {
  /** On one of two paths, the session puts its hold here. */
  path_?: { hold_: Hold };
  baud_: number;
  /** The least time between GDP frames. */
  frameGapMs_: number;
  wdpMaxAgeMs_?: number;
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
  let outbox = board.outbox_;
  // The open frame serves as the first report.
  let reportMs = session.heardMs_;
  let statusDueMs = Infinity;
  let sampleDueMs = reportMs;
  let dataMs = -Infinity;
  let reportStamp = ((reportMs - session.floorMs_) / Timing.Drift) | 0;
  /** The ground's stamp on a report with the least delay, less this end's clock. */
  let groundOffsetMs = reportStamp - reportMs;
  let reportLateMs = 0;
  let reportAccepted = session.accepted_;
  let rate = 0;
  let byteMs = 10000 / options.baud_;
  let statusMs = -Infinity;
  let releasedCount = 0;
  /** WDP is refused until the first status after this time. */
  let hushedMs = -Infinity;

  /** The turn in progress: its grant, which is 0 between turns, and where and when it began. */
  let grantBytes = 0;
  let turnBytes = 0;
  let turnStartMs = 0;
  let frameBytes: number = Sequence.FirstFrameBytes;
  /** The last poll's turn word, or 0 before the first; and whether the ground has been shown since that data waits. */
  let mode = 0;
  let unasked = false;

  function sample(nowMs: number, _start: number, _size: number, restMs: number): string {
    if (restMs && !session.turnMs_) line.restMs_ = restMs < statusDueMs ? restMs : statusDueMs;
    const marker = session.marker_;
    if (marker) session.marker_ = "";
    dataMs = nowMs;
    if (nowMs < sampleDueMs || session.turnMs_ || nowMs > reportMs + Aircraft.DeafMs) return marker;
    sampleDueMs = nowMs + Aircraft.SampleMs + Aircraft.SampleBytes * byteMs;
    const echo = nowMs + groundOffsetMs;
    const sent = line.bytesSent_();
    return marker + platform.chr_(FrameType.Timed, echo, echo >> 8, sent, sent >> 8);
  }

  function status(nowMs: number, flags: number): string {
    const fields = [
      line.bytesSent_(),
      sender.sent_,
      inbox.next_,
      reportStamp,
      nowMs - reportMs,
      reportAccepted,
      session.rejectedBytes_,
    ];
    if (flags & StatusFlag.Long) {
      const backlog = outbox.held_() + board.spooledBytes_;
      fields.push(Math.min(reportLateMs, 0xffff), backlog, backlog >> 16, session.sealed_, board.overflows_);
    }
    if (inbox.blocks_.length) addBlocks(fields);
    session.ready_ = nowMs > hushedMs;
    statusMs = nowMs;
    statusDueMs = session.turnMs_
      ? Infinity
      : nowMs + Aircraft.BusyStatusMs + Aircraft.StatusGapBytes * byteMs;
    return link.control_(FrameType.Status, flags + (isDeaf(nowMs) ? StatusFlag.Deaf : 0), nowMs, fields);
  }

  function addBlocks(fields: number[]): void {
    inbox.blocks_.slice(-Limit.StatusBlocks).forEach((block) => {
      fields.push(block.start_, block.bytes_.length);
    });
  }

  const isDeaf = (nowMs: number): boolean => nowMs > reportMs + Aircraft.DeafMs + 3 * session.turnMs_;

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

  function beginTurn(bytes: number, nowMs: number): void {
    grantBytes = bytes;
    turnBytes = line.bytesSent_();
    turnStartMs = nowMs;
    line.wdpLimit_ = 0;
    sender.packedMs_ = -Infinity;
  }

  function nextInTurn(nowMs: number): string | number {
    let pending = sender.sent_ < outbox.end_() || sender.resends_.length > 0;
    URGENT: if (board.urgent_ && board.urgent_.isPending_()) pending = true;
    if (!grantBytes) {
      // WDP must flow when no poll gets through. Data tries once, and then waits like a heartbeat.
      const eager = !mode || line.waiting_.length > 0 || (pending && !unasked);
      const dueMs =
        statusMs + (eager ? (unasked ? 2 : 1) * session.turnMs_ : Timing.DownMs + 3 * session.turnMs_);
      if (nowMs < dueMs) {
        if (!pending) outbox.watch_(sender.sent_ + 1);
        return dueMs;
      }
      unasked = true;
      mode &= ~Poll.Fill;
      beginTurn(Turn.UnaskedBytes, nowMs);
    }
    if (nowMs < turnStartMs) return turnStartMs;
    const used = line.bytesSent_() - turnBytes;
    line.wdpLimit_ = turnBytes + Math.min(grantBytes * Turn.WdpShare, Turn.WdpBytes);
    if (line.waiting_.length && used + turnBytes < line.wdpLimit_) return nowMs;
    // However much WDP took, data gets a quarter of the turn.
    const room = Math.max(
      grantBytes - used - Aircraft.OverheadBytes,
      pending && dataMs < turnStartMs ? grantBytes >> 2 : 0,
    );
    if (room >= Aircraft.SliverBytes) {
      const pacedMs = turnStartMs + (used - Turn.AheadBytes) * byteMs;
      if (nowMs < pacedMs && (pending || mode & Poll.Fill)) return pacedMs;
      if (nowMs >= statusDueMs) return status(nowMs, 0);
      sender.frameBytes_ = Math.min(frameBytes, room);
      const data = pending ? sender.nextFrame_(nowMs) : Infinity;
      if (typeof data === "string" || data <= nowMs + options.frameGapMs_) return data;
      if (mode & Poll.Fill && used < grantBytes)
        return link.control_(Padding.Type, 0, nowMs, new Array(Padding.Words).fill(0));
    }
    const more = pending && room < Aircraft.SliverBytes ? StatusFlag.More : 0;
    // After a full turn the ground polls again by itself, and its own turn may be long.
    if (more || line.waiting_.length) unasked = true;
    grantBytes = line.wdpLimit_ = 0;
    return status(nowMs, StatusFlag.End + more + (mode & Poll.Long ? StatusFlag.Long : 0));
  }

  function nextFrame(nowMs: number): string | number {
    if (session.beacon_ && line.wdpLimit_) {
      const beacon = session.beacon_;
      session.beacon_ = "";
      return beacon;
    }
    if (session.turnMs_) return nextInTurn(nowMs);
    if (nowMs >= statusDueMs) return status(nowMs, StatusFlag.Long);
    const data = sender.nextFrame_(nowMs);
    if (typeof data === "string") return data;
    if (data < Infinity) return data < statusDueMs ? data : statusDueMs;
    // Nothing more may be sent. If the last frames were lost, only a status tells the ground of them.
    const waiting = outbox.base_ < sender.sent_;
    const quietMs = Math.max(
      isDeaf(nowMs) ? Aircraft.DeafGapMs : waiting ? Aircraft.WaitingMs : Timing.HeartbeatMs,
      Aircraft.StatusGapBytes * byteMs,
    );
    const idleMs = Math.max(dataMs, statusMs) + quietMs;
    return nowMs < idleMs
      ? Math.min(idleMs, statusDueMs)
      : status(nowMs, StatusFlag.Long + (waiting ? StatusFlag.Waiting : 0));
  }

  function onReport(words: Uint16Array, size: number, stamp: number, lateMs: number): void {
    const released = unwrap(words[Word.FirstField + ReportField.Released], outbox.base_, 0x10000);
    if (released > sender.sent_ || size < Layout.StampedBytes + 2 * ReportField.Ranges) return;
    const type = words[Word.Head] & 0xff;
    const allowance = words[Word.FirstField + ReportField.Allowance];
    const held = sender.sent_ >= sender.limit_ || session.turnMs_;
    reportMs = session.heardMs_;
    URGENT: if (board.urgent_ && board.urgent_.isUsed_) size = board.urgent_.onReport_(words, size);
    reportLateMs = lateMs;
    reportStamp = stamp;
    reportAccepted = session.accepted_;
    groundOffsetMs = stamp + lateMs - reportMs;
    outbox.base_ = released;
    board.firstIndex_ += (words[Word.FirstField + ReportField.Messages] - releasedCount) & 0xffff;
    releasedCount = words[Word.FirstField + ReportField.Messages];
    frameBytes = words[Word.Head] >> 8;
    sender.frameBytes_ = frameBytes = (sender.trains_ = frameBytes < 2)
      ? Train.ShortBytes + frameBytes * (Train.LongBytes - Train.ShortBytes)
      : frameBytes * Unit.FrameBytes;
    if (type === FrameType.Poll) takePoll(allowance, words);
    else {
      sender.limit_ = released + allowance;
      line.parity_ = words[Word.FirstField + ReportField.Mode];
      if (rate !== words[Word.FirstField + ReportField.Rate])
        takeRate(words[Word.FirstField + ReportField.Rate]);
    }
    for (let at = Word.FirstField + ReportField.Ranges; at < Word.Head + size / 2; at += 2)
      sender.resend_(released + words[at], words[at + 1]);
    if (type === FrameType.Query) askStatus(0);
    else if (held || size > Layout.StampedBytes + 2 * ReportField.Ranges) line.wake_();
  }

  /** The first report after a poll or a hush comes here too, as both forget the rate. */
  function takeRate(next: number): void {
    rate = next;
    byteMs = line.setRate_(rate * Unit.RateBytesPerSecond + 1);
    if (session.turnMs_ || !session.ready_) {
      session.turnMs_ = session.graceMs_ = grantBytes = 0;
      limitAge(session, options);
      line.wdpLimit_ = Infinity;
      hushedMs = -Infinity;
      askStatus(-Infinity);
    }
  }

  function takePoll(grant: number, words: Uint16Array): void {
    const word = words[Word.FirstField + ReportField.Mode];
    session.turnMs_ = (word * word) / Poll.TurnScale;
    session.graceMs_ = word & Poll.Grace && session.turnMs_;
    limitAge(session, options);
    sender.limit_ = outbox.base_ + Sequence.Window;
    // Frames go at the UART's rate, so that they fill the radio's packets. The pauses come between them.
    line.setRate_(Infinity);
    byteMs = 1000 / (words[Word.FirstField + ReportField.Rate] * Unit.RateBytesPerSecond + 1);
    rate = 0;
    hushedMs = -Infinity;
    line.wake_();
    // A probe leaves the turn as it is, and is answered within it.
    statusDueMs = grant ? Infinity : reportMs;
    if (!grant) return;
    mode = word;
    unasked = false;
    sender.resends_.splice(0, sender.resends_.length);
    beginTurn(grant & ~Poll.PauseMask, reportMs + (grant & Poll.PauseMask) * Poll.PauseMs);
  }

  let sender = createGdpSender(platform, session, outbox, Aircraft.PackMs, options.frameGapMs_, sample);
  FILES: if (board.filler_) board.filler_.begin_(sender);
  URGENT: if (board.urgent_) {
    board.urgent_.begin_(sender, (nowMs) => {
      dataMs = nowMs;
      return byteMs;
    });
  }
  PATHS: if (options.path_) {
    options.path_.hold_ = {
      unload_: () => ({ board_: board, sender_: sender, releasedCount_: releasedCount }),
      load_(load: Load): void {
        outbox = (board = load.board_).outbox_;
        releasedCount = load.releasedCount_;
        ((sender = load.sender_) as Required<GdpSender>).move_(session, sample);
        URGENT: if (board.urgent_) {
          (board.urgent_ as Required<UrgentSender>).move_(link, (nowMs) => {
            dataMs = nowMs;
            return byteMs;
          });
        }
      },
    };
  }
  const slow = session.roundTripMs_ > Turn.SlowHandshakeMs;
  session.turnMs_ = Turn.FirstTurnMs + 3 * session.roundTripMs_;
  beginTurn(
    Math.min(Turn.FirstMostBytes, Math.max(Turn.FirstLeastBytes, slow ? 0 : Turn.FirstMs / byteMs)),
    reportMs,
  );
  if (follows) {
    hush(Infinity);
    sender.limit_ = 0;
  }
  return {
    nextFrame_: nextFrame,
    onReport_: onReport,
    onData_(): void {
      if (!session.turnMs_) askStatus(Aircraft.AckGapMs);
    },
    onCall_(nowMs: number): void {
      // A ground that calls and sends no reports has no session. WDP could overflow the radio and wreck every answer.
      if (isDeaf(nowMs)) hush(nowMs + Aircraft.DeafMs);
    },
  };
}
