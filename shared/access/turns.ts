/**
 * Polled turns, which work on any radio. The ground speaks, listens to the aircraft's turn, and rests.
 *
 * - The ground's turn is uplink data, WDP, and last a poll. After the poll it writes nothing until the status that
 *   ends the aircraft's turn has come, or is overdue, unless it is testing the radio.
 * - Every wait has an end, whatever arrives. So commands keep going up when the downlink is dead or full of junk.
 * - The turn that is announced is the longest planned between two polls while either end has something to send.
 */

import { Resegmenter } from "../gdp/ranges.js";
import { Poll, Turn } from "../link/control.js";
import { isLong } from "../link/status.js";
import { FrameType } from "../link/wire.js";
import type { FrameStart } from "../path/arrivals.js";
import { since } from "../path/loss.js";
import { MANY_PACKETS_BYTES, TELLING_BYTES } from "../path/path.js";
import {
  type Access,
  COMMAND_BYTES,
  type Crossing,
  type HeardStatus,
  type Medium,
  type Service,
} from "./access.js";
import type { DutyPlan } from "./duty-plan.js";
import { type Guard, SAFE_STEPS } from "./guard.js";
import { Probes } from "./probes.js";
import { HeardTurn } from "./turn.js";
import { END_BYTES, POLL_BYTES, TurnPlan } from "./turn-plan.js";

/** Turns begin no closer than this for the sake of commands, since each costs a board two frames. */
const LEAST_SPACING_MS = 100;
/** After a turn that did not use its grant, the next begins this far into the turn's time. */
const LIGHT_SHARE = 0.6;
/** The ground's data takes at most this share of a turn, less if the aircraft has more too, and at least one frame. */
const UPLINK_SHARE = { alone: 0.8, contested: 0.35 };
/** A frame crosses the UART faster than the air takes it. What piles up meanwhile must fit any radio's buffer. */
const PACED_FRAME_BYTES = 160;

/** What the mode asks of the turns. */
export interface TurnPolicy {
  /** Probes are to cross the aircraft's turns. */
  probing: boolean;
  /** Sticks need not wait for the ground's turn. */
  sticksCross: boolean;
  /** Turns are here to stay, so WDP's default age limit allows for one. */
  lasting: boolean;
}

export class Turns implements Access {
  /** Turns in a row that had to be given up. */
  failures = 0;
  readonly plan: TurnPlan;
  private listening: HeardTurn | undefined;
  /** While the ground speaks: what the line had sent before. */
  private speakingFrom: number | undefined;
  private probes: Probes | undefined;
  private startMs: number;
  private yieldedMs = -Infinity;
  private fullGrantMs = -Infinity;
  private longStatusMs = -Infinity;
  /** What the aircraft had written by the end of its last turn, if that was heard. */
  private writtenBytes: number | undefined;
  /** The aircraft's last turn ended because its grant was used up. */
  private more = false;
  private emptyTurns = 0;
  /** The parity that the aircraft is known to use, and that which the present turn has told it. */
  private parity: { known?: number; told?: number } = {};
  /** The oldest hole, and how many turns it has outlasted. */
  private hole = { offset: -1, turns: 0 };
  private readonly resegmenter = new Resegmenter();
  private draws = 0;

  /** `inStep`: the aircraft is in the first turn of its session. Otherwise it is in full duplex until a poll arrives. */
  constructor(
    private readonly medium: Medium,
    private readonly guard: Guard,
    private readonly duty: DutyPlan | undefined,
    private readonly policy: () => TurnPolicy,
    private inStep: boolean,
    nowMs: number,
  ) {
    const { path, line, session } = medium;
    this.plan = new TurnPlan(path, guard);
    this.startMs = nowMs;
    if (inStep) {
      this.listening = new HeardTurn(this.plan, Turn.FirstMostBytes, undefined, nowMs);
      this.parity.known = 0;
    }
    session.turnMs_ = this.terms(Infinity).turnMs;
    line.setRate_(path.up.lineRate);
    this.holdSticks(nowMs);
    line.wake_();
  }

