/**
 * The ground's side of taking turns: it speaks, listens to the aircraft's turn, and rests.
 *
 * - The ground's turn is uplink data, WDP, and last a poll. After the poll it writes nothing but probes until the
 *   status that ends the aircraft's turn has come, or is overdue.
 * - Every wait has an end, whatever arrives. So commands keep going up when the downlink is dead or full of junk.
 * - The turn that is announced is the longest planned between two polls while either end has something to send.
 */

import type { FrameStart } from "../adaptation/arrivals.js";
import type { DuplexTest } from "../adaptation/duplex-test.js";
import type { DutyPlan } from "../adaptation/duty-plan.js";
import { PeriodMeter } from "../adaptation/meters.js";
import { Probes } from "../adaptation/probes.js";
import { END_BYTES, MANY_PACKETS_BYTES, POLL_BYTES, type TurnTiming } from "../adaptation/turn-timing.js";
import { AircraftTurn } from "./aircraft-turn.js";
import { Poll, Turn } from "./control.js";
import type { BriefStatus } from "./status.js";
import type { Transmitter } from "./transmitter.js";

/** Turns begin no closer than this for the sake of commands, since each costs a board two frames. */
const LEAST_SPACING_MS = 100;
/** After a turn that did not use its grant, the next begins this far into the turn's time. */
const LIGHT_SHARE = 0.6;
/** After this many turns with no data, the link is idle. */
const IDLE_TURNS = 2;
/**
 * One failed turn in a few is followed by longer timeouts, in case they were too short: longer each time by this
 * factor, for so many times. In a long outage all are, unless sticks flow.
 */
const PATIENT_EVERY = 3;
const BACKOFF = 2;
const BACKOFF_STEPS = 3;
const OUTAGE_FAILURES = 12;
const MOST_PATIENCE_MS = 5000;
/** The ground's data takes at most this share of a turn, less if the aircraft has more too, and at least one frame. */
const UPLINK_SHARE = { alone: 0.8, contested: 0.35 };
/** Random loss seldom keeps a hole open for this many turns. */
const STUCK_TURNS = 2;
const FLYABLE_MS = 700;
const GOLDEN_RATIO = 0.618034;

/** What a poll says beyond a report's acknowledgements. A grant of 0 leaves the present turn as it is. */
export interface PollTerms {
  grantBytes: number;
  turnMs: number;
  flags: number;
}

/** The session around the leader. */
export interface TurnParts {
  line: Transmitter;
  timing: TurnTiming;
  duplex: DuplexTest;
  duty: DutyPlan | undefined;
  /** The size of the aircraft's frames. */
  frameBytes(): number;
  /** Where the downlink's oldest hole begins, if it has any. */
  firstHole(): number | undefined;
  /** When data or WDP last came down. */
  carriedMs(): number;
  /** Whether the aircraft should hear from the ground soon: of holes, or of room in its backlog. */
  hasNews(): boolean;
  /** The next frame of the ground's other than a poll, if there is one. */
  uplinkFrame(nowMs: number): string | undefined;
  /** A frame that rides along when the ground speaks anyway. */
  aside(nowMs: number): string | undefined;
  /** Whatever has been sent and is not acknowledged did not arrive. */
  giveUpUplink(): void;
  poll(nowMs: number, terms: PollTerms): { frame: string; stamp: number };
}

export class TurnLeader {
  /** Turns in a row that had to be given up. */
  failures = 0;
  private listening: AircraftTurn | undefined;
  /** While the ground speaks: what the line had sent before. */
  private speakingFrom: number | undefined;
  private startMs: number;
  private fullGrantMs = -Infinity;
  private yieldedMs = -Infinity;
  /** What the aircraft had written by the end of its last turn, if that was heard. */
  private writtenBytes: number | undefined;
  private more = false;
  /** Bytes kept coming all through a failed turn, and none was a frame. */
  private clogged = false;
  /** The aircraft was last heard speaking freely, so there is no end of its turn to wait for. */
  private unruly = false;
  private probed = false;
  /** This turn measures the radio afresh. */
  private checking = false;
  private lostEnds = 0;
  private emptyTurns = 0;
  /** The oldest hole, and how many turns it has outlasted. */
  private hole: { offset?: number; turns: number } = { turns: 0 };
  private readonly sticks = new PeriodMeter();
  private draws = 0;

