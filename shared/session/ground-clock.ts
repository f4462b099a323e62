/**
 * The ground's side of a session's two clocks. The ground alone deals with their rates: its stamps run at the
 * aircraft's rate, so the aircraft judges lateness as if the clocks agreed.
 *
 * - Stamps never go back. They leap ahead only by lateness that a round trip proves false, as after a clock jumped.
 * - A fast clock that fills a queue in the downlink looks just like a queue in the uplink, until one of them drains.
 *   So early in a session such lateness is suspect, and the downlink is slowed until round trips tell.
 * - While the least delay is in doubt, a WDP message may be that much later than it seems. So the ground dates its
 *   own back by the doubt, and allows the aircraft's that much less.
 */

import { FrameType, Timing, Unit, Wire } from "../link/wire.js";
import type { AircraftClock } from "../types.js";
import { ClockFit, FASTEST_RATE, type RoundTrip } from "./clock-fit.js";
import type { Proposal } from "./ground-greeter.js";
import { type Link, type LinkOptions, limitAge } from "./link.js";

const REPORTS_KEPT = 256;
/** Well short of where an echo's 16 bits wrap. */
const OLDEST_ECHO_MS = 10_000;
/** Fewer than the shortest report and status have. */
const LEAST_TRIP_BYTES = 36;
/** Less false lateness than this fades by itself. */
const LEAST_LEAP_MS = 15;
/** More than a half-duplex radio's turn, and how long into a session it is put down to the clocks. */
const SUSPECT_LATE_MS = 130;
const YOUNG_MS = 20_000;
/** For so long, round trips are asked for to find the rate. */
const MEASURING_MS = 2000;
/** Of WDP's age limit. */
const DOUBTFUL_SHARE = 0.6;
/** The aircraft is told a rate that is this far from what it knows, and then again this often. */
const TOLD_RATE_STEP = 0.02;
const TELL_GAP_MS = 5000;
const TELL_TURNS = 10;

/** What a status says of the newest report that has arrived. */
export interface Echo {
  /** Its low 16 bits. */
  reportStamp: number;
  /** From its arrival to the status's stamp. */
  heldMs: number;
  reportLateMs?: number;
}

export class GroundClock {
  /** The uplink seems late, by no more than a fast clock would explain. */
  suspect = false;
  private readonly fit: ClockFit;
  private advancedMs: number;
  private reports: { stamp: number; sentMs: number; leaptMs: number }[] = [];
  private leaptMs = 0;
  /** No lower than the aircraft's floor. */
  private aircraftFloorMs = Infinity;
  private toldMs = Infinity;
  /** What stamps gained at too high a rate, which hides lateness until the aircraft has heard a later one. */
  private lead = { ms: 0, sinceMs: 0 };

  /** The link must just have started. `rate` is what another path has found. */
  constructor(
    private readonly link: Link,
    private readonly options: LinkOptions,
    private readonly proposal: Proposal,
    rate = 1,
  ) {
    const { answeredMs, roundTripMs, answer } = proposal;
    this.fit = new ClockFit(
      {
        sentMs: answeredMs - roundTripMs - 1,
        arrivedMs: answeredMs,
        heardAt: answer.stamp,
        stamp: answer.stamp,
      },
      (1000 * LEAST_TRIP_BYTES) / answer.lineBytesPerSecond,
    );
    this.fit.rate = rate;
    this.advancedMs = answeredMs;
    link.session_.clockRate_ = 1;
  }

  get rate(): number {
    return this.fit.rate;
  }

  /** The quickest round trip. */
  get quickestMs(): number {
    return this.fit.quickestMs;
  }

  /** Whether doubt takes most of WDP's age limit, in either direction. */
  get doubtful(): boolean {
    const { maxAgeMs_, maxLateMs_ } = this.link.session_;
    return Math.max(this.backdateMs, maxAgeMs_ - maxLateMs_) > DOUBTFUL_SHARE * maxAgeMs_;
  }

  /** Whether more round trips would soon let WDP flow. */
  get curious(): boolean {
    const unmeasured = !this.fit.pinned && this.advancedMs < this.proposal.answeredMs + MEASURING_MS;
    return unmeasured || this.suspect || this.doubtful;
  }

  /** How far back a WDP message is dated. A released aircraft allows for the doubt itself. */
  get backdateMs(): number {
    const doubtMs = this.proposal.answer.version === Wire.Version ? this.doubtMs("slower") : 0;
    return doubtMs + this.lead.ms + this.link.session_.maxAgeMs_ * Math.max(0, 1 - this.rate);
  }