  service(): Service {
    const { plan } = this;
    const { turnMs, grantBytes } = this.terms(Infinity);
    const downRate = (1000 * grantBytes) / turnMs;
    return {
      downRate,
      upRate: downRate * (this.more ? UPLINK_SHARE.contested : UPLINK_SHARE.alone),
      commandMs:
        plan.turnMs(Infinity) + plan.deadMs(POLL_BYTES + COMMAND_BYTES) - this.medium.path.delay.waitMs / 2,
      stickGapMs: this.terms(0).turnMs,
    };
  }

  mayGreet(nowMs: number): boolean {
    return this.speakingFrom === undefined && nowMs >= this.deadlineMs;
  }

  yieldUntil(atMs: number): void {
    this.yieldedMs = Math.max(this.yieldedMs, atMs);
  }

  noteBytes(bytes: string, nowMs: number): void {
    const turn = this.listening;
    turn?.noteBytes(bytes, nowMs);
    if (turn?.heardBytes && this.medium.path.disturbed)
      this.probes?.begin(this.medium.session.sealed_, nowMs);
  }

  noteFrame(start: FrameStart, nowMs: number): void {
    // The aircraft has taken a turn unasked.
    if (!this.listening && this.speakingFrom === undefined && this.inStep)
      this.listening = new HeardTurn(this.plan, Turn.UnaskedBytes, undefined, nowMs);
    this.listening?.noteFrame(start, nowMs);
  }

  takeStatus(heard: HeardStatus, nowMs: number): Crossing | undefined {
    const { status, report } = heard;
    const { clock } = this.medium;
    const turn = this.listening;
    const grant = turn?.grant;
    const crossing = this.probes?.judge(heard);
    if (isLong(status)) this.longStatusMs = nowMs;
    if (status.end && !status.deaf && report)
      this.takeTrip(nowMs - report.sentMs - status.heldMs / clock.rate, nowMs);
    if (!turn) return crossing;
    const answers = !grant || (report !== undefined && report.frames >= grant.report.frames);
    if (answers && status.end) this.takeEnd(turn, heard, nowMs);
    else if (!answers || !grant) this.takeStray(turn, heard, nowMs);
    if (status.end && !this.medium.path.disturbed) this.probes = undefined;
    return crossing;
  }

  nextFrame(nowMs: number, mayStart: boolean): string | number {
    const { listening: turn, probes } = this;
    if (turn) {
      const probeMs = probes && this.medium.path.disturbed ? probes.dueMs : Infinity;
      if (probes && nowMs >= probeMs) {
        const { frame, report } = this.seal(0, this.terms(this.stickPeriodMs(nowMs)).turnMs, 0, nowMs);
        probes.noteSent(report.frames, nowMs, this.draw());
        return frame;
      }
      if (nowMs < this.deadlineMs) return Math.min(this.deadlineMs, probeMs);
      this.giveUp(turn, nowMs);
    }
    return this.speakingFrom === undefined
      ? this.rest(nowMs, mayStart)
      : this.speak(nowMs, this.speakingFrom, mayStart);
  }

  private get deadlineMs(): number {
    const { listening: turn, medium, plan } = this;
    if (!turn) return -Infinity;
    // Probes may have wrecked any part of a turn, so its silences say nothing.
    const wreckedMs =
      medium.path.disturbed && turn.heardBytes ? turn.replyMs + plan.airMs(turn.grantBytes) : -Infinity;
    return Math.max(wreckedMs, turn.deadlineMs(medium.told.frameBytes + medium.overheadBytes));
  }

  private stickPeriodMs(nowMs: number): number {
    return this.medium.sticks.periodMs(nowMs);
  }

  /** The planned turn, and what the aircraft may send in it, if the ground's part has taken `goneMs` so far. */
  private terms(
    stickPeriodMs: number,
    upBytes = POLL_BYTES,
    goneMs = 0,
  ): { turnMs: number; grantBytes: number } {
    const turnMs = this.plan.turnMs(stickPeriodMs);
    const mostBytes = this.plan.grantBytes(turnMs - goneMs, upBytes);
    const grantBytes = this.duty?.grantBytes(mostBytes) ?? mostBytes;
    return { turnMs: Math.max(turnMs, this.duty?.turnMs(grantBytes) ?? 0), grantBytes };
  }

