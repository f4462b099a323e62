/**
 * One session as the ground runs it: both directions of GDP, and the reports or polls that steer the aircraft.
 * An aircraft of version 1 knows no turns.
 */

import type { FrameStart } from "../adaptation/arrivals.js";
import { Downlink, type Report } from "../adaptation/downlink.js";
import { DuplexTest } from "../adaptation/duplex-test.js";
import { DutyPlan } from "../adaptation/duty-plan.js";
import { Manner, QUICK_HANDSHAKE_MS } from "../adaptation/manner.js";
import { LossMeter } from "../adaptation/meters.js";
import type { Protection } from "../adaptation/protection.js";
import { LEAST_BYTES_PER_SECOND, type RateControl } from "../adaptation/rate-control.js";
import { ReportPace } from "../adaptation/report-pace.js";
import { RoundTrip } from "../adaptation/round-trip.js";
import { POLL_BYTES, TurnTiming } from "../adaptation/turn-timing.js";
import { type SentReport, UplinkRate } from "../adaptation/uplink-rate.js";
import type { Streams } from "../gdp/streams.js";
import { Uplink } from "../gdp/uplink.js";
import type { UplinkQueue } from "../gdp/uplink-queue.js";
import { Poll } from "../link/control.js";
import { downMsOf } from "../link/session.js";
import { isLong, type LongStatus, type Sample, type Status } from "../link/status.js";
import { type PollTerms, TurnLeader } from "../link/turn-leader.js";
import { FrameType, Layout, Unit } from "../link/wire.js";
import type { RadioFindings } from "../path/findings.js";
import { type LinkTiming, timingOf } from "../path/timing.js";
import type { GroundClock } from "./ground-clock.js";
import type { Proposal } from "./ground-greeter.js";
import type { Link } from "./link.js";

const UNHEARD_MS = 900;
/** A quick radio has brought even a held answer by then. */
const QUICK_ANSWER_MS = 220;
/** Halving leaves at least one part in so many of the line. */
const MOST_HALVED = 16;
/** A queue that a fast clock may have made is drained by dividing the rate by this. */
const SUSPECT_HASTE = 1.5;
/** Below this share of the line, the rate that turns have shown is where free speaking starts. */
const SEEDED_SHARE = 0.6;
/** A turn ends in a long status if the last is older than this, and than so many turns. */
const LONG_STATUS_MS = 1000;
const LONG_STATUS_TURNS = 1.5;
/** A short command on the wire. */
const COMMAND_BYTES = 20;

/**
 * A queue that grows no faster than clocks may drift shows only in the round trip, which does not say in which
 * direction. Radios are about as fast in both, so it is put down to each that carries a fair part of the traffic.
 */
function isBlamed(direction: RateControl, other: RateControl): boolean {
  return direction.recentRate >= other.recentRate / 2;
}

/** What of the ground outlives its sessions. */
export interface GroundState {
  link: Link;
  streams: Streams;
  queue: UplinkQueue;
  protection: Protection;
  /** Of its UART, in bytes a second. */
  lineRate: number;
  /** Its duty-cycle budget, or 0. */
  budgetBytesPerMinute: number;
}

export class GroundSession {
  readonly roundTrip = new RoundTrip();
  readonly downlink: Downlink;
  readonly uplink: Uplink;
  readonly downlinkLoss = new LossMeter();
  readonly uplinkRate: UplinkRate;
  /** The last long status, and when it left the aircraft. */
  status: LongStatus | undefined;
  statusMs = 0;
  /** When a status last showed that all the aircraft's telemetry had arrived. */
  caughtUpMs = -Infinity;

  private readonly link: Link;
  private readonly lineRate: number;
  private readonly protection: Protection | undefined;
  private readonly reports: ReportPace;
  private readonly timing: TurnTiming;
  private readonly duplex: DuplexTest;
  private readonly duty: DutyPlan | undefined;
  private readonly leader: TurnLeader | undefined;
  private readonly manner: Manner | undefined;
  private readonly overheadBytes: number;
  /** The open serves as the first report. */
  private readonly open: SentReport;
  /** The leader, while the ends take turns. */
  private turns: TurnLeader | undefined;
  private mayStartMessages = true;
  private heardStatus = { deaf: false, atMs: -Infinity, deafSinceMs: 0 };
  private byteMs: number;
  private yieldedMs = -Infinity;
  /** A report to send once more, on an uplink that loses many. */
  private copy = "";