  /** Begins within a turn of the aircraft's. */
  constructor(
    private readonly parts: TurnParts,
    nowMs: number,
  ) {
    this.startMs = nowMs;
    this.listening = new AircraftTurn(parts.timing, Turn.FirstMostBytes);
    this.listening.lastByteMs = this.listening.lastFrameMs = nowMs;
  }

  /** Whether probes are crossing the present turn, so that its damage is not the radio's. */
  get probing(): boolean {
    return this.listening?.probes !== undefined;
  }

  get unanswered(): boolean {
    return this.failures > 1;
  }

  /** Takes the lead again, after both ends have spoken freely. */
  resume(nowMs: number): void {
    this.listening = this.speakingFrom = this.writtenBytes = undefined;
    this.more = true;
    this.failures = 0;
    this.startMs = nowMs;
  }

  /** The planned turn, and what the aircraft may send in it, for sticks with this period. */
  plan(stickPeriodMs: number, upBytes = POLL_BYTES, goneMs = 0): { turnMs: number; grantBytes: number } {
    const { timing, duty } = this.parts;
    const turnMs = timing.turnMs(stickPeriodMs);
    const mostBytes = timing.grantBytes(turnMs - goneMs, upBytes);
    const grantBytes = duty?.grantBytes(mostBytes) ?? mostBytes;
    return { turnMs: Math.max(turnMs, duty?.turnMs(grantBytes) ?? 0), grantBytes };
  }

  noteCommand(nowMs: number): void {
    this.sticks.note(nowMs);
  }

  noteBytes(bytes: string, nowMs: number): void {
    this.listening?.noteBytes(bytes, nowMs);
  }

  /** A frame of the session has arrived. */
  noteFrame(start: FrameStart, nowMs: number): void {
    // The aircraft has taken a turn unasked.
    if (!this.listening && this.speakingFrom === undefined && !this.unruly) {
      this.listening = new AircraftTurn(this.parts.timing, Turn.UnaskedBytes);
      this.listening.lastByteMs = nowMs;
    }
    this.listening?.noteFrame(start, nowMs);
  }

  /** `size` is the status's own, on the wire. It answers for all that the ground had sent by `madeMs`. */
  takeStatus(status: BriefStatus, start: FrameStart, size: number, madeMs: number, nowMs: number): void {
    const { listening: turn, parts } = this;
    if (!turn) return;
    if (turn.pollMs !== undefined && !turn.stamps.includes(status.reportStamp)) {
      // An aircraft that missed the poll may be speaking unasked or freely, which must not hold the ground back.
      const free = status.deaf && !status.end;
      // A wait that never varied could put every poll behind a beacon, where the gap is too short for it.
      const patience = this.failures > PATIENT_EVERY ? turn.patience : 1;
      if (free ? nowMs > this.replyMs(turn, patience) : madeMs > this.replyMs(turn)) {
        this.giveUp(turn, false);
        if (!status.end) this.noteUnruly(nowMs);
      } else if (status.end && !status.deaf && madeMs < turn.pollMs && status.heldMs < nowMs - madeMs)
        parts.timing.takeLate(nowMs - madeMs);
      return;
    }
    if (!status.end) {
      if (turn.pollMs !== undefined) return;
      this.giveUp(turn, false);
      this.noteUnruly(nowMs);
      return;
    }
    const first = turn.firstFrame ?? start;
    const arrivedBytes = start.bytesBefore - first.bytesBefore;
    const sentBytes =
      this.writtenBytes !== undefined
        ? (status.bytesSent - this.writtenBytes) & 0xffff
        : status.more && turn.pollMs !== undefined
          ? turn.grantBytes
          : arrivedBytes;
    const fromMs = (turn.pollMs ?? first.atMs - parts.timing.waitMs) + parts.timing.uplinkMs(turn.upBytes);
    // After a failed turn, the first frame may answer the poll before.
    const timely = turn.pollMs !== undefined && turn.upBytes < 3 * POLL_BYTES && this.failures === 0;
    if (!turn.probes && (turn.pollMs !== undefined || !parts.timing.measured)) {
      parts.timing.take({
        waitMs: timely ? first.atMs - fromMs : undefined,
        bare: turn.upBytes <= POLL_BYTES + 4,
        endMs: nowMs - fromMs,
        longestSilenceMs: turn.longestSilenceMs,
        bytes: sentBytes + size,
      });
    }
    if (turn.pollMs !== undefined) parts.giveUpUplink();
    this.emptyTurns =
      parts.carriedMs() >= this.startMs || turn.upBytes > 2 * POLL_BYTES ? 0 : this.emptyTurns + 1;
    this.more = status.more;
    this.failures = this.lostEnds = 0;
    this.clogged = false;
    this.finish(turn, sentBytes + size, false);
    this.yieldUntil(nowMs + parts.timing.turnRound.pauseMs);
    this.writtenBytes = status.bytesSent + size;
  }