  /** A stream of them may be what keeps the polls from being answered. */
  private holdSticks(nowMs: number): void {
    const harmless = this.failures < 4 || this.stickPeriodMs(nowMs) > 3 * LEAST_SPACING_MS;
    this.medium.line.wdpLimit_ = this.policy().sticksCross && harmless ? Infinity : 0;
  }

  private rest(nowMs: number, mayStart: boolean): string | number {
    const { line } = this.medium;
    const { turnMs, grantBytes } = this.terms(this.stickPeriodMs(nowMs));
    const dueMs = Math.max(this.dueMs(turnMs), this.yieldedMs);
    // Sticks come at an even beat, however little the aircraft has to say.
    const beatMs = this.stickPeriodMs(nowMs) < turnMs && !this.duty ? LIGHT_SHARE * turnMs : 0;
    const spacingMs = Math.max(LEAST_SPACING_MS, beatMs);
    const soonestMs = Math.max(this.startMs + spacingMs, this.yieldedMs, this.duty?.borrowMs ?? -Infinity);
    if (nowMs < Math.min(dueMs, soonestMs)) return Math.min(dueMs, soonestMs);
    const frame = this.inStep || this.policy().sticksCross ? this.uplinkFrame(nowMs, mayStart) : undefined;
    if (nowMs < dueMs && !frame && line.waiting_.length === 0) return dueMs;
    this.startMs = nowMs;
    this.speakingFrom = line.bytesSent_();
    const wdpBytes = Math.min(Turn.WdpBytes, Turn.WdpShare * grantBytes);
    line.wdpLimit_ = this.speakingFrom + (frame?.length ?? 0) + wdpBytes;
    return frame ?? this.speak(nowMs, this.speakingFrom, mayStart);
  }

  /** When the next turn begins if the ground has nothing of its own to send. */
  private dueMs(turnMs: number): number {
    const { duty, startMs } = this;
    const { downlink } = this.medium;
    const news = !downlink.holes.isEmpty || downlink.unreleasedShare >= 1 / 4;
    const eager = this.more || this.failures > 0 || news || this.measuring || this.policy().probing;
    const restMs = eager ? 0 : this.emptyTurns < 2 ? LIGHT_SHARE * turnMs : Turn.IdleMs + 2 * turnMs;
    if (!duty) return startMs + restMs;
    // A first poll, and one that was lost, may borrow too.
    const paidMs = this.fullGrantMs === -Infinity || this.failures === 1 ? -Infinity : duty.paidMs;
    return Math.max(startMs + restMs, Math.min(paidMs, startMs + turnMs), duty.borrowMs);
  }

  private speak(nowMs: number, fromBytes: number, mayStart: boolean): string | number {
    const { line, clock, path } = this.medium;
    const upBytes = line.bytesSent_() - fromBytes;
    if (line.waiting_.length > 0 && line.bytesSent_() < line.wdpLimit_) return nowMs;
    // The gaps that an aircraft in full duplex leaves may fit nothing but a poll.
    if (!this.inStep) return this.poll(nowMs, upBytes);
    // After a failed turn one frame is enough to find out whether the link is back.
    const share =
      this.failures > 1 || !this.plan.measured ? 0 : UPLINK_SHARE[this.more ? "contested" : "alone"];
    if (upBytes < share * this.terms(this.stickPeriodMs(nowMs)).grantBytes) {
      const pacedMs = this.startMs + this.plan.airMs(upBytes - Turn.AheadBytes);
      const frame = nowMs < pacedMs ? pacedMs : this.uplinkFrame(nowMs, mayStart);
      if (frame) return frame;
    }
    const { strength } = path.damage;
    if (strength !== this.parity.known && this.parity.told === undefined && this.failures < 2) {
      this.parity.told = strength;
      // A poll has no room for parity. A report whose rate is 0 sets it, and leaves a polled aircraft polled.
      const { frameBytes } = this.medium.told;
      return this.medium.seal(
        {
          type: FrameType.Report,
          frameBytes,
          allowance: this.medium.downlink.windowEnd,
          rate: 0,
          mode: strength,
          resend: [],
        },
        nowMs,
      ).frame;
    }
    return clock.nextFrame(nowMs) ?? this.poll(nowMs, upBytes);
  }

