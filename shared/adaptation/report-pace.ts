/** When the ground reports, and when a report is a query that asks for a status, while both ends speak freely. */

import type { Uplink } from "../gdp/uplink.js";
import type { Session } from "../link/session.js";
import { Timing } from "../link/wire.js";
import type { GroundClock } from "../session/ground-clock.js";
import type { Downlink } from "./downlink.js";
import type { RoundTrip } from "./round-trip.js";
import type { UplinkRate } from "./uplink-rate.js";

/** A typical report on the wire. Reports take at most one such time in `REPORT_SHARE`. */
const REPORT_BYTES = 28;
const REPORT_SHARE = 3;
/** Queries into silence take less still, since the air's rate may be far below the UART's. */
const QUERY_SHARE = 7;
/** Silence this long, while data is expected or in any case, starts queries. */
const BUSY_SILENCE_MS = 300;
const IDLE_SILENCE_MS = 800;
/** They pause now and then: a radio that stays deaf after sending would miss every answer, and hear no heartbeat. */
const HUSH = { fromMs: 2500, everyMs: 3200 };
/** While the uplink carries GDP or drains, its delay is sampled this often. */
const UPLINK_QUERY_MS = 200;
/** While commands flow, a report follows one closely, so that it is not in the way of the next. */
const COMMAND_FLOW_MS = 100;
const BEHIND_COMMAND_MS = 12;
const LOSSY_UPLINK = 0.12;
const LEAST_REPEAT_MS = 35;

/** The session around it. */
export interface ReportParts {
  session: Session;
  clock: GroundClock;
  downlink: Downlink;
  uplink: Uplink;
  uplinkRate: UplinkRate;
  roundTrip: RoundTrip;
  /** Of the ground's UART, in bytes a second. */
  lineRate: number;
  /** The least time that the aircraft needs between frames. */
  frameGapMs: number;
  /** What a byte takes as the ground is paced, and in the air. */
  byteMs(): number;
  airByteMs(): number;
}

export class ReportPace {
  /** When the last report or poll left, and the last query. */
  reportMs = -Infinity;
  queryMs = -Infinity;
  /** When the caller last gave a WDP message. */
  commandMs = -Infinity;
  /** As many as fit in about 6 ms, which is all that a command may have to wait. */
  readonly maxRanges: number;

  constructor(private readonly parts: ReportParts) {
    this.maxRanges = Math.max(4, Math.min(24, Math.floor(parts.lineRate / 1440)));
  }

  queryDueMs(): number {
    const { session, clock, downlink, uplink, uplinkRate, roundTrip, lineRate } = this.parts;
    const heardMs = session.heardMs_;
    const airByteMs = this.parts.airByteMs();
    const silenceMs = (downlink.busy ? BUSY_SILENCE_MS : IDLE_SILENCE_MS) + downlink.frameMs;
    // Quick at first, since a fade's end is found only by asking, and slower in a long outage.
    const wantedMs = Math.max((this.queryMs - heardMs) / 60, (roundTrip.smoothedMs ?? 0) / 4);
    const gapMs = Math.max(Math.min(250, wantedMs), 20, (QUERY_SHARE * REPORT_BYTES * 1000) / lineRate);
    const probeMs = Math.max(heardMs + silenceMs + 6 * REPORT_BYTES * airByteMs, this.queryMs + gapMs);
    const watchUplink = uplink.busy || uplinkRate.control.draining || clock.curious;
    const watchMs = this.reportMs + UPLINK_QUERY_MS + 8 * REPORT_BYTES * airByteMs;
    const dueMs = Math.min(probeMs, watchUplink ? watchMs : Infinity);
    const phaseMs = (dueMs - heardMs) % HUSH.everyMs;
    return phaseMs > HUSH.fromMs ? dueMs + HUSH.everyMs - phaseMs : dueMs;
  }

  /** `queryMs` is when a query is due. */
  reportDueMs(nowMs: number, queryMs: number): number {
    const { parts } = this;
    const gapMs = Math.max(REPORT_SHARE * REPORT_BYTES * parts.airByteMs(), 2 * parts.frameGapMs, 4);
    const dueMs = Math.max(
      this.reportMs + gapMs,
      Math.min(queryMs, parts.downlink.reportDueMs(this.maxRanges), this.repeatDueMs()),
    );
    const sinceCommandMs = nowMs - this.commandMs;
    const holdForCommand =
      sinceCommandMs > BEHIND_COMMAND_MS + REPORT_BYTES * parts.byteMs() && sinceCommandMs < COMMAND_FLOW_MS;
    return holdForCommand ? Math.max(dueMs, this.commandMs + COMMAND_FLOW_MS / 2) : dueMs;
  }

  /** Over a lossy uplink reports are repeated, so that one arrives before the aircraft has to stop for it. */
  private repeatDueMs(): number {
    const { session, downlink, uplinkRate } = this.parts;
    const loss = uplinkRate.loss.loss ?? 0;
    // Not into silence, which they may cause on a radio that is deaf.
    const silent = this.reportMs > session.heardMs_ + IDLE_SILENCE_MS;
    if (!downlink.busy || loss < LOSSY_UPLINK || silent) return Infinity;
    return this.reportMs + Math.max(LEAST_REPEAT_MS, Timing.HeartbeatMs * (1 - loss) ** 4);
  }
}
