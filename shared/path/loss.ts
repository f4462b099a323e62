/** What the path loses, from the running counts that each status ties together. */

import { isLong, type Status } from "../link/status.js";
import { Share } from "./meters.js";

const REPORTS_KEPT = 256;

/** What the ground had sent when a report or a poll left. */
export interface SentReport {
  /** Its low 16 bits. */
  stamp: number;
  sentMs: number;
  frames: number;
  bytes: number;
  /** The downlink offset that it released. */
  released: number;
}

/** What the ground had received when a status came. */
export interface Received {
  atMs: number;
  bytes: number;
  frames: number;
  /** Runs of bytes that were no frame. */
  damaged: number;
}

/** What happened between two statuses that name different reports. */
export interface Stretch {
  from: SentReport;
  to: SentReport;
  spanMs: number;
  /** Of the uplink's frames between the two: those that did not arrive, and those of which no byte did. */
  lost: number;
  vanished: number;
  /** What the aircraft wrote, and whether all of it arrived intact. */
  downBytes: number;
  downIntact: boolean;
}

/** The difference of two counts that wrap at 16 bits. */
export function since(before: number, now: number): number {
  return (now - before) & 0xffff;
}

export class Loss {
  /** The shares of frames that do not arrive intact. */
  readonly up = new Share(40);
  readonly down = new Share(200);
  /** The share of the downlink's bytes that vanish, which noise does not make them do. */
  readonly vanished = new Share(12_000);
  private readonly rejected = new Share(1000);
  private readonly reports: SentReport[] = [];
  private last: { report: SentReport; status: Status; received: Received } | undefined;
  private counted: { sent: number; received: Received } | undefined;

  /** When the newest report that is known to have arrived was sent. */
  get passedMs(): number {
    return this.last?.report.sentMs ?? -Infinity;
  }

  /** How often a frame must be asked for, so that 99 in 100 arrive. */
  get tries(): number {
    const miss = 1 - (1 - (this.up.value ?? 0)) * (1 - (this.down.value ?? 0));
    return Math.max(1, Math.log(0.01) / Math.log(Math.min(0.8, miss)));
  }

  noteReport(report: SentReport): void {
    this.reports.push(report);
    if (this.reports.length > REPORTS_KEPT) this.reports.shift();
  }

  /** The report that a status names. */
  reportOf(status: Status): SentReport | undefined {
    return this.reports.findLast(({ stamp }) => stamp === status.reportStamp);
  }

  /** Statuses more than `outageMs` apart say nothing of the usual loss. */
  takeStatus(status: Status, received: Received, outageMs: number): Stretch | undefined {
    const { last, counted } = this;
    if (isLong(status)) {
      this.counted = { sent: status.framesSent, received };
      const sent =
        counted && received.atMs - counted.received.atMs < outageMs && since(counted.sent, status.framesSent);
      if (sent) this.down.add(sent - (received.frames - counted.received.frames), sent);
    }
    const report = this.reportOf(status);
    if (!report || (last && report.frames <= last.report.frames)) return undefined;
    this.last = { report, status, received };
    if (!last) return undefined;
    const frames = report.frames - last.report.frames;
    const lost = Math.max(0, frames - since(last.status.reportAccepted, status.reportAccepted));
    const rejectedBytes = since(last.status.rejectedBytes, status.rejectedBytes);
    const upBytes = report.bytes - last.report.bytes;
    this.rejected.add(rejectedBytes, upBytes);
    // An aircraft that rejects more than is sent to it hears something else: its own echo, or junk.
    const wrecked = (this.rejected.value ?? 0) < 1.2 ? (frames * rejectedBytes) / upBytes : 0;
    const downBytes = since(last.status.bytesSent, status.bytesSent);
    const spanMs = received.atMs - last.received.atMs;
    if (spanMs < outageMs) this.up.add(lost, frames);
    // A delimiter may be counted on either side of a status.
    const whole = received.bytes - last.received.bytes >= downBytes - 2;
    return {
      from: last.report,
      to: report,
      spanMs,
      lost,
      vanished: Math.max(0, lost - wrecked),
      downBytes,
      downIntact: whole && received.damaged === last.received.damaged,
    };
  }
}
