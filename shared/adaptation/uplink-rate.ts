/** Measures the uplink from what statuses say of the reports that arrived, and sets its rate. */

import type { BriefStatus, LongStatus } from "../link/status.js";
import { Timing } from "../link/wire.js";
import { LossMeter } from "./meters.js";
import { RateControl } from "./rate-control.js";
import { SpillWatch } from "./spill-watch.js";

/** A half-duplex radio holds the uplink for a turn, which is no queue. */
const SLACK_MS = 160;
const REPORTS_KEPT = 256;
/** Arrivals are judged over this long and this many bytes. */
const TALLY_MS = 450;
const TALLY_BYTES = 100;

/** What had been sent when a report left. */
export interface SentReport {
  /** Its low 16 bits. */
  stamp: number;
  sentMs: number;
  frames: number;
  bytes: number;
}

export class UplinkRate {
  readonly control: RateControl;
  readonly loss = new LossMeter();
  private reports: SentReport[] = [];
  /** The newest report known to have arrived, and the frames accepted up to it. */
  private arrived: { report: SentReport; accepted: number } | undefined;
  private intactBytes = 0;
  private tally: { atMs: number; sentBytes: number; rejectedBytes: number } | undefined;

  constructor(lineRate: number) {
    this.control = new RateControl(lineRate, new SpillWatch());
  }

  /** When the newest report known to have arrived was sent. */
  get passedMs(): number {
    return this.arrived?.report.sentMs ?? -Infinity;
  }

  noteReport(report: SentReport): void {
    this.reports.push(report);
    if (this.reports.length > REPORTS_KEPT) this.reports.shift();
  }

  /** The report that a status names. */
  reportOf(status: BriefStatus): SentReport | undefined {
    return this.reports.findLast((sent) => sent.stamp === status.reportStamp);
  }

  /** `hiddenMs` is what the queue is longer than lateness shows. Returns whether a further report has arrived. */
  takeStatus(status: LongStatus, nowMs: number, sentBytes: number, hiddenMs: number): boolean {
    const report = this.reportOf(status);
    const news = report !== undefined && report !== this.arrived?.report;
    if (news) this.sample(report, status, hiddenMs);
    this.judge(status, nowMs, sentBytes, news);
    return news;
  }

  private sample(report: SentReport, status: LongStatus, hiddenMs: number): void {
    const last = this.arrived;
    this.arrived = { report, accepted: status.reportAccepted };
    this.loss.sample(report.frames, status.reportAccepted, report.sentMs);
    if (last) {
      const share = ((status.reportAccepted - last.accepted) & 0xffff) / (report.frames - last.report.frames);
      this.intactBytes += (report.bytes - last.report.bytes) * Math.max(0, Math.min(1, share));
      const silentMs = report.sentMs - last.report.sentMs;
      if (silentMs > 2 * Timing.DownMs) this.control.interrupt(silentMs);
    }
    const delayMs = status.reportLateMs + hiddenMs;
    this.control.sample(
      { atMs: report.sentMs + delayMs, delayMs, sentBytes: report.bytes, arrivedBytes: this.intactBytes },
      SLACK_MS,
    );
  }

  /** An overflowing radio may wreck every report, and then the rejected bytes are all there is to go by. */
  private judge(status: LongStatus, nowMs: number, sentBytes: number, reportArrived: boolean): void {
    const from = this.tally;
    if (from && !reportArrived && nowMs - from.atMs < TALLY_MS) return;
    this.tally = { atMs: nowMs, sentBytes, rejectedBytes: status.rejectedBytes };
    if (!from) return;
    const rejected = (status.rejectedBytes - from.rejectedBytes) & 0xffff;
    // Noise wrecks frames too, but makes no bytes vanish.
    const suspect = rejected > TALLY_BYTES && rejected < 0.9 * (sentBytes - from.sentBytes);
    this.control.judgeArrivals(
      nowMs,
      (rejected * 1000) / (nowMs - from.atMs),
      reportArrived ? 1 : 0,
      suspect,
    );
  }
}
