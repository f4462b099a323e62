/**
 * Chooses whether the ends take turns or speak freely.
 *
 * - Turns work on every radio, so a session begins in them. Both speak freely once the radio is seen to hear while
 *   it sends, unless the air is too slow for that or a duty cycle rules.
 * - After a quick handshake they speak freely at once. Such a radio's packets are short, so collisions cost little
 *   until they have shown it up. If traffic shows nothing, it is tested in an idle moment.
 * - Any verdict may be wrong. Free speech that gets nowhere is ended, and turns that decide nothing are left for it.
 */

import type { Uplink } from "../gdp/uplink.js";
import type { Session } from "../link/session.js";
import type { TurnLeader } from "../link/turn-leader.js";
import type { Downlink } from "./downlink.js";
import type { DuplexTest } from "./duplex-test.js";
import { JamWatch } from "./jam-watch.js";
import { TrickleMeter } from "./meters.js";
import type { RoundTrip } from "./round-trip.js";
import { HANDSHAKE_BYTES, type TurnTiming } from "./turn-timing.js";

export const QUICK_HANDSHAKE_MS = 120;
const QUICK_TRIP_MS = 80;
const JAMMED_MS = 6000;
/** How long turns may first go without a verdict. Without so much noise, it is longer. */
const UNDECIDED = { quickMs: 2000, turns: 8, noiseBytes: 600, noiselessMs: 15_000 };
/** Air that brings so much within so long has short packets. A round trip this long is then the path's, not a radio's. */
const DISTANT = { bytes: 600, withinMs: 250, tripMs: 500, retryMs: 5000 };
/** A radio that is only presumed to hear is tested once nothing has been carried for this long. */
const IDLE_TEST_MS = 2500;
/** Silence under commands is an outage, once so many statuses have come this close behind one. */
const UNMUFFLED = { statuses: 4, behindMs: 50 };
/** Tests that interrupt a busy link are this far apart: further each time, up to the most. */
const RETEST = { firstMs: 4000, factor: 4, mostMs: 120_000 };

/** The session around it. */
export interface MannerParts {
  session: Session;
  timing: TurnTiming;
  duplex: DuplexTest;
  downlink: Downlink;
  uplink: Uplink;
  roundTrip: RoundTrip;
  /** A duty cycle rules. */
  rationed: boolean;
  quickestMs(): number;
  takeTurns(nowMs: number): void;
  speakFreely(nowMs: number): void;
}

export class Manner {
  private readonly jam = new JamWatch();
  private readonly trickle = new TrickleMeter();
  private readonly burst = { fromMs: -Infinity, bytes: 0, mostBytes: 0 };
  private inTurns: boolean;
  /** The turns are only a test, on a radio that has given no cause. */
  private interrupting = false;
  /** When turns last began, the noise heard since, and how often they have been left without a verdict. */
  private trial: { fromMs: number; noiseBytes: number; count: number };
  /** When either direction was last seen to carry anything. */
  private busyMs: number;
  private commandMs = -Infinity;
  private statusesBehindCommands = 0;
  private retest = { dueMs: -Infinity, gapMs: RETEST.firstMs, muffled: false };
  /** What the last status said. */
  private deaf = false;

  constructor(
    private readonly parts: MannerParts,
    nowMs: number,
  ) {
    this.inTurns = !parts.duplex.presumed;
    this.trial = { fromMs: nowMs, noiseBytes: 0, count: 0 };
    this.busyMs = nowMs;
  }

  noteCommand(nowMs: number): void {
    this.busyMs = this.commandMs = nowMs;
  }

  noteBytes(count: number, nowMs: number): void {
    const { timing } = this.parts;
    const { burst } = this;
    if (nowMs > burst.fromMs + DISTANT.withinMs) [burst.fromMs, burst.bytes] = [nowMs, 0];
    burst.bytes += count;
    burst.mostBytes = Math.max(burst.mostBytes, burst.bytes);
    this.jam.noteBytes(nowMs);
    const rate = this.trickle.add(count, nowMs);
    if (this.inTurns || rate === undefined || !timing.isSlow(rate)) return;
    timing.forget((1000 * HANDSHAKE_BYTES) / rate);
    timing.trickled = true;
    this.takeTurns(nowMs);
  }

  /** Bytes that were no frame, and that no probe wrecked. */
  noteNoise(size: number, nowMs: number): void {
    this.trial.noiseBytes += size;
    this.jam.noteNoise(size, this.parts.downlink.expected, nowMs);
  }

  /** A status has been taken. */
  noteStatus(deaf: boolean, nowMs: number): void {
    this.deaf = deaf;
    if (!deaf) this.jam.noteStatus();
    if (!this.inTurns && nowMs < this.commandMs + UNMUFFLED.behindMs) this.statusesBehindCommands++;
    // A link that answers only polls has given cause.
    if (this.retest.muffled && !deaf) this.interrupting = this.retest.muffled = false;
    if (this.inTurns) this.judgeTurns(nowMs);
    else this.judgeFreedom(nowMs);
  }

  /** Call before each frame, with the leader if turns are being taken. `unheard`: the aircraft keeps getting no reports. */
  watch(turns: TurnLeader | undefined, unheard: boolean, nowMs: number): void {
    const unanswered = turns?.unanswered;
    // To wait out a second lost turn could set the failsafe off.
    const mayGoOn = this.parts.duplex.checkFrames ? !turns?.failures : !unanswered;
    if (this.interrupting && !mayGoOn) this.speakFreely(true, nowMs);
    if (this.inTurns && unanswered && this.isStarved(nowMs)) this.endTrial(nowMs);
    if (this.inTurns) return;
    if (!this.isJammed(unheard, nowMs)) {
      this.considerRetest(nowMs);
      return;
    }
    this.parts.duplex.doubt();
    this.parts.timing.forget(this.parts.quickestMs());
    this.takeTurns(nowMs);
  }