  constructor(
    { link, streams, queue, protection, lineRate, budgetBytesPerMinute }: GroundState,
    readonly proposal: Proposal,
    readonly clock: GroundClock,
    nowMs: number,
  ) {
    const { answer } = proposal;
    this.link = link;
    this.lineRate = lineRate;
    this.protection = answer.makesParity ? protection : undefined;
    this.overheadBytes = Layout.OffsetBytes + link.session_.check_.size_ + 1;
    this.downlink = new Downlink(answer, streams, this.roundTrip, this.overheadBytes, this.protection);
    // The first samples come behind the first turn's data, which may be queued already.
    if (answer.version > 1) this.downlink.control.boundDelay(proposal.roundTripMs);
    this.uplink = new Uplink(link.session_, queue, this.roundTrip, answer.windowBytes, this.overheadBytes);
    this.uplinkRate = new UplinkRate(this.intakeRate);
    this.uplinkRate.control.boundDelay(0);
    this.byteMs = link.line_.setRate_(this.intakeRate);
    this.reports = new ReportPace({
      session: link.session_,
      clock,
      downlink: this.downlink,
      uplink: this.uplink,
      uplinkRate: this.uplinkRate,
      roundTrip: this.roundTrip,
      lineRate,
      frameGapMs: answer.frameGapMs,
      byteMs: () => this.byteMs,
      airByteMs: () => this.airByteMs(),
    });
    this.open = { stamp: 0, sentMs: nowMs, frames: link.session_.sealed_, bytes: link.line_.bytesSent_() };
    this.timing = new TurnTiming(Math.min(lineRate, answer.lineBytesPerSecond), proposal.roundTripMs);
    if (budgetBytesPerMinute || answer.budgetBytesPerMinute)
      this.duty = new DutyPlan(budgetBytesPerMinute, answer.budgetBytesPerMinute);
    // Every other answer is held back, so the open's round trip may be the truer one.
    const quick = Math.min(proposal.roundTripMs, nowMs - proposal.openedMs) <= QUICK_HANDSHAKE_MS;
    this.duplex = new DuplexTest(!this.duty && quick);
    if (answer.version === 1) return;
    this.leader = this.createLeader(nowMs);
    this.manner = this.createManner(this.leader, nowMs);
    if (!this.duplex.presumed) this.takeTurns(this.leader);
  }

  /** The aircraft keeps saying that it gets no reports. */
  get unheard(): boolean {
    return this.heardStatus.atMs - this.heardStatus.deafSinceMs > UNHEARD_MS;
  }

  /** Several polls in a row have brought no answer. */
  get unanswered(): boolean {
    return this.turns?.unanswered ?? false;
  }

  /** What is known of the radio, once it has been measured and tested. */
  findings(): RadioFindings | undefined {
    const { turns, timing, downlink } = this;
    if (this.leader && (this.duty ? !timing.measured : this.duplex.hears === undefined)) return undefined;
    const dataShare =
      (downlink.told.frameBytes / (downlink.told.frameBytes + this.overheadBytes)) *
      (1 - (this.downlinkLoss.loss ?? 0));
    if (!turns) {
      const { control } = downlink;
      const rate =
        control.airLimited || !timing.measured ? control.rate : Math.max(control.proven, timing.rate);
      const commandMs =
        control.leastDelayMs / 2 + this.roundTrip.uplinkLateMs + 2 * COMMAND_BYTES * this.airByteMs();
      return {
        fullDuplex: true,
        takesTurns: true,
        bytesPerSecond: rate * dataShare,
        commandMs,
        stickGapMs: 0,
      };
    }
    const { turnMs, grantBytes } = turns.plan(Infinity);
    return {
      fullDuplex: this.duplex.hears ?? false,
      takesTurns: this.duplex.hears ?? false,
      dutyCycled: this.duty !== undefined,
      bytesPerSecond: (1000 * grantBytes * dataShare) / turnMs,
      commandMs: timing.turnMs(Infinity) + timing.deadMs(POLL_BYTES + COMMAND_BYTES) - timing.waitMs / 2,
      stickGapMs: turns.plan(0).turnMs,
    };
  }

