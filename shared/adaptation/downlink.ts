/**
 * One session's downlink, steered from the ground: it receives the aircraft's GDP, and works out what each
 * report says and when one is worth its bytes.
 *
 * - New data is allowed only as far ahead as the air has been seen to carry, so a first burst cannot
 *   overflow a radio.
 * - Reports repeat all that they say but their resend requests, so any of them may be lost.
 */

import { createGdpReceiver, type GdpReceiver } from "../gdp/gdp-receiver.js";
import { Holes } from "../gdp/holes.js";
import { type Range, Resegmenter } from "../gdp/ranges.js";
import type { Streams } from "../gdp/streams.js";
import { parityBytesOf } from "../kernels/reed-solomon.js";
import { Poll } from "../link/control.js";
import { isLong, type Sample, type Status } from "../link/status.js";
import { Sequence, Timing } from "../link/wire.js";
import type { Answer } from "../session/dialect.js";
import type { FrameStart } from "./arrivals.js";
import { FrameSizer } from "./frame-sizer.js";
import type { Protection } from "./protection.js";
import { RateControl } from "./rate-control.js";
import type { RoundTrip } from "./round-trip.js";
import { SpillWatch } from "./spill-watch.js";

/** The queue in the radio that is let be. */
const QUEUE_SLACK_MS = 22;
/**
 * A board may look at its UART this seldom, as an ESP32 does, and a wait that grows slowly passes for the downlink's.
 * To take that for a queue would hold a light load to its own mean rate. A real queue soon outgrows it.
 */
const POLLING_MS = 110;
/** Credit covers a round trip and this much more, so that one lost report does not stall the sender. */
const CREDIT_MS = 500;
/** The longest that a half-duplex radio is expected to make the uplink wait. */
const TURN_MS = 150;
/** Acknowledgements wait this long while data flows, and this long once it stops. */
const RELEASE_MS = 450;
const RELEASE_QUIET_MS = 150;
/** A hole waits this long for others to share its report. */
const HOLE_PATIENCE_MS = 40;
/** No frame takes longer than this on the air. */
const MAX_FRAME_MS = 400;
/** Where the air is the limit, frames are shorter still, as each brings a sample of the queue. */
const AIR_LIMITED_FRAME_MS = 280;
/** Arrivals are judged over this long and this many bytes. */
const TALLY_MS = 300;
const TALLY_BYTES = 300;
/** With frames this short, noise alone would hardly wreck them all. */
const SHORT_FRAME_BYTES = 64;
/** Samples further apart than this are not compared. */
const SAMPLE_GAP_MS = 1200;

const STATUS_SPACING_BYTES = 250;

/** Where the air is slower than the UART, a turn's frames are no longer, so that one fits any radio's buffer. */
const PACED_FRAME_BYTES = 160;
const TURN_RANGES = 12;
/** In a poll that follows lost ones, which noise may have hit for their length. */
const BRIEF_RANGES = 2;

/** What a report or a poll tells the aircraft of its downlink. */
export interface Report {
  frameBytes: number;
  released: { offset: number; messages: number };
  /** A report's credit, or a poll's grant. */
  allowance: number;
  rate: number;
  ranges: Range[];
}

export class Downlink {
  readonly sizer = new FrameSizer();
  readonly control: RateControl;
  /** What the last report told the aircraft. */
  told: { released: number; limit: number; rate: number; frameBytes: number; parity: number };
  /** When data last arrived. */
  dataMs = -Infinity;
  private readonly inbox: GdpReceiver;
  private readonly holes = new Holes();
  private readonly recut = new Resegmenter();
  private wantedFrameBytes: number = Sequence.FirstFrameBytes;
  private toldMs = -Infinity;
  /** The aircraft has said that it waits for a report, or has had none for long. */
  private prompted = true;
  /** The last thing heard was a status that left nothing outstanding. */
  private settled = false;
  private sentBytes: number | undefined;
  private sampleMs = -Infinity;
  private arrivals = { sinceMs: -Infinity, lastMs: -Infinity, bytes: 0, goodBytes: 0 };

  constructor(
    private readonly aircraft: Answer,
    private readonly streams: Streams,
    private readonly roundTrip: RoundTrip,
    private readonly overheadBytes: number,
    /** For an aircraft that can make parity. */
    private readonly protection?: Protection,
  ) {
    this.control = new RateControl(aircraft.lineBytesPerSecond, new SpillWatch());
    this.inbox = createGdpReceiver(Sequence.Window, Infinity, (bytes) => streams.push(bytes));
    this.told = {
      released: 0,
      limit: Sequence.FirstCredit,
      rate: aircraft.lineBytesPerSecond,
      frameBytes: Sequence.FirstFrameBytes,
      parity: 0,
    };
  }

  get expected(): number {
    return this.inbox.next_;
  }

  /** Whether data may be on its way, so that silence is a sign of loss. */
  get busy(): boolean {
    return !this.settled;
  }

