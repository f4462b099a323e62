/** The ground's end: the link, the handshake, and all that outlives a session. None of it runs on a board. */

import { Arrivals } from "./adaptation/arrivals.js";
import { epochOf } from "./gdp/sequence.js";
import { type StreamSink, Streams } from "./gdp/streams.js";
import { UplinkQueue } from "./gdp/uplink-queue.js";
import { holds } from "./link/check.js";
import { readSample, readStatus } from "./link/frames.js";
import { createLink, type Link, type LinkOptions } from "./link/link.js";
import { Domain, FrameType, Timing, Wire, WireText } from "./link/wire.js";
import type { Driver } from "./platform.js";
import { GroundGreeter, type Proposal } from "./session/ground-greeter.js";
import { GroundSession } from "./session/ground-session.js";
import type { LinkProblem, MessageId, SessionInfo } from "./types.js";
import { v8Platform } from "./v8-platform.js";

/** After this much silence the ground calls, in case the aircraft has restarted. */
const CALL_AFTER_MS = 1200;

export interface GroundOptions extends LinkOptions, StreamSink {
  backlogBytes: number;
  durable: boolean;
  resume: readonly MessageId[];
  random(): number;

  /** These messages were sent in a session that ended before they were acknowledged. */
  onAbandoned(messages: Uint8Array[]): void;
  onSession(session: SessionInfo): void;
  /** Something arrived that is no frame of the session. */
  onStray(problem: LinkProblem): void;
}

export class Ground {
  readonly link: Link;
  readonly streams: Streams;
  readonly queue: UplinkQueue;
  session: GroundSession | undefined;
  private readonly greeter: GroundGreeter;
  private readonly arrivals: Arrivals;

  constructor(
    private readonly driver: Driver,
    private readonly options: GroundOptions,
  ) {
    const byteMs = 10000 / options.baud_;
    this.streams = new Streams(options, options.durable, options.resume);
    this.queue = new UplinkQueue(options.backlogBytes);
    this.greeter = new GroundGreeter(options.check_, options.random, byteMs);
    this.link = createLink(v8Platform, driver, options, Wire.MaxDownlinkRun, {
      nextFrame_: (nowMs) => this.nextFrame(nowMs),
      expected_: () => this.session?.downlink.expected ?? 0,

      onControl_: (words, size, stamp, lateMs) => {
        const status = readStatus(words, size);
        this.session?.downlink.takeOutcome(true, size + Wire.CrcBytes + 1, driver.now_());
        if (status) this.session?.takeStatus(status, this.arrivals.start, stamp, lateMs);
      },
      onData_: (offset, bytes, frame) => {
        const sample = readSample(frame);
        this.session?.downlink.takeOutcome(true, frame.length + 1, driver.now_());
        if (sample) this.session?.takeSample(sample, this.arrivals.start);
        this.session?.downlink.takeData(offset, bytes, driver.now_());
      },
      onOther_: (frame) => this.takeOther(frame),
    });
    this.arrivals = new Arrivals(byteMs, this.link.receive_);
  }

  receive(bytes: string): void {
    this.arrivals.push(bytes, this.driver.now_());
    if (bytes.includes(WireText.Delimiter)) this.link.line_.wake_();
  }

  sendWdp(channel: number, payload: string): boolean {
    // The aircraft has left the session, and its frames would only hold up the handshake.
    if (this.greeter.proposal) return false;
    if (this.session) this.session.commandMs = this.driver.now_();
    return this.link.sendWdp_(channel, payload);
  }

  private nextFrame(nowMs: number): string | number {
    const { session, greeter } = this;
    const heardMs = this.link.session_.heardMs_;
    const greeting = greeter.nextFrame(
      nowMs,
      session ? heardMs + CALL_AFTER_MS + session.downlink.statusSpacingMs : -Infinity,
    );
    if (typeof greeting === "string" || !session || greeter.proposal) return greeting;
    // A message that has not started can still be withdrawn, or go to a restarted aircraft.
    const frame = session.nextFrame(nowMs, nowMs - heardMs < Timing.DownMs);
    return typeof frame === "string" ? frame : Math.min(frame, greeting);
  }

  private takeOther(frame: string): void {
    const proposal = this.greeter.proposal;
    if (proposal && this.holdsUnder(Domain.Downlink + proposal.nonces, frame)) {
      this.begin(proposal);
      this.link.onFrame_(frame);
      return;
    }
    const ownSalt = this.link.session_.sendSalt_;
    const problem =
      ownSalt && this.holdsUnder(ownSalt, frame) ? "echo" : this.greeter.hear(frame, this.driver.now_());
    if (problem === "noise") {
      this.link.session_.rejected_++;
      this.session?.downlink.takeOutcome(false, frame.length + 1, this.driver.now_());
    }
    if (!problem) this.makeWayForGreetings();
    this.options.onStray(problem ?? "one-way");
  }

  /**
   * An aircraft that greets and says nothing else has restarted, and WDP may be overflowing the radio and wrecking
   * every call. The greeting may be a replay, so WDP is only thinned. A proposal stops it, and needs the whole line.
   */
  private makeWayForGreetings(): void {
    if (this.greeter.proposal) this.link.line_.setRate_(Infinity);
    else if (this.driver.now_() - this.link.session_.heardMs_ > Timing.DownMs) this.session?.halveRate();
  }

  /** Whether the frame is a control frame under this salt, or one of its first data frames. */
  private holdsUnder(salt: string, frame: string): boolean {
    const epoch = frame.charCodeAt(0) <= FrameType.Timed ? epochOf(v8Platform, 0) : "";
    return holds(this.options.check_, salt + epoch + frame);
  }

  private begin(proposal: Proposal): void {
    const liveStream = proposal.answer.liveStream || proposal.name;
    const abandoned = this.queue.abandonSent();
    this.greeter.confirm(proposal);
    // The answer is the first sample of the downlink's delay.
    const floorMs = proposal.originMs - proposal.answer.stamp * Timing.Drift;
    this.link.start_(
      Domain.Uplink + proposal.nonces,
      Domain.Downlink + proposal.nonces,
      proposal.originMs,
      floorMs,
      (Math.floor(proposal.originMs) - proposal.answer.callTime) & 0xffff,
    );
    this.streams.beginSession(liveStream);
    this.session = new GroundSession(this.link, proposal, this.streams, this.queue, this.options.baud_ / 10);
    if (abandoned.length > 0) this.options.onAbandoned(abandoned);
    this.options.onSession({ liveStream });
  }
}