  linkTiming(): LinkTiming {
    const { turns, downlink } = this;
    const loss = this.downlinkLoss.loss ?? 0;
    const plan = turns?.plan(Infinity);
    const rate = plan ? (1000 * plan.grantBytes) / plan.turnMs : downlink.control.rate;
    const dataShare =
      (downlink.told.frameBytes / (downlink.told.frameBytes + this.overheadBytes)) * (1 - loss);
    const downBytesPerSecond = Math.max(1, rate * dataShare);
    return timingOf({
      downBytesPerSecond,
      upBytesPerSecond: downBytesPerSecond * (plan ? 0.35 : 0.8),
      latencyMs: plan ? plan.turnMs : this.roundTrip.timeoutMs / 2 + downlink.frameMs,
      loss,
    });
  }

  noteCommand(nowMs: number): void {
    this.reports.commandMs = nowMs;
    this.leader?.noteCommand(nowMs);
    this.manner?.noteCommand(nowMs);
  }

  /** Bytes have arrived, and are about to be cut into frames. */
  noteBytes(bytes: string, nowMs: number): void {
    this.turns?.noteBytes(bytes, nowMs);
    this.duplex.noteBytes(nowMs);
    this.manner?.noteBytes(bytes.length, nowMs);
  }

  /** A frame of the session has arrived, which took `size` bytes on the wire. */
  noteFrame(start: FrameStart, size: number, nowMs: number): void {
    this.downlink.takeOutcome(true, size, nowMs);
    this.turns?.noteFrame(start, nowMs);
  }

  noteWdp(start: FrameStart, nowMs: number): void {
    this.turns?.noteFrame(start, nowMs);
  }

  /** A run of bytes was no frame. */
  noteNoise(size: number, nowMs: number): void {
    if (this.turns?.probing) return;
    this.downlink.takeOutcome(false, size, nowMs);
    this.manner?.noteNoise(size, nowMs);
  }

  /** Whether a greeting may go now without falling into the aircraft's turn. */
  mayGreet(nowMs: number): boolean {
    return this.turns?.mayGreet(nowMs) ?? true;
  }

  /** Leaves the air to the answer to a greeting. Once that has come, free speech need wait no longer. */
  yieldUntil(atMs: number, nowMs: number): void {
    this.turns?.yieldUntil(atMs);
    if (this.duplex.presumed) this.yieldedMs = Math.min(atMs, nowMs + QUICK_ANSWER_MS);
  }

  takeSample(sample: Sample, start: FrameStart): void {
    if (this.turns) return;
    const blamed = isBlamed(this.downlink.control, this.uplinkRate.control);
    this.downlink.takeSample(sample, start, start.atMs - this.link.session_.originMs_, blamed);
  }

  /** `size` is the status's own, on the wire. */
  takeStatus(status: Status, start: FrameStart, size: number, lateMs: number): void {
    const session = this.link.session_;
    const nowMs = session.heardMs_;
    const last = this.heardStatus;
    // The first statuses after an outage are deaf too, until a report has got through.
    const stillDeaf = status.deaf && last.deaf && nowMs - last.atMs < downMsOf(session);
    this.heardStatus = { deaf: status.deaf, atMs: nowMs, deafSinceMs: stillDeaf ? last.deafSinceMs : nowMs };
    this.downlink.takeStatus(status, nowMs);
    const held = status.more || (status.waiting && status.deaf);
    if (!held && !this.downlink.hasHoles) this.caughtUpMs = nowMs;
    if (isLong(status)) {
      this.status = status;
      this.statusMs = nowMs - lateMs;
      this.downlinkLoss.sample(status.framesSent, session.accepted_, nowMs, downMsOf(session));
      if (!this.turns) this.adapt(status, start, nowMs);
    }
    this.uplink.takeStatus(status, nowMs, this.uplinkRate.passedMs);
    const report = this.uplinkRate.reportOf(status) ?? this.open;
    if (this.turns) {
      this.timing.takePrompt(this.clock.quickestMs);
      this.turns.takeStatus(status, start, size, report.sentMs + status.heldMs / this.clock.rate, nowMs);
      this.duplex.takePolled({ report, status, start });
      if (report !== this.open)
        this.uplinkRate.loss.sample(report.frames, status.reportAccepted, report.sentMs, downMsOf(session));
      if (status.end && !status.deaf) this.roundTrip.sample(this.timing.deadMs(POLL_BYTES));
    } else if (this.leader) this.duplex.takeFree({ report, status, start }, this.downlink.control.rate);
    this.manner?.noteStatus(status.deaf, nowMs);
  }