  private uplinkFrame(nowMs: number, mayStart: boolean): string | undefined {
    const frameBytes = this.medium.frameBytes("up", 0, Infinity);
    const line = { mayStart, frameBytes, byteMs: 0, timeoutMs: Infinity, creditBytes: Infinity };
    const frame = this.medium.uplink.nextFrame(nowMs, line);
    return typeof frame === "string" ? frame : undefined;
  }

  /** Whether the next turn is padded, to measure the air. A duty cycle has nothing to spare for that. */
  private get measuring(): boolean {
    return !this.duty && !this.plan.measured;
  }

  private poll(nowMs: number, bytesBefore: number): string {
    const { plan, duty, guard } = this;
    const { path } = this.medium;
    const spentMs = nowMs - this.startMs;
    // What has left the radio already does not delay the answer.
    const heldBytes = bytesBefore - (plan.rate * spentMs) / 1000 + Math.min(bytesBefore, Turn.AheadBytes);
    const queuedBytes = Math.min(bytesBefore, Math.max(2 * POLL_BYTES, heldBytes));
    const goneMs = Math.max(0, spentMs - plan.lineMs(queuedBytes));
    const stickPeriodMs = this.stickPeriodMs(nowMs);
    let { turnMs, grantBytes } = this.terms(stickPeriodMs, queuedBytes + POLL_BYTES, goneMs);
    let flags = 0;
    if (!this.inStep || this.failures > 2) {
      // A larger grant might only lengthen a queue that hides the answers.
      grantBytes = Poll.LeastGrant;
    } else if (this.measuring) {
      [grantBytes, flags] = [
        path.delay.waitMs > Turn.SlowHandshakeMs && !path.provenBytes
          ? Turn.FirstLeastBytes
          : MANY_PACKETS_BYTES,
        Poll.Fill,
      ];
    } else if (this.policy().probing && this.failures < 2 && !this.probes) {
      this.probes = new Probes(plan, path);
      path.disturbed = true;
      [grantBytes, flags] = [Math.max(this.probes.grantBytes, this.more ? grantBytes : 0), Poll.Fill];
      turnMs = Math.max(turnMs, plan.deadMs(POLL_BYTES) + plan.airMs(grantBytes));
    } else if (duty && this.failures === 0 && nowMs < Math.min(duty.paidMs, this.fullGrantMs + turnMs)) {
      grantBytes = Poll.LeastGrant;
    }
    if (grantBytes > Poll.LeastGrant) this.fullGrantMs = nowMs;
    grantBytes &= ~Poll.PauseMask;
    const { frame, report } = this.seal(grantBytes, turnMs, flags, nowMs);
    const size = frame.length + 1;
    const grant = {
      report,
      leftMs: nowMs + plan.lineMs(size) + guard.ms,
      spokenBytes: bytesBefore + size,
      queuedBytes: queuedBytes + size,
      patience: this.patience(stickPeriodMs <= Math.max(turnMs, 1000)),
    };
    this.listening = new HeardTurn(plan, grantBytes, grant, nowMs);
    this.speakingFrom = undefined;
    this.holdSticks(nowMs);
    return frame;
  }