  /** Whether anything that was sent is known not to have arrived. */
  get hasHoles(): boolean {
    return !this.holes.isEmpty;
  }

  /** The round trip without queues, which must not earn credit that would lengthen them. */
  get pathMs(): number {
    return this.control.leastDelayMs + Math.min(this.roundTrip.uplinkLateMs, TURN_MS);
  }

  /** What a slow line may add to the time between two statuses. */
  get statusSpacingMs(): number {
    return 2 * this.frameMs + this.sendMs(STATUS_SPACING_BYTES);
  }

  /** The time that one frame takes. */
  get frameMs(): number {
    return this.sendMs(this.told.frameBytes);
  }

  takeData(offset: number, bytes: string, nowMs: number): void {
    if (offset + bytes.length > this.inbox.next_ + Sequence.Window) return;
    const graceMs = Math.min(2 * (nowMs - this.dataMs), MAX_FRAME_MS) + this.frameMs;
    this.dataMs = nowMs;
    this.settled = false;
    this.holes.arrived(offset, offset + bytes.length, nowMs, graceMs);
    this.inbox.accept_(offset, bytes);
  }

  takeStatus(status: Status, nowMs: number): void {
    const sent = this.holes.highest + (((status.sent - this.holes.highest) << 16) >> 16);
    this.holes.sentUpTo(Math.min(sent, this.inbox.next_ + Sequence.Window), nowMs);
    this.settled = this.holes.isEmpty && isLong(status) && status.backlogBytes === 0;
    if (status.deaf) this.prompted = true;
    if (status.waiting || status.end) {
      this.holes.senderIdle(nowMs, this.roundTrip.timeoutMs);
      this.prompted = true;
    }
  }

  /** `stampMs` is this end's stamp at the frame's start. A queue is the downlink's only if it is `blamed`. */
  takeSample(sample: Sample, start: FrameStart, stampMs: number, blamed: boolean): void {
    const delayMs = ((stampMs - sample.echo) << 16) >> 16;
    const step = (sample.bytesSent - (this.sentBytes ?? sample.bytesSent)) & 0xffff;
    const gap = start.atMs - this.sampleMs > SAMPLE_GAP_MS + this.statusSpacingMs;
    // A sample that another has overtaken says nothing of the queue.
    if (delayMs < 0 || (step > 0xc000 && !gap)) return;
    if (gap) this.control.interrupt(start.atMs - this.sampleMs);
    this.sentBytes = (this.sentBytes ?? sample.bytesSent) + step;
    this.sampleMs = start.atMs;
    this.protection?.takeCounts(this.sentBytes, start.bytesBefore);
    this.roundTrip.sample(delayMs);
    // The samples are only as exact as the uplink's delay is steady.
    const unsteadyMs = Math.min(35, this.roundTrip.uplinkLateMs / 2);
    const slackMs = QUEUE_SLACK_MS + (this.control.lightlyLoaded ? POLLING_MS : unsteadyMs);
    this.control.sample(
      {
        atMs: start.atMs,
        delayMs,
        sentBytes: this.sentBytes,
        arrivedBytes: start.bytesBefore,
      },
      blamed ? slackMs : Infinity,
    );
  }

  /** Notes a frame, or a run of bytes that was none, for the choice of frame size. */
  takeOutcome(good: boolean, size: number, nowMs: number): void {
    this.tally(good, size, nowMs);
    if (good) this.sizer.good(size);
    else this.sizer.bad(size);
    this.protection?.takeOutcome(good);
    const rate = this.control.rate;
    const costs = {
      overheadBytes: this.overheadBytes,
      leastBytes: (this.aircraft.frameGapMs * rate) / 1000,
      mostBytes: Math.min(
        this.aircraft.maxFrameBytes,
        (rate * (this.control.airLimited ? AIR_LIMITED_FRAME_MS : MAX_FRAME_MS)) / 1000,
        this.aircraft.backlogBytes / 4,
      ),
    };
    this.wantedFrameBytes = this.sizer.best(this.protection?.apply(costs) ?? costs);
  }

  /** When the next report has something to say. */
  reportDueMs(maxRanges: number): number {
    const { told, control } = this;
    const unreleased = this.streams.released.offset - told.released;
    const spareCredit = this.creditBytes() - (control.proven * this.pathMs) / 1000;
    const sizeRatio = this.wantedFrameBytes / told.frameBytes;
    const urgent =
      this.prompted ||
      unreleased >= Math.min(this.aircraft.backlogBytes, Sequence.Window) / 4 ||
      this.limit() - told.limit >= spareCredit / 2 ||
      control.rate < told.rate * 0.975 ||
      control.rate > told.rate * 1.04 ||
      !told.parity !== !this.protection?.strength ||
      sizeRatio < 0.6 ||
      sizeRatio > 1.8;
    if (urgent) return -Infinity;
    const releaseMs = Math.min(this.toldMs + RELEASE_MS, this.dataMs + RELEASE_QUIET_MS + this.frameMs);
    return Math.min(
      this.toldMs + Timing.HeartbeatMs,
      unreleased > 0 ? releaseMs : Infinity,
      this.holes.dueMs(maxRanges, this.holePatienceMs()),
    );
  }