  /** Until the next status. */
  halveRate(): void {
    if (this.turns) return;
    const rate = 1000 / this.byteMs;
    const leastRate = Math.max(LEAST_BYTES_PER_SECOND, this.lineRate / MOST_HALVED);
    this.byteMs = this.link.line_.setRate_(Math.max(rate / 2, Math.min(rate, leastRate)));
  }

  /** The next frame, or when to ask again. */
  nextFrame(nowMs: number, mayStartMessages: boolean): string | number {
    this.mayStartMessages = mayStartMessages;
    this.manner?.watch(this.turns, this.unheard, nowMs);
    if (this.turns) return this.turns.nextFrame(nowMs);
    if (nowMs < this.yieldedMs) return this.yieldedMs;
    const { copy } = this;
    if (copy) {
      this.copy = "";
      this.link.session_.sealed_++;
      return copy;
    }
    const queryMs = this.reports.queryDueMs();
    const reportMs = this.reports.reportDueMs(nowMs, queryMs);
    if (nowMs >= reportMs) return this.clock.nextFrame(nowMs) ?? this.report(nowMs, nowMs >= queryMs);
    const data = this.uplinkFrame(nowMs);
    return typeof data === "string" ? data : Math.min(data, reportMs);
  }

  private createLeader(nowMs: number): TurnLeader {
    return new TurnLeader(
      {
        line: this.link.line_,
        timing: this.timing,
        duplex: this.duplex,
        duty: this.duty,
        frameBytes: () => this.downlink.told.frameBytes + this.overheadBytes,
        firstHole: () => (this.downlink.hasHoles ? this.downlink.expected : undefined),
        carriedMs: () => Math.max(this.downlink.dataMs, this.link.session_.wdpMs_),
        hasNews: () => this.downlink.hasNews,
        uplinkFrame: (atMs) => {
          const frame = this.uplinkFrame(atMs);
          return typeof frame === "string" ? frame : undefined;
        },
        aside: (atMs) => this.clock.nextFrame(atMs),
        giveUpUplink: () => this.uplink.giveUp(),
        poll: (atMs, terms) => this.poll(atMs, terms),
      },
      nowMs,
    );
  }

  private createManner(leader: TurnLeader, nowMs: number): Manner {
    return new Manner(
      {
        session: this.link.session_,
        timing: this.timing,
        duplex: this.duplex,
        downlink: this.downlink,
        uplink: this.uplink,
        roundTrip: this.roundTrip,
        rationed: this.duty !== undefined,
        quickestMs: () => this.clock.quickestMs,
        takeTurns: (atMs) => {
          leader.resume(atMs);
          this.takeTurns(leader);
        },
        speakFreely: (atMs) => this.speakFreely(atMs),
      },
      nowMs,
    );
  }

  /** Steers both directions' rates, while both ends speak freely. */
  private adapt(status: LongStatus, start: FrameStart, nowMs: number): void {
    if (!status.deaf) this.takeSample(status, start);
    const down = this.downlink.control;
    const blamed = isBlamed(this.uplinkRate.control, down);
    const hiddenMs = blamed ? down.queueMs : this.clock.suspect ? -status.reportLateMs : 0;
    if (this.uplinkRate.takeStatus(status, nowMs, this.link.line_.bytesSent_(), hiddenMs))
      this.roundTrip.sampleUplink(status.reportLateMs);
    this.byteMs = this.link.line_.setRate_(this.uplinkRate.control.rate);
  }

  private takeTurns(leader: TurnLeader): void {
    const { line_: line, session_: session } = this.link;
    this.turns = leader;
    this.byteMs = line.setRate_(this.intakeRate);
    session.turnMs_ = leader.plan(Infinity).turnMs;
    line.wdpLimit_ = 0;
    line.wake_();
  }

