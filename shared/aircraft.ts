/**
 * The aircraft's end: the link, with GDP in both directions. It measures little and decides nothing; the
 * ground's reports steer it.
 *
 * - The outbox is released only at the record borders that the ground names, so a new session can resend
 *   from the first unacknowledged message and say which that is.
 * - The uplink stream lives and dies with its session.
 * - A session that follows another sends only statuses until its first report. By then the radio's buffer has
 *   drained, and the next status shows the ground the least delay, by which it judges WDP and queues.
 */

import { createGdpSender, type GdpSender } from "./gdp/gdp-sender.js";
import { createInbox, type Inbox } from "./gdp/inbox.js";
import { createOutbox, type Outbox } from "./gdp/outbox.js";
import { createRecordReader, streamRecord } from "./gdp/records.js";
import { unwrap } from "./gdp/sequence.js";
import { holds } from "./link/check.js";
import { createLink, type Link, type LinkOptions } from "./link/link.js";
import { Word } from "./link/receiver.js";
import { Domain, FrameType, Layout, Limit, StatusFlag, Timing, Unit, Wire } from "./link/wire.js";
import type { Driver, Platform } from "./platform.js";
import { createAircraftGreeter, type GreeterOptions } from "./session/aircraft-greeter.js";
import { sessionNameOf } from "./session/session.js";
import type { LinkProblem, LossReport } from "./types.js";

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

export interface AircraftOptions extends LinkOptions, GreeterOptions {
  backlogBytes_: number;
  /** Uplink GDP bytes that may be in flight. */
  windowBytes_: number;
  /** Separate blocks of them that are stored beyond a hole. */
  maxBlocks_: number;
  /** The most GDP bytes that it wants to put in a frame, and the least time between frames. */
  maxFrameBytes_: number;
  frameGapMs_: number;

  onGdp_(payload: string, stream: number, index: number): void;
  onLoss_(report: LossReport): void;
  /** Called before anything of the new session is sent. */
  onSession_(): void;
  /** Something arrived that is no frame of the session. */
  onStray_(problem: LinkProblem): void;
}

export interface AircraftCore {
  link_: Link;
  outbox_: Outbox;
  /** This boot's stream, or 0 until the first session has named it. */
  liveStream_: number;
  /** The present session's name, or 0. */
  sessionName_: number;
  /** The index of the outbox's first message. */
  firstIndex_: number;
  /** For the ground's display: bytes that wait outside the outbox, and overflows of the UART's queue. */
  spooledBytes_: number;
  overflows_: number;
  /** With no message held: the next one is `index` of `stream`, where 0 is this boot's. */
  startStream_(stream: number, index: number): void;
}