  /** Brings the session's origin, floor and limits up to date. Call it before anything is stamped or received. */
  advance(nowMs: number): void {
    const session = this.link.session_;
    const lagMs = (nowMs - this.advancedMs) * (1 - this.rate);
    this.advancedMs = nowMs;
    session.originMs_ += lagMs;
    session.floorMs_ += lagMs;
    limitAge(session, this.options);
    session.maxLateMs_ -= this.doubtMs("faster");
  }

  /** A control frame with this stamp leaves at `sentMs`. */
  noteSent(stamp: number, sentMs: number): void {
    if (stamp === this.reports.at(-1)?.stamp) return;
    this.reports.push({ stamp, sentMs, leaptMs: this.leaptMs });
    if (this.reports.length > REPORTS_KEPT) this.reports.shift();
  }

  /** Takes a status that has just arrived, with its stamp and its lateness. */
  takeEcho(echo: Echo, stamp: number, lateMs: number): void {
    const { fit } = this;
    const session = this.link.session_;
    const report = this.reports.findLast((sent) => (sent.stamp & 0xffff) === echo.reportStamp);
    if (!report || session.heardMs_ - report.sentMs > OLDEST_ECHO_MS) return;
    const trip: RoundTrip = {
      sentMs: report.sentMs,
      arrivedMs: session.heardMs_,
      heardAt: stamp - echo.heldMs,
      stamp,
    };
    const rateBefore = fit.rate;
    fit.add(trip);
    if (report.sentMs >= this.lead.sinceMs) this.lead.ms = 0;
    if (fit.rate < rateBefore) {
      const gainedMs = (rateBefore - fit.rate) * (session.heardMs_ - report.sentMs);
      this.lead = { ms: this.lead.ms + gainedMs, sinceMs: session.heardMs_ };
    }
    if (Math.abs(fit.rate - session.clockRate_) > TOLD_RATE_STEP) {
      session.clockRate_ = fit.rate;
      this.toldMs = -Infinity;
    }
    // Neither way can have been later than the two together were.
    const mostLateMs = Math.max(0, fit.lengthOf(trip) - fit.leastMs) * fit.rate;
    if (lateMs - mostLateMs > LEAST_LEAP_MS) session.floorMs_ += lateMs - mostLateMs;
    const sampleMs = trip.heardAt - report.stamp * Timing.Drift;
    this.aircraftFloorMs = Math.min(this.aircraftFloorMs, sampleMs);
    const seemedMs = Math.max(sampleMs - this.aircraftFloorMs, echo.reportLateMs ?? 0);
    const sinceMs = this.leaptMs - report.leaptMs;
    const lateNowMs = seemedMs / Timing.Drift - sinceMs;
    const leapMs = lateNowMs - mostLateMs / Timing.Drift;
    if (leapMs > LEAST_LEAP_MS) {
      session.originMs_ -= leapMs;
      this.leaptMs += leapMs;
    }
    const ageMs = report.sentMs - this.proposal.answeredMs;
    const unprovenMs = lateNowMs - Math.max(0, leapMs);
    this.suspect =
      unprovenMs > SUSPECT_LATE_MS && ageMs < YOUNG_MS && unprovenMs < (FASTEST_RATE - 1) * ageMs;
  }

  /** The frame that tells the aircraft its rate, if one is due. */
  nextFrame(nowMs: number): string | undefined {
    const session = this.link.session_;
    const dueMs = this.toldMs + Math.max(TELL_GAP_MS, TELL_TURNS * session.turnMs_);
    if (nowMs < dueMs || this.proposal.answer.version !== Wire.Version) return undefined;
    this.toldMs = nowMs;
    return this.link.control_(FrameType.Clock, 0, nowMs, [session.clockRate_ * Unit.ClockRate]);
  }

  aircraftClock(nowMs: number): AircraftClock {
    const { originMs } = this.proposal.answer;
    const { best, earliest } = this.fit.stampAt(nowMs);
    return {
      ms: (originMs + Math.max(0, best)) % 2 ** 32,
      earliestMs: Math.floor(originMs + Math.max(0, earliest)) % 2 ** 32,
      rate: this.rate,
      leastRate: this.fit.leastRate(nowMs),
    };
  }

  /** A slower clock than was thought hides the uplink's lateness, and a faster one the downlink's. */
  private doubtMs(way: "slower" | "faster"): number {
    return (this.fit.doubtMs + this.fit.strayMs(way, this.advancedMs)) * this.rate;
  }
}