  /** A poll; without a grant, a probe. The aircraft forgets older requests, so every hole that fits is asked for. */
  private seal(grantBytes: number, turnMs: number, flags: number, nowMs: number): ReturnType<Medium["seal"]> {
    const { medium, plan } = this;
    const { session, clock, downlink, path } = medium;
    const { lasting } = this.policy();
    const long = nowMs - this.longStatusMs > Math.max(1000, 1.5 * turnMs);
    // A command that waits out a whole turn is also dated back, and must still be in time.
    const announcedMs = turnMs + Math.min(clock.backdateMs, turnMs / 4);
    const length = Poll.FlagRoom * Math.ceil(Math.sqrt(announcedMs * Poll.TurnScale) / Poll.FlagRoom);
    const mode =
      Math.min(0x10000 - Poll.FlagRoom, length) + flags + (long ? Poll.Long : 0) + (lasting ? Poll.Grace : 0);
    session.turnMs_ = (mode * mode) / Poll.TurnScale;
    session.graceMs_ = lasting ? session.turnMs_ : 0;
    const rate = grantBytes ? plan.pace(grantBytes) : medium.told.rate;
    const frameBytes = medium.frameBytes(
      "down",
      rate,
      PACED_FRAME_BYTES / Math.max(0, 1 - rate / path.down.lineRate),
    );
    // Polls that follow lost ones are short, since noise may have hit those for their length.
    const resend =
      grantBytes > Poll.LeastGrant ? downlink.holes.lowest(this.failures > 1 ? 2 : 12, grantBytes) : [];
    const [first] = resend;
    if (first && first.end > first.start + 1 && this.resegmenter.isDue(first.start))
      resend.splice(0, 1, { ...first, end: first.start + 1 }, { ...first, start: first.start + 1 });
    const allowance = grantBytes && grantBytes + this.guard.steps;
    medium.told.rate = rate;
    return medium.seal({ type: FrameType.Poll, frameBytes, allowance, rate, mode, resend }, nowMs);
  }

  /**
   * The factor on the next turn's timeouts. It grows in case they are too short: for every turn, or under sticks for one
   * in three. It varies, so that two ends that collided do not do so again.
   */
  private patience(sticks: boolean): number {
    const { failures } = this;
    if (failures === 0) return 1;
    const doublings = sticks ? (failures % 3 ? 0 : failures / 3) : Math.max(0, failures - 2);
    // Now and then it waits as long as the slowest radio needs.
    return failures % 24 === 12 ? Infinity : 2 ** Math.min(3, doublings) * (1 + this.draw() / 3);
  }

  /** A poll and the end of its answer took this long on their ways. Far from what was expected, the radio has changed. */
  private takeTrip(tripMs: number, nowMs: number): void {
    const { path } = this.medium;
    path.delay.takeRoundTrip(tripMs);
    const late =
      this.failures > 1 && tripMs > this.plan.replyTimeoutMs(0) + this.plan.airMs(PACED_FRAME_BYTES);
    // No radio's full packet takes this many times as long as a lone status.
    if (!late && path.delay.waitMs <= 8 * tripMs + 160) return;
    path.restart(Math.max(tripMs, 40), nowMs);
    this.guard.set(Math.min(this.guard.steps, SAFE_STEPS));
  }

  private takeEnd(turn: HeardTurn, { status, start, size, stretch }: HeardStatus, nowMs: number): void {
    const { downlink, session, uplink } = this.medium;
    const { grant } = turn;
    const arrivedBytes = start.bytesBefore - (turn.firstFrame ?? start).bytesBefore;
    const guessBytes = status.more && grant ? turn.grantBytes : arrivedBytes;
    const sentBytes =
      size + (this.writtenBytes === undefined ? guessBytes : since(this.writtenBytes, status.bytesSent));
    this.measure(turn, Math.min(sentBytes, 2 * turn.heardBytes), nowMs);
    if (grant) uplink.giveUp();
    if (this.parity.told !== undefined && stretch?.lost === 0) this.parity.known = this.parity.told;
    const carried =
      Math.max(downlink.dataMs, session.wdpMs_) >= this.startMs || (grant?.spokenBytes ?? 0) > 2 * POLL_BYTES;
    this.emptyTurns = carried ? 0 : this.emptyTurns + 1;
    this.more = status.more;
    this.inStep = true;
    if (grant) this.failures = 0;
    // Junk before a turn is no sign of a lost start, if all of the turn came as well.
    this.finish(turn, sentBytes, turn.beganWell || turn.heardBytes >= sentBytes, nowMs);
    this.yieldUntil(nowMs + this.guard.ms);
    this.writtenBytes = status.bytesSent + size;
  }