  /** Whether a greeting may go now, in place of the ground's turn. */
  mayGreet(nowMs: number): boolean {
    return this.speakingFrom === undefined && (!this.listening || nowMs >= this.deadlineMs(this.listening));
  }

  /** Leaves the air to the answer to a greeting. */
  yieldUntil(atMs: number): void {
    this.yieldedMs = Math.max(this.yieldedMs, atMs);
  }

  /** The next frame, or when to ask again. WDP frames go whenever this has allowed them and gives none itself. */
  nextFrame(nowMs: number): string | number {
    const turn = this.listening;
    if (turn) {
      if (turn.probes && nowMs >= turn.probes.dueMs) return this.probe(turn, turn.probes, nowMs);
      const deadlineMs = this.deadlineMs(turn);
      if (nowMs < deadlineMs) return Math.min(deadlineMs, turn.probes?.dueMs ?? Infinity);
      this.giveUp(turn, turn.hadFrames && turn.heardBytes > 2 * END_BYTES);
    }
    return this.speakingFrom === undefined ? this.rest(nowMs) : this.speak(nowMs, this.speakingFrom);
  }

  /** The next poll follows its status closely, but not always so closely that a radio is still turning round. */
  private noteUnruly(nowMs: number): void {
    this.unruly = true;
    this.yieldUntil(nowMs + this.draw() * Poll.PauseMask * Poll.PauseMs);
  }

  private rest(nowMs: number): string | number {
    const { line, duty } = this.parts;
    const dueMs = Math.max(this.dueMs(nowMs), this.yieldedMs);
    const soonestMs = Math.max(this.startMs + LEAST_SPACING_MS, this.yieldedMs, duty?.borrowMs ?? -Infinity);
    if (nowMs < Math.min(dueMs, soonestMs)) return Math.min(dueMs, soonestMs);
    const checking = this.mayCheck(nowMs);
    const probed = !checking && this.mayProbe;
    const frame = probed || checking || this.unruly ? undefined : this.parts.uplinkFrame(nowMs);
    if (nowMs < dueMs && !checking && !frame && line.waiting_.length === 0) return dueMs;
    this.probed = probed;
    this.checking = checking;
    this.startMs = nowMs;
    this.speakingFrom = line.bytesSent_();
    const wdpBytes = probed ? Number(!this.parts.timing.fillsAir) : checking ? 1 : this.wdpBytes(nowMs);
    line.wdpLimit_ = this.speakingFrom + (frame?.length ?? 0) + wdpBytes;
    return frame ?? this.speak(nowMs, this.speakingFrom);
  }

  /** When the next turn begins if the ground has nothing of its own to send. */
  private dueMs(nowMs: number): number {
    const { duty } = this.parts;
    const { turnMs } = this.plan(this.sticks.periodMs(nowMs));
    const eager =
      this.more || this.failures > 0 || this.exploring || this.parts.duplex.pending || this.parts.hasNews();
    const restMs = eager ? 0 : this.emptyTurns < IDLE_TURNS ? LIGHT_SHARE * turnMs : Turn.IdleMs + 2 * turnMs;
    if (!duty) return this.startMs + restMs;
    // A first poll, and one that was lost, may borrow too.
    const paidMs = this.fullGrantMs === -Infinity || this.failures === 1 ? -Infinity : duty.paidMs;
    return Math.max(this.startMs + restMs, Math.min(paidMs, this.startMs + turnMs), duty.borrowMs);
  }

