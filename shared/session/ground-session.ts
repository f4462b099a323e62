/** One session as the ground runs it: both directions of GDP, the reports, and the two clocks. */

import type { FrameStart } from "../adaptation/arrivals.js";
import { Downlink } from "../adaptation/downlink.js";
import { LossMeter } from "../adaptation/meters.js";
import { LEAST_BYTES_PER_SECOND, type RateControl } from "../adaptation/rate-control.js";
import { RoundTrip } from "../adaptation/round-trip.js";
import { UplinkRate } from "../adaptation/uplink-rate.js";
import type { Streams } from "../gdp/streams.js";
import { Uplink } from "../gdp/uplink.js";
import type { UplinkQueue } from "../gdp/uplink-queue.js";
import type { Sample, Status } from "../link/frames.js";
import type { Link } from "../link/link.js";
import { FrameType, Layout, Timing } from "../link/wire.js";
import type { AircraftClock } from "../types.js";
import type { Proposal } from "./ground-greeter.js";

/** A typical report on the wire. Reports take at most one such time in `REPORT_SHARE`. */
const REPORT_BYTES = 28;
const REPORT_SHARE = 3;
/** Queries into silence take less still, since the air's rate may be far below the UART's. */
const QUERY_SHARE = 7;
/** Silence this long, while data is expected or in any case, starts queries. */
const BUSY_SILENCE_MS = 300;
const IDLE_SILENCE_MS = 800;
/** While the uplink carries GDP or drains, its delay is sampled this often. */
const UPLINK_QUERY_MS = 200;
/** While commands flow, a report follows one closely, so that it is not in the way of the next. */
const COMMAND_FLOW_MS = 100;
const BEHIND_COMMAND_MS = 12;
/** Lateness that lasts for several statuses may come from a clock that jumped. */
const SUSPECT_LATE_MS = 250;
const SUSPECT_STATUSES = 2;
const UNHEARD_MS = 900;
/** Halving leaves at least one part in so many of the line. */
const MOST_HALVED = 16;

/**
 * A queue that grows no faster than clocks may drift shows only in the round trip, which does not say in which
 * direction. Radios are about as fast in both, so it is put down to each that carries a fair part of the traffic.
 */
function isBlamed(direction: RateControl, other: RateControl): boolean {
  return direction.recentRate >= other.recentRate / 2;
}

export class GroundSession {
  readonly roundTrip = new RoundTrip();
  readonly downlink: Downlink;
  readonly uplink: Uplink;
  readonly downlinkLoss = new LossMeter();
  readonly uplinkRate: UplinkRate;
  status: Status | undefined;
  statusMs = 0;
  /** When the caller last gave a WDP message. */
  commandMs = -Infinity;

  private deafSinceMs = 0;
  private byteMs: number;

  private reportMs = -Infinity;
  private queryMs = -Infinity;
  /** A report to send once more, on an uplink that loses many. */
  private copy = "";
  private suspectStatuses = 0;
  private syncStamp = 0;

  /** The aircraft's stamp on a frame with the least delay, less this end's clock. */
  private aircraftOffsetMs: number | undefined;

  constructor(
    private readonly link: Link,
    readonly proposal: Proposal,
    streams: Streams,
    queue: UplinkQueue,
    private readonly lineRate: number,
  ) {
    const overheadBytes = Layout.OffsetBytes + link.session_.check_.size_ + 1;
    this.downlink = new Downlink(proposal.answer, streams, this.roundTrip, overheadBytes);
    this.uplink = new Uplink(
      link.session_,
      queue,
      this.roundTrip,
      proposal.answer.windowBytes,
      overheadBytes,
    );
    this.uplinkRate = new UplinkRate(lineRate);
    this.byteMs = 1000 / lineRate;
  }

  /** The aircraft keeps saying that it gets no reports. */
  get unheard(): boolean {
    return this.statusMs - this.deafSinceMs > UNHEARD_MS;
  }

  takeSample(sample: Sample, start: FrameStart): void {
    const blamed = isBlamed(this.downlink.control, this.uplinkRate.control);
    this.downlink.takeSample(sample, start, start.atMs - this.link.session_.originMs_, blamed);
  }

  takeStatus(status: Status, start: FrameStart, stamp: number, lateMs: number): void {
    const session = this.link.session_;
    const nowMs = session.heardMs_;
    // The first statuses after an outage are deaf too, until a report has got through.
    const stillDeaf = status.deaf && this.status?.deaf && nowMs - this.statusMs < Timing.DownMs;
    if (!stillDeaf) this.deafSinceMs = nowMs;
    this.status = status;
    this.statusMs = nowMs - lateMs;
    this.aircraftOffsetMs = stamp + lateMs - nowMs;
    this.downlinkLoss.sample(status.framesSent, session.accepted_, nowMs);
    this.downlink.takeStatus(status, nowMs);
    if (!status.deaf) this.takeSample(status, start);
    const down = this.downlink.control;
    const hiddenMs = isBlamed(this.uplinkRate.control, down) ? down.queueMs : 0;
    if (this.uplinkRate.takeStatus(status, nowMs, this.link.line_.bytesSent_(), hiddenMs))
      this.roundTrip.sampleUplink(status.reportLateMs);
    this.uplink.takeStatus(status, nowMs, this.uplinkRate.passedMs);
    this.byteMs = this.link.line_.setRate_(this.uplinkRate.control.rate);
    const suspect = Math.max(lateMs, status.reportLateMs) > SUSPECT_LATE_MS;
    this.suspectStatuses = suspect ? this.suspectStatuses + 1 : 0;
    if (this.suspectStatuses >= SUSPECT_STATUSES) {
      this.suspectStatuses = 0;
      this.syncStamp = stamp;
    }
  }