  private speakFreely(nowMs: number): void {
    const { timing, link } = this;
    this.turns = undefined;
    link.session_.turnMs_ = link.session_.graceMs_ = 0;
    link.line_.wdpLimit_ = Infinity;
    const seeded = timing.measured && timing.burstRate < SEEDED_SHARE * this.lineRate && timing.airLimited;
    for (const { control } of [this.downlink, this.uplinkRate]) control.seed(timing.rate, seeded, nowMs);
  }

  private uplinkFrame(nowMs: number): string | number {
    return this.uplink.nextFrame(nowMs, {
      mayStart: this.mayStartMessages,
      polled: this.turns !== undefined,
      downlinkFrameMs: this.downlink.frameMs,
      byteMs: this.turns ? 0 : this.airByteMs(),
      provenRate: this.uplinkRate.control.proven,
      pathMs: this.downlink.pathMs,
    });
  }

  /** The most that the aircraft can take in. */
  private get intakeRate(): number {
    return Math.min(this.lineRate, this.proposal.answer.intakeBytesPerSecond || Infinity);
  }

  /** Radios are about as slow in one direction as in the other. */
  private airByteMs(): number {
    return Math.max(this.byteMs, 1000 / this.downlink.control.rate);
  }

  private report(nowMs: number, query: boolean): string {
    const report = this.downlink.report(nowMs, this.reports.maxRanges);
    const { frame } = this.seal(
      query ? FrameType.Query : FrameType.Report,
      report,
      this.downlink.told.parity,
      nowMs,
    );
    if (this.proposal.answer.corrects) this.link.line_.parity_ = this.protection?.uplinkStrength ?? 0;
    if (query) this.reports.queryMs = nowMs;
    if (report.ranges.length > 0 && !query && (this.uplinkRate.loss.loss ?? 0) > 0.3) this.copy = frame;
    return frame;
  }

  private poll(nowMs: number, { grantBytes, turnMs, flags }: PollTerms): { frame: string; stamp: number } {
    const session = this.link.session_;
    const long = nowMs - this.statusMs > Math.max(LONG_STATUS_MS, LONG_STATUS_TURNS * turnMs) || !this.status;
    const lasting = this.duty || this.duplex.hears === false || (this.timing.settled && this.timing.trickles);
    // A command that waits out a whole turn is also dated back, and must still be in time.
    const announcedMs = turnMs + Math.min(this.clock.backdateMs, turnMs / 4);
    const length = Poll.FlagRoom * Math.ceil(Math.sqrt(announcedMs * Poll.TurnScale) / Poll.FlagRoom);
    const word =
      Math.min(0x10000 - Poll.FlagRoom, length) + flags + (long ? Poll.Long : 0) + (lasting ? Poll.Grace : 0);
    session.turnMs_ = (word * word) / Poll.TurnScale;
    session.graceMs_ = lasting ? session.turnMs_ : 0;
    return this.seal(
      FrameType.Poll,
      this.downlink.poll(grantBytes, this.timing.pace, this.unanswered),
      word,
      nowMs,
    );
  }

  private seal(
    type: FrameType,
    report: Report,
    mode: number,
    nowMs: number,
  ): { frame: string; stamp: number } {
    const { link } = this;
    const { offset, messages } = report.released;
    // The aircraft paces by its own clock.
    const haste = this.clock.suspect && !this.turns ? SUSPECT_HASTE : this.clock.rate;
    const frame = link.control_(type, report.frameBytes / Unit.FrameBytes, nowMs, [
      offset,
      messages,
      report.allowance,
      Math.min(0xffff, Math.ceil(report.rate / haste / Unit.RateBytesPerSecond)),
      ...(this.leader ? [mode] : []),
      ...report.ranges.flatMap(({ start, end }) => [start - offset, end - start]),
    ]);
    const stamp = frame.charCodeAt(2) + frame.charCodeAt(3) * 256;
    this.reports.reportMs = nowMs;
    this.uplinkRate.noteReport({
      stamp,
      sentMs: nowMs,
      frames: link.session_.sealed_,
      bytes: link.line_.bytesSent_(),
    });
    return { frame, stamp };
  }
}