export function createAircraft(platform: Platform, driver: Driver, options: AircraftOptions): AircraftCore {
  let sender: GdpSender;
  let statusDueMs = Infinity;
  let sampleDueMs = -Infinity;
  let dataMs = -Infinity;
  let reportMs = -Infinity;
  /** The ground's stamp on a report with the least delay, less this end's clock. */
  let groundOffsetMs = 0;
  let reportLateMs = 0;
  let reportStamp = 0;
  let reportAccepted = 0;
  let rate = 0;
  let byteMs = 10000 / options.baud_;
  let statusMs = -Infinity;
  let greeting = true;
  let syncStamp = 0;
  let releasedCount = 0;
  let inbox: Inbox;
  let uplinkIndex = 0;
  let stream = 0;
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
    const backlog = outbox.held_() + core.spooledBytes_;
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
      core.overflows_,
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

  /** Greetings and syncs, which are rare. */
  function nextGreeting(nowMs: number): string | number {
    const stamp = syncStamp;
    syncStamp = 0;
    if (stamp) return link.control_(FrameType.Sync, 0, nowMs, [stamp, stamp >> 16]);
    const next = greeter.nextFrame_(nowMs, !!core.sessionName_, byteMs);
    greeting = next !== Infinity;
    return next;
  }

  function nextFrame(nowMs: number): string | number {
    let dueMs = statusDueMs;
    if (greeting) {
      const next = nextGreeting(nowMs);
      if (typeof next === "string" || !core.sessionName_) return next;
      dueMs = Math.min(dueMs, next);
    }
    if (nowMs >= statusDueMs) {
      if (nowMs - session.originMs_ < Timing.SessionMs) return status(nowMs, 0);
      link.start_("", "", 0, 0, 0);
      core.sessionName_ = 0;
      greeting = true;
      return nowMs;
    }
    const data = sender.nextFrame_(nowMs);
    if (typeof data === "string") return data;
    if (data < Infinity) return data < dueMs ? data : dueMs;
    // Nothing more may be sent. If the last frames were lost, only a status tells the ground of them.
    const waiting = outbox.base_ < sender.sent_;
    const quietMs = Math.max(
      waiting ? Aircraft.WaitingMs : Timing.HeartbeatMs,
      Aircraft.StatusGapBytes * byteMs,
    );
    const idleMs = Math.max(dataMs, statusMs) + quietMs;
    return nowMs < idleMs ? Math.min(idleMs, dueMs) : status(nowMs, waiting ? StatusFlag.Waiting : 0);
  }

  function onControl(words: Uint16Array, size: number, stamp: number, lateMs: number): void {
    const type = words[Word.Head] & 0xff;
    if (type === FrameType.Sync) {
      syncStamp = stamp;
      greeting = true;
      line.wake_();
      return;
    }
    const released = unwrap(words[Word.FirstField], outbox.base_, 0x10000);
    if (released > sender.sent_ || size < Layout.ReportBytes) return;
    const blocked = sender.sent_ >= sender.limit_;
    reportMs = session.heardMs_;
    reportLateMs = lateMs;
    reportStamp = stamp;
    reportAccepted = session.accepted_;
    groundOffsetMs = stamp + lateMs - reportMs;
    outbox.base_ = released;
    core.firstIndex_ += (words[Word.FirstField + 1] - releasedCount) & 0xffff;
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
    if (type === FrameType.Query) askStatus(0);
    else if (blocked || size > Layout.ReportBytes) line.wake_();
  }

  function mark(): string {
    return streamRecord(platform, stream || core.liveStream_, core.firstIndex_);
  }

  function open(nonces: string, originMs: number, floorMs: number, doubtMs: number): void {
    const ended = inbox && { kind: "stream-ended" as const, stream: uplinkStream, nextIndex: uplinkIndex };
    link.start_(Domain.Downlink + nonces, Domain.Uplink + nonces, originMs, floorMs, doubtMs);
    uplinkStream = core.sessionName_ = sessionNameOf(platform, nonces);
    core.liveStream_ = core.liveStream_ || uplinkStream;
    outbox.rewind_(mark());
    sender = createGdpSender(platform, session, outbox, Aircraft.PackMs, options.frameGapMs_, sample);
    hushedMs = -Infinity;
    if (ended) {
      hush(Infinity);
      sender.limit_ = 0;
    }
    inbox = createInbox(
      options.windowBytes_,
      options.maxBlocks_,
      createRecordReader((body, isNotice) => isNotice || options.onGdp_(body, uplinkStream, uplinkIndex++)),
    );
    byteMs = 10000 / options.baud_;
    rate = releasedCount = uplinkIndex = syncStamp = reportLateMs = reportStamp = 0;
    // The open frame serves as the first report.
    statusDueMs = reportMs = session.heardMs_ = driver.now_();
    groundOffsetMs = (reportMs - floorMs) / Timing.Drift - reportMs;
    if (ended) options.onLoss_(ended);
    options.onSession_();
  }

  let uplinkStream = 0;
  const link = createLink(platform, driver, options, Wire.MaxUplinkRun, {
    nextFrame_: nextFrame,
    onControl_: onControl,

    expected_: (): number => (inbox ? inbox.next_ : 0),
    onData_(offset: number, bytes: string): void {
      askStatus(Aircraft.AckGapMs);
      inbox.accept_(offset, bytes);
    },
    onOther_(frame: string): void {
      const own =
        frame.charCodeAt(0) === FrameType.Status && holds(options.check_, session.sendSalt_ + frame);
      const nowMs = driver.now_();
      const problem = own ? "echo" : greeter.hear_(frame, nowMs);
      if (problem === "noise") {
        session.rejected_++;
        session.rejectedBytes_ += frame.length + 1;
      } else {
        // A ground that calls and sends no reports has no session. WDP could overflow the radio and wreck every answer.
        if (!problem && nowMs > reportMs + Aircraft.DeafMs) hush(nowMs + Aircraft.DeafMs);
        greeting = true;
        line.wake_();
      }
      options.onStray_(problem || "one-way");
    },
  });
  const line = link.line_;
  const session = link.session_;
  const outbox = createOutbox(platform, options.backlogBytes_, line.wake_);
  const core: AircraftCore = {
    sessionName_: 0,
    firstIndex_: 0,
    spooledBytes_: 0,
    overflows_: 0,
    link_: link,
    outbox_: outbox,
    liveStream_: 0,
    startStream_(next: number, index: number): void {
      stream = next;
      core.firstIndex_ = index;
      if (core.sessionName_) outbox.mark_(mark());
    },
  };
  const greeter = createAircraftGreeter(
    platform,
    options,
    () => [
      core.sessionName_,
      core.sessionName_ >> 16,
      core.liveStream_,
      core.liveStream_ >> 16,
      Math.min(options.baud_ / 10 / Unit.RateBytesPerSecond, 0xffff),
      Math.min(options.backlogBytes_, 0xffff),
      options.windowBytes_,
      Math.ceil(options.frameGapMs_),
      options.maxFrameBytes_,
    ],
    open,
  );
  return core;
}