  /** Until the next status. */
  halveRate(): void {
    const rate = 1000 / this.byteMs;
    const leastRate = Math.max(LEAST_BYTES_PER_SECOND, this.lineRate / MOST_HALVED);
    this.byteMs = this.link.line_.setRate_(Math.max(rate / 2, Math.min(rate, leastRate)));
  }

  aircraftClock(nowMs: number): AircraftClock | undefined {
    if (this.aircraftOffsetMs === undefined) return undefined;
    const originMs = this.proposal.answer.originMs;
    // A WDP stamp may run a few milliseconds ahead of its clock.
    const earliestMs = Math.max(0, (nowMs - this.link.session_.floorMs_) / Timing.Drift - 5);
    const bestMs = nowMs + this.aircraftOffsetMs + this.downlink.control.leastDelayMs / 2;
    return {
      ms: (originMs + Math.max(bestMs, earliestMs)) % 2 ** 32,
      earliestMs: Math.floor(originMs + earliestMs) % 2 ** 32,
    };
  }

  /** The next frame, or when to ask again. */
  nextFrame(nowMs: number, mayStartMessages: boolean): string | number {
    const { copy, syncStamp } = this;
    if (copy) {
      this.copy = "";
      this.link.session_.sealed_++;
      return copy;
    }
    if (syncStamp) {
      this.syncStamp = 0;
      return this.link.control_(FrameType.Sync, 0, nowMs, [syncStamp, syncStamp >> 16]);
    }
    const queryMs = this.queryDueMs();
    const reportMs = this.reportDueMs(nowMs, queryMs);
    if (nowMs >= reportMs) return this.report(nowMs, nowMs >= queryMs);
    const data = this.uplink.nextFrame(nowMs, {
      mayStart: mayStartMessages,
      downlinkFrameMs: this.downlink.frameMs,
      byteMs: this.airByteMs(),
      provenRate: this.uplinkRate.control.proven,
      pathMs: this.downlink.pathMs,
    });
    return typeof data === "string" ? data : Math.min(data, reportMs);
  }

  /** Radios are about as slow in one direction as in the other. */
  private airByteMs(): number {
    return Math.max(this.byteMs, 1000 / this.downlink.control.rate);
  }

  /** As many as fit in about 6 ms, which is all that a command may have to wait. */
  private maxRanges(): number {
    return Math.max(4, Math.min(24, Math.floor(this.lineRate / 1440)));
  }

  private queryDueMs(): number {
    const heardMs = this.link.session_.heardMs_;
    const silenceMs = (this.downlink.busy ? BUSY_SILENCE_MS : IDLE_SILENCE_MS) + this.downlink.frameMs;
    // Quick at first, since a fade's end is found only by asking, and slower in a long outage.
    const wantedMs = Math.max((this.queryMs - heardMs) / 60, (this.roundTrip.smoothedMs ?? 0) / 4);
    const gapMs = Math.max(Math.min(250, wantedMs), 20, (QUERY_SHARE * REPORT_BYTES * 1000) / this.lineRate);
    const probeMs = Math.max(heardMs + silenceMs + 6 * REPORT_BYTES * this.airByteMs(), this.queryMs + gapMs);
    const watchUplink = this.uplink.busy || this.uplinkRate.control.draining;
    const watchMs = this.reportMs + UPLINK_QUERY_MS + 8 * REPORT_BYTES * this.airByteMs();
    return Math.min(probeMs, watchUplink ? watchMs : Infinity);
  }

  private reportDueMs(nowMs: number, queryMs: number): number {
    const gapMs = Math.max(
      REPORT_SHARE * REPORT_BYTES * this.airByteMs(),
      2 * this.proposal.answer.frameGapMs,
      4,
    );
    const dueMs = Math.max(
      this.reportMs + gapMs,
      Math.min(queryMs, this.downlink.reportDueMs(this.maxRanges())),
    );
    const sinceCommandMs = nowMs - this.commandMs;
    const holdForCommand =
      sinceCommandMs > BEHIND_COMMAND_MS + REPORT_BYTES * this.byteMs && sinceCommandMs < COMMAND_FLOW_MS;
    return holdForCommand ? Math.max(dueMs, this.commandMs + COMMAND_FLOW_MS / 2) : dueMs;
  }

  private report(nowMs: number, query: boolean): string {
    const report = this.downlink.report(nowMs, this.maxRanges());
    const frame = this.link.control_(
      query ? FrameType.Query : FrameType.Report,
      report.argument,
      nowMs,
      report.fields,
    );
    this.reportMs = nowMs;
    if (query) this.queryMs = nowMs;
    this.uplinkRate.noteReport({
      stamp: frame.charCodeAt(2) + frame.charCodeAt(3) * 256,
      sentMs: nowMs,
      frames: this.link.session_.sealed_,
      bytes: this.link.line_.bytesSent_(),
    });

    if (report.asksResend && !query && (this.uplinkRate.loss.loss ?? 0) > 0.3) this.copy = frame;
    return frame;
  }
}