  private speak(nowMs: number, fromBytes: number): string | number {
    const { line, timing } = this.parts;
    const upBytes = line.bytesSent_() - fromBytes;
    if (line.waiting_.length > 0 && line.bytesSent_() < line.wdpLimit_) return nowMs;
    // After a failed turn one frame is enough to find out whether the link is back.
    const share =
      this.failures > 1 || this.probed || this.checking
        ? 0
        : this.more
          ? UPLINK_SHARE.contested
          : UPLINK_SHARE.alone;
    if (upBytes < Math.min(timing.uplinkBytes, share * this.plan(this.sticks.periodMs(nowMs)).grantBytes)) {
      const pacedMs = this.startMs + (1000 * (upBytes - Turn.AheadBytes)) / timing.pace;
      if (nowMs < pacedMs) return pacedMs;
      const frame = this.parts.uplinkFrame(nowMs);
      if (frame) return frame;
    }
    // The gaps that a free aircraft leaves may fit nothing but a poll.
    return (this.unruly ? undefined : this.parts.aside(nowMs)) ?? this.poll(nowMs, upBytes);
  }

  private poll(nowMs: number, bytesBefore: number): string {
    const { line, timing, duplex, duty } = this.parts;
    const spentMs = nowMs - this.startMs;
    // What has left the radio already does not delay the answer.
    const heldBytes = bytesBefore - (timing.rate * spentMs) / 1000 + Math.min(bytesBefore, Turn.AheadBytes);
    const queuedBytes = Math.min(bytesBefore, Math.max(2 * POLL_BYTES, heldBytes));
    const goneMs = Math.max(0, spentMs - timing.lineMs(queuedBytes));
    const stickPeriodMs = this.sticks.periodMs(nowMs);
    const terms = { ...this.plan(stickPeriodMs, queuedBytes + POLL_BYTES, goneMs), flags: 0 };
    const probes = this.probed ? new Probes(timing) : undefined;
    if (this.clogged || this.unruly) {
      // A larger grant might only lengthen a queue that hides the answers.
      terms.grantBytes = Poll.LeastGrant;
    } else if (probes) {
      terms.grantBytes = Math.ceil(Math.max(probes.crossedBytes, this.more ? terms.grantBytes : 0));
    } else if (this.measuring || this.checking) {
      const slow = timing.waitMs > Turn.SlowHandshakeMs || (timing.measured && timing.isSlow());
      terms.grantBytes = slow ? Turn.FirstLeastBytes : MANY_PACKETS_BYTES;
    } else {
      const unpaid =
        duty && this.failures === 0 && nowMs < Math.min(duty.paidMs, this.fullGrantMs + terms.turnMs);
      // The fate of probes that outlasted their turn is wanted at once.
      if (unpaid || duplex.pending) terms.grantBytes = Poll.LeastGrant;
    }
    if (terms.grantBytes > Poll.LeastGrant) this.fullGrantMs = nowMs;
    terms.grantBytes &= ~Poll.PauseMask;
    if (probes || this.measuring || this.checking) terms.flags = Poll.Fill;
    const { frame, stamp } = this.parts.poll(nowMs, {
      ...terms,
      grantBytes: terms.grantBytes + timing.turnRound.steps,
    });
    const wireBytes = frame.length + 1;
    const pollMs = nowMs + timing.lineMs(wireBytes) + timing.turnRound.pauseMs;
    const turn = new AircraftTurn(timing, terms.grantBytes, pollMs, queuedBytes + wireBytes);
    turn.patience = this.patience(stickPeriodMs <= terms.turnMs);
    turn.spokenBytes = bytesBefore + wireBytes;
    turn.stamps.push(stamp);
    turn.probes = probes;
    if (probes) {
      probes.aimAt(pollMs + timing.uplinkMs(turn.upBytes) + timing.waitMs / 2);
      duplex.begin(probes);
    }
    line.wdpLimit_ = 0;
    this.unruly = false;
    this.listening = turn;
    this.speakingFrom = undefined;
    return frame;
  }

  /** The factor on the next turn's timeouts. It varies, so that two ends that collided do not do so again. */
  private patience(sticks: boolean): number {
    const { failures } = this;
    if (failures === 0) return 1;
    const patient = failures % PATIENT_EVERY === 0 || (failures > OUTAGE_FAILURES && !sticks);
    const steps = patient ? Math.min(BACKOFF_STEPS, failures / PATIENT_EVERY) : 0;
    return BACKOFF ** steps * (1 + this.draw() / 3);
  }

  private probe(turn: AircraftTurn, probes: Probes, nowMs: number): string {
    const { frame, stamp } = this.parts.poll(nowMs, {
      ...this.plan(this.sticks.periodMs(nowMs)),
      grantBytes: 0,
      flags: 0,
    });
    turn.stamps.push(stamp);
    probes.noteSent(nowMs, () => this.draw());
    return frame;
  }

