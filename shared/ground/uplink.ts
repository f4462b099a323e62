/**
 * One session's uplink GDP. The aircraft only says what it holds; the ground finds the losses.
 *
 * - A frame is resent when one sent after it is acknowledged, or when its timeout passes.
 * - No more than the aircraft's window is in flight.
 */

import { createGdpSender, type GdpSender } from "../gdp-sender.js";
import { createOutbox, type Outbox } from "../outbox.js";
import { unwrap } from "../sequence.js";
import type { Session } from "../session.js";
import { v8Platform } from "../v8-platform.js";
import { Limit, Sequence } from "../wire.js";
import { FrameSizer } from "./frame-sizer.js";
import type { Range, Status } from "./frames.js";
import { without } from "./ranges.js";
import type { RoundTrip } from "./round-trip.js";
import type { UplinkQueue } from "./uplink-queue.js";

/** An acknowledgement may wait this long on the aircraft, and this many byte times. */
const ACK_DELAY_MS = 40;
const ACK_DELAY_BYTES = 200;
/** Timeouts lengthen while nothing is heard, by up to this much. */
const MAX_BACKOFF_MS = 1000;

interface Flight extends Range {
  sentMs: number;
  /** Its place in the order of sending. */
  serial: number;
  lost: boolean;
}

export class Uplink {
  private readonly outbox: Outbox;
  private readonly sender: GdpSender;
  private readonly sizer = new FrameSizer();
  /** The bytes sent and not acknowledged, oldest first. */
  private flights: Flight[] = [];
  private serial = 0;

  constructor(
    private readonly session: Session,
    private readonly queue: UplinkQueue,
    private readonly roundTrip: RoundTrip,
    private readonly windowBytes: number,
    private readonly overheadBytes: number,
  ) {
    const capacity = windowBytes + 2 * Limit.GdpBytes;
    this.outbox = createOutbox(v8Platform, capacity, () => undefined);
    this.sender = createGdpSender(v8Platform, session, this.outbox, 0, 0, () => "");
    this.sender.limit_ = windowBytes;
  }

  get busy(): boolean {
    return this.flights.length > 0;
  }

  takeStatus(status: Status): void {
    const base = unwrap(status.acknowledged, this.outbox.base_, 0x10000);
    if (base > this.sender.sent_) return;
    this.outbox.base_ = base;
    this.sender.limit_ = base + this.windowBytes;
    this.queue.acknowledge(base);
    const blocks = status.blocks.map(({ start, end }) => {
      const from = unwrap(start, base, 0x10000);
      return { start: from, end: from + end - start };
    });
    let newest = -1;
    for (const { start, end } of [{ start: 0, end: base }, ...blocks]) {
      for (const flight of this.flights.filter((held) => held.start >= start && held.end <= end)) {
        newest = Math.max(newest, flight.serial);
        this.sizer.good(flight.end - flight.start + this.overheadBytes);
      }
      this.flights = without(this.flights, start, end);
    }
    for (const flight of this.flights) flight.lost ||= flight.serial < newest;
  }

  /** The next frame, or when to ask again. New messages start only if `mayStart`. */
  nextFrame(nowMs: number, mayStart: boolean, frameMs: number, byteMs: number): string | number {
    const { sender, flights } = this;
    const backoffMs = Math.min(MAX_BACKOFF_MS, Math.max(0, nowMs - this.session.heardMs_ - 1000));
    const timeoutMs = this.roundTrip.timeoutMs + frameMs + ACK_DELAY_MS + backoffMs;
    const dueMs = (flight: Flight): number =>
      flight.lost
        ? -Infinity
        : flight.sentMs + timeoutMs + (flight.end - flight.start + ACK_DELAY_BYTES) * byteMs;
    const overdue = flights.filter((flight) => dueMs(flight) <= nowMs).sort((a, b) => a.start - b.start)[0];
    if (overdue && !overdue.lost && backoffMs === 0) this.sizer.bad(overdue.end - overdue.start);
    sender.frameBytes_ = this.sizer.best({
      overheadBytes: this.overheadBytes,
      leastBytes: 0,
      mostBytes: Math.min(Limit.MaxUplinkFrameBytes, Sequence.Behind, 400 / byteMs),
    });
    if (overdue) return this.resend(overdue, nowMs);
    if (mayStart) this.fill();
    const frame = sender.nextFrame_(nowMs);
    return typeof frame === "string" ? this.launch(frame, nowMs) : Math.min(...flights.map(dueMs));
  }

  private resend(flight: Flight, nowMs: number): string | number {
    const size = Math.min(flight.end - flight.start, this.sender.frameBytes_);
    if (flight.lost) this.sizer.bad(size);
    this.flights = without(this.flights, flight.start, flight.start + size);
    this.sender.resend_(flight.start, size);
    return this.launch(this.sender.nextFrame_(nowMs) as string, nowMs);
  }

  /** Moves messages to the outbox, but only those that begin in the next frame. */
  private fill(): void {
    const frameEnd = Math.min(this.sender.sent_ + this.sender.frameBytes_, this.sender.limit_);
    while (this.outbox.end_() < frameEnd) {
      const record = this.queue.take(this.outbox.end_());
      if (!record) return;
      this.outbox.append_(record);
    }
  }

  private launch(frame: string, nowMs: number): string {
    const start = this.sender.lastStart_;
    this.flights.push({
      start,
      end: start + this.sender.lastSize_,
      sentMs: nowMs,
      serial: this.serial++,
      lost: false,
    });
    return frame;
  }
}