  report(nowMs: number, maxRanges: number): Report {
    const released = this.streams.released;
    this.told = {
      released: released.offset,
      limit: Math.max(this.told.limit, this.limit()),
      rate: this.control.rate,
      frameBytes: this.wantedFrameBytes,
      parity: this.protection?.strength ?? 0,
    };
    this.toldMs = nowMs;
    this.prompted = false;
    const ranges = this.holes.ask(nowMs, maxRanges, {
      // The request waits behind the frame that is leaving.
      timeoutMs: this.roundTrip.timeoutMs + this.frameMs + (40 * 1000) / this.told.rate,
      sendMs: (bytes) => this.sendMs(bytes),
    });
    return { ...this.told, released, allowance: this.told.limit - released.offset, ranges };
  }

  /** Whether holes wait to be asked for, or the aircraft for room in its backlog. */
  get hasNews(): boolean {
    const unreleased = this.streams.released.offset - this.told.released;
    return !this.holes.isEmpty || unreleased >= Math.min(this.aircraft.backlogBytes, Sequence.Window) / 4;
  }

  /** The terms of one turn. The aircraft forgets older requests, so every hole that fits is asked for. */
  poll(grantBytes: number, rate: number, brief: boolean): Report {
    const released = this.streams.released;
    const frameBytes = this.sizer.best({
      overheadBytes: this.overheadBytes,
      leastBytes: (this.aircraft.frameGapMs * rate) / 1000,
      mostBytes: Math.min(
        this.aircraft.maxFrameBytes,
        rate < this.aircraft.lineBytesPerSecond ? PACED_FRAME_BYTES : Infinity,
        this.aircraft.backlogBytes / 4,
      ),
    });
    this.told = {
      released: released.offset,
      limit: this.holes.highest + grantBytes,
      rate,
      frameBytes,
      parity: this.told.parity,
    };
    this.prompted = true;
    const roomless = grantBytes < 2 * Poll.LeastGrant;
    const ranges = roomless ? [] : this.holes.lowest(brief ? BRIEF_RANGES : TURN_RANGES, grantBytes);
    const [first] = ranges;
    if (first && first.end > first.start + 1 && this.recut.isDue(first.start))
      ranges.splice(0, 1, { ...first, end: first.start + 1 }, { ...first, start: first.start + 1 });
    return {
      frameBytes,
      released,
      allowance: grantBytes,
      rate,
      ranges,
    };
  }

  private tally(good: boolean, size: number, nowMs: number): void {
    const arrivals = this.arrivals;
    const spanMs = nowMs - arrivals.sinceMs;
    // A pause is the sender's or a fade's, and says nothing of the air's rate.
    const paused = nowMs - arrivals.lastMs > TALLY_MS / 2 + (3000 * size) / this.told.rate + size;
    arrivals.lastMs = nowMs;
    arrivals.bytes += size;
    if (good) arrivals.goodBytes += size;
    if (!paused) {
      if (spanMs < TALLY_MS || arrivals.bytes < TALLY_BYTES) return;
      // Noise wrecks frames too, but makes no bytes vanish.
      const suspect =
        this.told.frameBytes <= SHORT_FRAME_BYTES && !this.control.allArrive(nowMs - 3 * SAMPLE_GAP_MS);
      this.control.judgeArrivals(
        nowMs,
        (arrivals.bytes * 1000) / spanMs,
        arrivals.goodBytes / arrivals.bytes,
        suspect,
      );
    }
    this.arrivals = { sinceMs: nowMs, lastMs: nowMs, bytes: 0, goodBytes: 0 };
  }

  /** A hole may wait for company only while the aircraft's backlog has room to go on. */
  private holePatienceMs(): number {
    const roomMs = (this.aircraft.backlogBytes * 1000) / this.told.rate - 2 * this.roundTrip.timeoutMs;
    return Math.max(0, Math.min(HOLE_PATIENCE_MS, roomMs / 8)) + 2 * this.aircraft.frameGapMs;
  }

  private sendMs(bytes: number): number {
    const frames = Math.ceil(bytes / this.told.frameBytes);
    const lineMs =
      ((bytes + frames * (this.overheadBytes + parityBytesOf(this.told.parity))) * 1030) / this.told.rate;
    return Math.max(lineMs, frames * this.aircraft.frameGapMs);
  }

  private creditBytes(): number {
    return Sequence.FirstCredit + (this.control.proven * (this.pathMs + CREDIT_MS)) / 1000;
  }

  private limit(): number {
    // Resends fill a radio's buffer as new data does, which matters most at a rate that is far from proven.
    const credit = Math.max(
      0,
      this.creditBytes() - this.holes.missingBytes / (this.control.proven < this.control.rate / 2 ? 1 : 4),
    );
    return Math.floor(Math.min(this.holes.highest + credit, this.streams.released.offset + Sequence.Window));
  }
}