  /** A status that does not answer the poll: the aircraft is late, or has missed it and speaks unasked or in full duplex. */
  private takeStray(turn: HeardTurn, { status, report }: HeardStatus, nowMs: number): void {
    const madeMs = status.end && report ? report.sentMs + status.heldMs / this.medium.clock.rate : nowMs;
    if (madeMs < turn.replyMs) return;
    this.giveUp(turn, nowMs, false);
    if (status.end) return;
    this.inStep = false;
    // The next poll follows its status closely, but not always so closely that a radio is still turning round.
    this.yieldUntil(nowMs + this.draw() * Poll.PauseMask * Poll.PauseMs);
  }

  /** An `answered` turn has only lost its end. */
  private giveUp(
    turn: HeardTurn,
    nowMs: number,
    answered = this.inStep && !!turn.firstFrame && turn.heardBytes > 2 * END_BYTES,
  ): void {
    if (!answered) this.medium.uplink.giveUp();
    // Turns that keep losing their ends may be overflowing the radio, and then only what arrived can be trusted.
    else if (this.writtenBytes === undefined) this.measure(turn, turn.heardBytes, nowMs);
    this.failures++;
    this.writtenBytes = undefined;
    this.finish(turn, turn.heardBytes, turn.beganWell ?? false, nowMs);
  }

  private measure(turn: HeardTurn, bytes: number, nowMs: number): void {
    const { path, clock } = this.medium;
    const { grant, firstFrame } = turn;
    if (path.disturbed || !firstFrame || !this.inStep || (!grant && path.provenBytes)) return;
    const fromMs = grant
      ? grant.leftMs + this.plan.uplinkMs(grant.queuedBytes)
      : firstFrame.atMs - path.delay.waitMs;
    // A turn that did not begin well has lost its first packet, or comes behind junk.
    const sampleMs =
      (turn.beganWell ? turn.firstByteMs : path.delay.waitMeasured ? -Infinity : firstFrame.atMs) - fromMs;
    // A frame that comes too soon is left over from an earlier turn, which is likely after one that failed.
    const soonestMs =
      this.failures > 0 && path.delay.waitMeasured
        ? path.delay.waitMs
        : (clock.quickestMs - this.plan.lineMs(2 * END_BYTES)) / 2;
    const waitMs = grant && grant.queuedBytes < TELLING_BYTES && sampleMs > soonestMs ? sampleMs : undefined;
    path.takeTurn(
      {
        waitMs,
        firstMs: turn.firstByteMs - fromMs,
        endMs: turn.lastByteMs - fromMs,
        longestSilenceMs: turn.longestSilenceMs,
        bytes,
      },
      nowMs,
    );
  }

  private finish(turn: HeardTurn, downBytes: number, beganWell: boolean, nowMs: number): void {
    const { path, downlink } = this.medium;
    const { grant } = turn;
    // After a pause within a turn, its second packet begins as a first does. But the oldest hole is resent first.
    const offset = downlink.holes.isEmpty ? -1 : downlink.expected;
    const outlasted = offset >= 0 && offset === this.hole.offset;
    this.hole = {
      offset,
      turns: outlasted ? this.hole.turns + Number(turn.grantBytes > Poll.LeastGrant) : 0,
    };
    const good = beganWell && (this.hole.turns < 2 || path.disturbed || path.damage.strength > 0);
    // A long first packet leaves late by itself, and so shows nothing of the guard.
    if (grant && !this.policy().sticksCross && (!good || grant.spokenBytes < 3 * POLL_BYTES)) {
      // A shorter guard that fails would be felt in sticks that otherwise all arrive.
      const felt = this.stickPeriodMs(nowMs) < 1000 && path.erasure < 0.02;
      this.guard.take(good, path.erasure, felt ? SAFE_STEPS : 0);
    }
    this.duty?.spend(this.startMs, grant?.spokenBytes ?? 0, downBytes);
    this.parity.told = undefined;
    path.disturbed = false;
    this.listening = undefined;
  }

  /** In [0, 1), evenly and without a period. */
  private draw(): number {
    return (++this.draws * 0.618034) % 1;
  }
}