  /** A radio that stays deaf after sending misses every prompt answer, and under sticks it hears nothing at all. */
  private considerRetest(nowMs: number): void {
    const { duplex, session, timing } = this.parts;
    // On slow air the ground's own queries can keep it deaf, and sticks have little to lose by turns.
    const isSlow = timing.measured && timing.isSlow();
    const isSteering = nowMs < this.commandMs + JAMMED_MS && !isSlow;
    const isOutage = isSteering && this.statusesBehindCommands >= UNMUFFLED.statuses;
    const muffled = duplex.presumed && (isOutage ? session.heardMs_ : nowMs) > session.controlMs_ + JAMMED_MS;
    if (nowMs < this.retest.dueMs || !(muffled || duplex.ambiguous)) return;
    const { gapMs } = this.retest;
    this.retest = { dueMs: nowMs + gapMs, gapMs: Math.min(RETEST.mostMs, RETEST.factor * gapMs), muffled };
    this.interrupting = !isSlow;
    this.takeTurns(nowMs);
    if (muffled) timing.turnRound.assumeWorst();
    else duplex.check();
  }

  private judgeTurns(nowMs: number): void {
    const { timing, duplex, rationed } = this.parts;
    if (duplex.checkFrames) return;
    if (duplex.hears === false) this.interrupting = false;
    if (duplex.hears) {
      if (timing.measured && !timing.trickles) this.speakFreely(false, nowMs);
      return;
    }
    const distant = this.isDistant(nowMs);
    if (rationed || !(distant || this.isUndecided(nowMs))) return;
    if (distant) duplex.doubt();
    this.endTrial(nowMs);
  }

  private endTrial(nowMs: number): void {
    this.trial.count++;
    this.speakFreely(true, nowMs);
  }

  private judgeFreedom(nowMs: number): void {
    const { duplex, downlink, uplink, session } = this.parts;
    const troubled = downlink.busy || uplink.busy || this.deaf;
    this.busyMs = Math.max(troubled ? nowMs : this.busyMs, downlink.dataMs, session.wdpMs_);
    if (duplex.hears || (duplex.presumed && nowMs - this.busyMs < IDLE_TEST_MS)) return;
    this.interrupting = duplex.presumed;
    this.takeTurns(nowMs);
  }

  private isDistant(nowMs: number): boolean {
    const { fromMs, count } = this.trial;
    const shown = this.burst.mostBytes > DISTANT.bytes && this.parts.quickestMs() > DISTANT.tripMs;
    return shown && nowMs >= fromMs + count * DISTANT.retryMs;
  }

  /** Lost polls keep turns from reaching a verdict, on air whose packets are short enough to risk a collision. */
  private isStarved(nowMs: number): boolean {
    const { timing, duplex, rationed } = this.parts;
    const { fromMs, count } = this.trial;
    const fast = this.burst.mostBytes > DISTANT.bytes && !timing.fillsAir;
    return !rationed && fast && duplex.hears === undefined && nowMs >= fromMs + count * DISTANT.retryMs;
  }

  /** Heavy noise can keep turns from reaching a verdict, and speaking freely reaches one sooner. */
  private isUndecided(nowMs: number): boolean {
    const { timing, duplex } = this.parts;
    const { fromMs, noiseBytes, count } = this.trial;
    const quick = this.parts.quickestMs() <= QUICK_TRIP_MS;
    const patienceMs = Math.max(
      quick ? UNDECIDED.quickMs : UNDECIDED.turns * timing.turnMs(Infinity),
      noiseBytes > UNDECIDED.noiseBytes ? 0 : UNDECIDED.noiselessMs,
    );
    return (
      duplex.hears === undefined && (quick || !timing.fillsAir) && nowMs > fromMs + patienceMs * 2 ** count
    );
  }

  /** A radio that was wrongly taken to hear may let no status through to say so. */
  private isJammed(unheard: boolean, nowMs: number): boolean {
    const { timing, duplex, downlink, uplink, roundTrip, session } = this.parts;
    if (duplex.presumed && this.jam.isWrecked(downlink.expected, nowMs)) return true;
    const silent = nowMs > session.controlMs_ + JAMMED_MS;
    const answering = !this.deaf && !silent;
    // A radio that surely hears has lost a direction, and turns would only hold the sticks back.
    if (duplex.sure && !answering) this.jam.restart(nowMs);
    const down = { offset: downlink.expected, owed: downlink.hasHoles || !answering };
    const up = { offset: uplink.acknowledged, owed: uplink.busy };
    if (this.jam.isStalled([down, up], roundTrip.timeoutMs, nowMs)) return true;
    const slow = timing.airLimited && timing.waitMs > QUICK_HANDSHAKE_MS;
    return (unheard || silent) && slow && !duplex.presumed && !duplex.sure;
  }

  private takeTurns(nowMs: number): void {
    this.inTurns = true;
    this.trial = { fromMs: nowMs, noiseBytes: 0, count: this.trial.count };
    this.jam.restart(nowMs);
    this.parts.duplex.restart();
    this.parts.takeTurns(nowMs);
  }

  private speakFreely(onTrust: boolean, nowMs: number): void {
    const { duplex } = this.parts;
    duplex.presumed = onTrust && !duplex.hears;
    duplex.checkFrames = 0;
    this.inTurns = this.interrupting = this.retest.muffled = false;
    this.busyMs = nowMs;
    this.jam.restart(nowMs);
    this.parts.speakFreely(nowMs);
  }
}
