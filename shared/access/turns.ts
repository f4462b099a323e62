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
import { TurnListener, type TurnOver } from "./turn-listener.js";
import { PACED_FRAME_BYTES, POLL_BYTES, TurnPlan } from "./turn-plan.js";

/** Turns begin no closer than this for the sake of commands, since each costs a board two frames. */
const LEAST_SPACING_MS = 100;
/** After a turn that did not use its grant, the next begins this far into the turn's time. */
const LIGHT_SHARE = 0.6;
/** The ground's data takes at most this share of a turn, less if the aircraft has more too, and at least one frame. */
const UPLINK_SHARE = { alone: 0.8, contested: 0.35 };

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
  readonly plan: TurnPlan;
  readonly listener: TurnListener;
  /** While the ground speaks: what the line had sent before. */
  private speakingFrom: number | undefined;
  private probes: Probes | undefined;
  private startMs: number;
  private yieldedMs = -Infinity;
  private fullGrantMs = -Infinity;
  private longStatusMs = -Infinity;
  /** Turns that the ground has filled, and how many may pass before the path is measured afresh. */
  private blind = { turns: 0, most: 3 };
  private emptyTurns = 0;
  /** The parity that the aircraft is known to use, and that which the present turn has told it. */
  private parity: { known?: number; told?: number } = {};
  private readonly resegmenter = new Resegmenter();
  private draws = 0;

  /** `inStep`: the aircraft is in the first turn of its session. Otherwise it is in full duplex until a poll arrives. */
  constructor(
    private readonly medium: Medium,
    private readonly guard: Guard,
    private readonly duty: DutyPlan | undefined,
    private readonly policy: () => TurnPolicy,
    inStep: boolean,
    nowMs: number,
  ) {
    const { path, line, session } = medium;
    this.plan = new TurnPlan(path, guard);
    this.startMs = nowMs;
    this.listener = new TurnListener(medium, this.plan, guard, inStep, nowMs, (over) => this.finish(over));
    if (inStep) this.parity.known = 0;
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
      upRate: downRate * (this.listener.more ? UPLINK_SHARE.contested : UPLINK_SHARE.alone),
      commandMs:
        plan.turnMs(Infinity) + plan.deadMs(POLL_BYTES + COMMAND_BYTES) - this.medium.path.delay.waitMs / 2,
      stickGapMs: this.policy().sticksCross ? 0 : this.terms(0).turnMs,
    };
  }

  mayGreet(nowMs: number): boolean {
    return this.speakingFrom === undefined && nowMs >= this.listener.deadlineMs;
  }

  yieldUntil(atMs: number): void {
    this.yieldedMs = Math.max(this.yieldedMs, atMs);
  }

  noteBytes(bytes: string, nowMs: number): void {
    const turn = this.listener.turn;
    turn?.noteBytes(bytes, nowMs);
    if (turn?.heardBytes && this.medium.path.disturbed)
      this.probes?.begin(this.medium.session.sealed_, nowMs);
  }

  noteFrame(start: FrameStart, nowMs: number): void {
    this.listener.noteFrame(start, this.speakingFrom === undefined, nowMs);
  }

  takeStatus(heard: HeardStatus, nowMs: number): Crossing | undefined {
    const crossing = this.probes?.judge(heard);
    if (isLong(heard.status)) this.longStatusMs = nowMs;
    this.listener.takeStatus(heard, nowMs);
    if (heard.status.end && !this.medium.path.disturbed) this.probes = undefined;
    return crossing;
  }

  nextFrame(nowMs: number, mayStart: boolean): string | number {
    const { listener, probes } = this;
    const { turn } = listener;
    if (turn) {
      const probeMs = probes && this.medium.path.disturbed ? probes.dueMs : Infinity;
      if (probes && nowMs >= probeMs) {
        const { frame, report } = this.seal(0, this.terms(this.stickPeriodMs(nowMs)).turnMs, 0, nowMs);
        probes.noteSent(report.frames, nowMs, this.draw());
        return frame;
      }
      if (nowMs < this.listener.deadlineMs) return Math.min(this.listener.deadlineMs, probeMs);
      listener.giveUp(turn, nowMs);
    }
    return this.speakingFrom === undefined
      ? this.rest(nowMs, mayStart)
      : this.speak(nowMs, this.speakingFrom, mayStart);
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
    const harmless = this.listener.failures < 8 || this.stickPeriodMs(nowMs) > 3 * LEAST_SPACING_MS;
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
    // Data before its poll would keep a turn from measuring the delay.
    const bare = this.measuring && this.listener.failures === 0 && !this.policy().sticksCross;
    const frame =
      (this.listener.inStep || this.policy().sticksCross) && !bare
        ? this.uplinkFrame(nowMs, mayStart)
        : undefined;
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
    const eager =
      this.listener.more || this.listener.failures > 0 || news || this.measuring || this.policy().probing;
    const restMs = eager ? 0 : this.emptyTurns < 2 ? LIGHT_SHARE * turnMs : Turn.IdleMs + 2 * turnMs;
    if (!duty) return startMs + restMs;
    // A first poll, and one that was lost, may borrow too.
    const paidMs = this.fullGrantMs === -Infinity || this.listener.failures === 1 ? -Infinity : duty.paidMs;
    return Math.max(startMs + restMs, Math.min(paidMs, startMs + turnMs), duty.borrowMs);
  }

  private speak(nowMs: number, fromBytes: number, mayStart: boolean): string | number {
    const { line, clock, path } = this.medium;
    const upBytes = line.bytesSent_() - fromBytes;
    if (line.waiting_.length > 0 && line.bytesSent_() < line.wdpLimit_) return nowMs;
    // The gaps that an aircraft in full duplex leaves may fit nothing but a poll.
    if (!this.listener.inStep) return this.poll(nowMs, upBytes);
    // After a failed turn one frame is enough to find out whether the link is back.
    const share =
      this.listener.failures > 1 || !this.plan.measured
        ? 0
        : UPLINK_SHARE[this.listener.more ? "contested" : "alone"];
    if (upBytes < share * this.terms(this.stickPeriodMs(nowMs)).grantBytes) {
      const pacedMs = this.startMs + this.plan.airMs(upBytes - Turn.AheadBytes);
      const frame = nowMs < pacedMs ? pacedMs : this.uplinkFrame(nowMs, mayStart);
      if (frame) return frame;
    }
    const { strength } = path.damage;
    if (strength !== this.parity.known && this.parity.told === undefined && this.listener.failures < 2) {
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
    if (!this.listener.inStep) {
      grantBytes = Poll.LeastGrant;
    } else if (this.measuring) {
      [grantBytes, flags] = [
        path.delay.waitMs > Turn.SlowHandshakeMs && !path.provenBytes
          ? Turn.FirstLeastBytes
          : MANY_PACKETS_BYTES,
        Poll.Fill,
      ];
    } else if (this.policy().probing && this.listener.failures < 2 && !this.probes) {
      this.probes = new Probes(plan, path);
      path.disturbed = true;
      [grantBytes, flags] = [
        Math.max(this.probes.grantBytes, this.listener.more ? grantBytes : 0),
        Poll.Fill,
      ];
      turnMs = Math.max(turnMs, plan.deadMs(POLL_BYTES) + plan.airMs(grantBytes));
    } else if (
      duty &&
      this.listener.failures === 0 &&
      nowMs < Math.min(duty.paidMs, this.fullGrantMs + turnMs)
    ) {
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
    this.listener.turn = new HeardTurn(plan, grantBytes, grant, nowMs);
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
    const resend = grantBytes > Poll.LeastGrant ? downlink.holes.lowest(12, grantBytes) : [];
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
    const { failures } = this.listener;
    if (failures === 0) return 1;
    // In a test, failures that the path's loss explains say nothing of the timeouts. Later that loss may be an outage's.
    const explained = this.policy().probing ? Math.floor(this.medium.path.loss.tries) : 0;
    const unexplained = Math.max(0, failures - Math.max(2, explained));
    const doublings = sticks ? (failures % 3 ? 0 : failures / 3) : unexplained;
    // Now and then it waits as long as the slowest radio needs.
    return failures % 24 === 12 ? Infinity : 2 ** Math.min(3, doublings) * (1 + this.draw() / 3);
  }

  private finish({ turn, heard, downBytes, nowMs }: TurnOver): void {
    const { path, downlink, session } = this.medium;
    const { grant } = turn;
    if (heard?.status.end) {
      if ((grant?.spokenBytes ?? 0) >= 2 * TELLING_BYTES) this.noteBlindTurn(nowMs);
      if (heard.stretch?.lost === 0) this.parity.known = this.parity.told ?? this.parity.known;
      const carried = Math.max(downlink.dataMs, session.wdpMs_) >= this.startMs;
      this.emptyTurns = carried || (grant?.spokenBytes ?? 0) > 2 * POLL_BYTES ? 0 : this.emptyTurns + 1;
    }
    if (grant) {
      // Random loss strikes both ways, and too short a guard only one.
      const loss = Math.min(path.erasure, path.loss.up.value ?? 1);
      // A shorter guard that fails would be felt in sticks that otherwise all arrive.
      const felt = this.stickPeriodMs(nowMs) < 1000 && loss < 0.02;
      this.guard.take(turn.beganWell ?? false, loss, felt ? SAFE_STEPS : 0);
    }
    this.duty?.spend(this.startMs, grant?.spokenBytes ?? 0, downBytes);
    this.parity.told = undefined;
    path.disturbed = false;
    // A poll follows the status of an aircraft in full duplex closely, but not always before a radio has turned round.
    if (heard)
      this.yieldUntil(
        nowMs + (heard.status.end ? this.pauseMs(nowMs) : this.draw() * Poll.PauseMask * Poll.PauseMs),
      );
  }

  /**
   * Before the ground speaks. On slow air a turn may end in a packet so short that it hides none of the far radio's
   * turn-round. That is too rare to teach the guard, but would stop the sticks for several turns.
   */
  private pauseMs(nowMs: number): number {
    const wary = this.stickPeriodMs(nowMs) < 1000 && this.plan.fillsAir && this.policy().lasting;
    return Math.max(this.guard.ms, wary ? (SAFE_STEPS - 1) * Poll.PauseMs : 0);
  }

  /** Turns that are mostly the ground's measure nothing, so what was found in a bad spell would outlast it. */
  private noteBlindTurn(nowMs: number): void {
    const { path } = this.medium;
    if (this.duty || this.stickPeriodMs(nowMs) < 1000 || ++this.blind.turns < this.blind.most) return;
    this.blind = { turns: 0, most: Math.min(200, 4 * this.blind.most) };
    path.restart(path.delay.waitMs, nowMs);
  }

  /** In [0, 1), evenly and without a period. */
  private draw(): number {
    return (++this.draws * 0.618034) % 1;
  }
}