  private deadlineMs(turn: AircraftTurn): number {
    return turn.deadlineMs(this.replyMs(turn), this.parts.frameBytes());
  }

  private replyMs(turn: AircraftTurn, patience = turn.patience): number {
    const timeoutMs = this.parts.timing.replyTimeoutMs(turn.upBytes, this.checking || this.measuring);
    return (turn.pollMs ?? this.startMs) + Math.min(patience * timeoutMs, timeoutMs + MOST_PATIENCE_MS);
  }

  private giveUp(turn: AircraftTurn, answered: boolean): void {
    const { timing } = this.parts;
    if (!answered) this.parts.giveUpUplink();
    this.clogged = !answered && this.failures > 0 && turn.heardBytes > Turn.FirstLeastBytes;
    this.failures = answered ? 1 : this.failures + 1;
    if (
      answered &&
      !turn.probes &&
      turn.heardBytes > Turn.FirstLeastBytes &&
      ++this.lostEnds > (timing.measured ? 2 : 0)
    ) {
      const fromMs = turn.pollMs ?? (turn.firstFrame?.atMs ?? this.startMs) - timing.waitMs;
      timing.fallBack({ endMs: turn.lastByteMs - fromMs, bytes: turn.heardBytes });
      this.lostEnds = 0;
    }
    this.writtenBytes = undefined;
    this.finish(turn, turn.heardBytes, true);
  }

  private finish(turn: AircraftTurn, downBytes: number, failed: boolean): void {
    const { timing, duplex } = this.parts;
    if (turn.pollMs !== undefined) timing.takeUplink(turn.spokenBytes, turn.hadFrames);
    if (!turn.probes && turn.pollMs !== undefined) {
      timing.takeOutcome(failed, failed || this.emptyTurns === 0);
      // Junk before a turn is no sign of a lost start, if all of the turn came as well.
      const good =
        !this.losesFirstFrames(turn) && (turn.beganWell || (!failed && turn.heardBytes >= downBytes));
      // A long first packet leaves late by itself, and so shows nothing of the pause.
      if (!duplex.hears && (!good || turn.spokenBytes < 3 * POLL_BYTES)) timing.turnRound.take(good);
    }
    // A poll that always comes too soon must not pass for a turn that probes wrecked.
    if (turn.probes && turn.heardBytes === 0) timing.turnRound.take(false);
    if (turn.probes?.lastMs === Infinity) turn.probes.lastMs = turn.pollMs ?? 0;
    this.parts.duty?.spend(this.startMs, turn.spokenBytes, downBytes);
    this.listening = undefined;
  }

  /** After a pause within a turn, its second packet begins as a first does. But the oldest hole is resent first. */
  private losesFirstFrames(turn: AircraftTurn): boolean {
    const offset = this.parts.firstHole();
    if (offset === undefined || offset !== this.hole.offset) this.hole = { offset, turns: 0 };
    else if (turn.grantBytes >= 2 * Poll.LeastGrant) this.hole.turns++;
    return this.hole.turns >= STUCK_TURNS;
  }

  /** Whether the next turn is padded, to measure the air. A duty cycle has nothing to spare for that, or for tests. */
  private get measuring(): boolean {
    const { timing, duplex, duty } = this.parts;
    return !duty && (!timing.measured || (duplex.hears === true && timing.trickles && !timing.settled));
  }

  /** Not while a pilot could feel it. */
  private mayCheck(nowMs: number): boolean {
    const { timing, duty } = this.parts;
    const periodMs = this.sticks.periodMs(nowMs);
    const flown = periodMs < FLYABLE_MS && timing.turnMs(periodMs) < FLYABLE_MS;
    return !duty && timing.stale && this.failures === 0 && !this.checking && !flown;
  }

  private get exploring(): boolean {
    return this.measuring || (!this.parts.duty && this.parts.duplex.wanted);
  }

  /** Behind data, probes might share its packets and cross nothing. So not every turn may have them. */
  private get mayProbe(): boolean {
    const { timing, duplex } = this.parts;
    return this.exploring && timing.measured && duplex.wanted && this.failures === 0 && !this.probed;
  }

  private wdpBytes(nowMs: number): number {
    return Math.min(Turn.WdpBytes, Turn.WdpShare * this.plan(this.sticks.periodMs(nowMs)).grantBytes);
  }

  /** In [0, 1), evenly and without a period. */
  private draw(): number {
    return (++this.draws * GOLDEN_RATIO) % 1;
  }
}
