/**
 * The ground's end: the link, the handshake, and all that outlives a session. None of it runs on a board.
 *
 * - While its aircraft is heard it neither calls nor takes another, whatever that one's name.
 * - A command that was given for one aircraft is never carried over to one known to be another.
 */

import { epochOf } from "./gdp/sequence.js";
import { Streams } from "./gdp/streams.js";
import { UplinkQueue } from "./gdp/uplink-queue.js";
import { Parity, protect } from "./kernels/reed-solomon.js";
import { holds } from "./link/check.js";
import { Word } from "./link/control.js";
import { correctingDeframer } from "./link/corrector.js";
import { downMsOf } from "./link/session.js";
import { readSample, readStatus } from "./link/status.js";
import { readStatusV1 } from "./link/status-v1.js";
import { Domain, FrameType, Layout, Timing, Wire, WireText } from "./link/wire.js";
import { Arrivals } from "./path/arrivals.js";
import { Damage } from "./path/damage.js";
import type { Driver, Platform } from "./platform.js";
import { CallPace } from "./session/call-pace.js";
import { Field } from "./session/field.js";
import { GroundClock } from "./session/ground-clock.js";
import { GroundGreeter, type Proposal } from "./session/ground-greeter.js";
import { GroundSession } from "./session/ground-session.js";
import { createLink, type Link } from "./session/link.js";
import { nameFromWire } from "./session/name.js";
import type { Station, StationOptions } from "./station.js";
import type { AircraftClock } from "./types.js";
import { readUint, v8Platform } from "./v8-platform.js";

/** After this much silence the ground calls, in case the aircraft has restarted. */
const CALL_AFTER_MS = 1200;
/** It waits this much longer when another aircraft of the same name, or as nameless, would answer. */
const TWIN_PATIENCE_MS = 8000;
/** Frames that bring nothing new may be resends, or a recording. They hold the aircraft for so many silences. */
const STALE_SILENCES = 3;
/** Telemetry has stalled once it has waited this much longer than the silence of a lost link. */
const STALL_MS = 3000;

export interface GroundOptions extends StationOptions {
  backlogBytes: number;
  durable: boolean;
  random(): number;

  /** These messages were given for a session that ended before they were acknowledged. */
  onAbandoned(messages: Uint8Array[]): void;
}

export class Ground implements Station {
  readonly link: Link;
  readonly streams: Streams;
  readonly queue: UplinkQueue;
  readonly field: Field;
  readonly greeter: GroundGreeter;
  session: GroundSession | undefined;
  downMs: number = Timing.DownMs;
  /** When telemetry was last seen to advance or to have nothing waiting, or the link came back. */
  private flow = { offset: 0, atMs: -Infinity };
  private stallMs = STALL_MS;
  private readonly pace: CallPace;
  private readonly arrivals: Arrivals;
  private readonly damage = new Damage();
  /** Of the run of bytes that is being handled: its size on the wire, and how many of them parity mended. */
  private run = { size: 0, mended: 0 };
  /** The end of the downlink's data, and when that last moved. */
  private newest = { offset: 0, atMs: -Infinity };
  /** When an aircraft that we would accept last greeted outside the session. */
  private greetedMs = -Infinity;

  constructor(
    private readonly driver: Driver,
    private readonly options: GroundOptions,
  ) {
    const byteMs = 10000 / options.baud_;
    this.streams = new Streams(options, options.durable, options.resume);
    this.queue = new UplinkQueue(options.backlogBytes);
    this.field = new Field(options.wanted);
    this.pace = new CallPace(byteMs, options.random, options.budget_?.bytesPerMinute_);
    this.greeter = new GroundGreeter(options.check_, this.field, this.pace, options.random);
    const platform: Platform = {
      ...v8Platform,
      protect_: protect,
      correct_: correctingDeframer({
        maxStrength: () => (this.damage.everProtected ? Parity.MaxStrength : 0),
        onFrame: (size, decoded) => {
          this.run = { size: size + 1, mended: decoded?.errors ?? 0 };
        },
      }),
    };
    this.link = createLink(platform, driver, options, Wire.MaxDownlinkRun, {
      nextFrame_: (nowMs) => this.nextFrame(nowMs),
      expected_: () => this.session?.downlink.expected ?? 0,
      onControl_: (words, size, stamp, lateMs) => this.takeControl(words, size, stamp, lateMs),
      onData_: (offset, bytes, frame) => this.takeData(offset, bytes, frame),
      onOther_: (frame) => this.takeOther(frame),
    });
    this.arrivals = new Arrivals(byteMs, (run) => {
      this.session?.clock.advance(driver.now_());
      const { wdpMs_ } = this.link.session_;
      this.link.receive_(run);
      if (this.link.session_.wdpMs_ !== wdpMs_) this.noteFrame();
    });
  }

  get freshMs(): number {
    const { controlMs_, wdpMs_ } = this.link.session_;
    return this.session ? Math.max(controlMs_, wdpMs_, this.newest.atMs) : -Infinity;
  }

  isStalled(nowMs: number): boolean {
    return this.session !== undefined && nowMs > this.flow.atMs + this.stallMs;
  }

  receive(bytes: string): void {
    this.pace.noteBytes(bytes, this.driver.now_());
    this.session?.radio.modes.noteBytes(bytes, this.driver.now_());
    const wasUp = this.isUp(this.driver.now_());
    this.arrivals.push(bytes, this.driver.now_());
    this.watch(wasUp, this.driver.now_());
    if (bytes.includes(WireText.Delimiter)) this.link.line_.wake_();
  }

  sendWdp(channel: number, payload: string): boolean {
    const { session, link } = this;
    const nowMs = this.driver.now_();
    // The aircraft has left the session, and its frames would only hold up the handshake.
    if (!session || (this.greeter.proposal && nowMs >= this.leaveMs())) return false;
    session.radio.sticks.note(nowMs);
    session.clock.advance(nowMs);
    const { backdateMs } = session.clock;
    if (backdateMs >= link.session_.maxAgeMs_) return false;
    link.session_.originMs_ += backdateMs;
    const taken = link.sendWdp_(channel, payload);
    link.session_.originMs_ -= backdateMs;
    return taken;
  }

  aircraftClock(nowMs: number): AircraftClock | undefined {
    return this.session?.clock.aircraftClock(nowMs);
  }

  switchAircraft(wanted: string | undefined): void {
    const abandoned = this.abandonAll();
    this.field.switchTo(wanted);
    this.greeter.confirm(undefined);
    this.session = undefined;
    this.link.start_("", "", 0, 0);
    this.link.session_.heardMs_ = -Infinity;
    if (abandoned.length > 0) this.options.onAbandoned(abandoned);
  }

  private isUp(nowMs: number): boolean {
    return nowMs - this.link.session_.heardMs_ < this.downMs;
  }

  /** A longer turn allows a longer silence, but only hearing the aircraft brings back a link that is down. */
  private watch(wasUp: boolean, nowMs: number): void {
    const { session, link } = this;
    if (this.isUp(nowMs)) this.downMs = downMsOf(link.session_);
    const offset = session?.downlink.expected ?? 0;
    if (!wasUp || offset !== this.flow.offset) this.flow = { offset, atMs: nowMs };
    else if (session) this.flow.atMs = Math.max(this.flow.atMs, session.caughtUpMs);
    if (!this.isStalled(nowMs)) this.stallMs = STALL_MS + this.downMs;
  }

  private abandonAll(): Uint8Array[] {
    while (this.queue.take(0));
    return this.queue.abandonSent();
  }

  /** From when on the aircraft counts as gone, so that the ground may call and begin another session. */
  private leaveMs(): number {
    const { session, freshMs } = this;
    if (!session) return -Infinity;
    const { turnMs_, heardMs_ } = this.link.session_;
    const restarted = this.greetedMs > heardMs_ && session.radio.unanswered;
    const turnsMs = restarted ? CALL_AFTER_MS : this.downMs;
    const silenceMs = turnMs_ ? turnsMs : CALL_AFTER_MS + session.radio.statusSpacingMs;
    const patienceMs = this.field.hasTwin(freshMs, this.driver.now_()) ? TWIN_PATIENCE_MS : 0;
    return Math.min(heardMs_ + silenceMs, freshMs + STALE_SILENCES * silenceMs) + patienceMs;
  }

  private nextFrame(nowMs: number): string | number {
    const { session, greeter } = this;
    const leaveMs = this.leaveMs();
    const greetMs = Math.max(leaveMs, greeter.dueMs());
    const leaving = greeter.proposal && nowMs >= leaveMs;
    if (nowMs >= greetMs && (leaving || (session?.radio.modes.access.mayGreet(nowMs) ?? true))) {
      if (session?.radio.modes.fullDuplex === false) this.pace.answerMs = session.radio.path.delay.waitMs;
      const greeting = greeter.greet(nowMs);
      session?.radio.modes.access.yieldUntil(this.pace.answerByMs, nowMs);
      return greeting;
    }
    if (!session || leaving) return greetMs;
    session.clock.advance(this.driver.now_());
    // A message that has not started can still be withdrawn, or go to a restarted aircraft.
    const frame = session.radio.nextFrame(nowMs, this.isUp(nowMs));
    if (this.isUp(this.driver.now_())) this.downMs = downMsOf(this.link.session_);
    if (typeof frame !== "string") return nowMs < greetMs ? Math.min(frame, greetMs) : frame;
    if (frame.charCodeAt(0) > FrameType.Wdp) session.clock.noteSent(readUint(frame, 2, 4), nowMs);
    return frame;
  }

  private noteFrame(): void {
    const radio = this.session?.radio;
    radio?.path.takeRun(this.run.size, this.run.mended);
    radio?.modes.access.noteFrame?.(this.arrivals.start, this.driver.now_());
  }

  private takeControl(words: Uint16Array, size: number, stamp: number, lateMs: number): void {
    const { session, arrivals } = this;
    if (!session) return;
    const status = (session.proposal.answer.version === Wire.Version ? readStatus : readStatusV1)(
      words,
      size,
    );
    this.noteFrame();
    if ((words[Word.Head] & 0xff) === FrameType.Urgent)
      session.downlink.takeUrgent(words, size, this.driver.now_());
    if (!status) return;
    session.clock.takeEcho(status, stamp, lateMs);
    session.takeStatus(status, arrivals.start, this.run.size, lateMs);
  }

  private takeData(offset: number, bytes: string, frame: string): void {
    const nowMs = this.driver.now_();
    const sample = readSample(
      frame.charCodeAt(0) === FrameType.Marked ? frame.slice(Layout.MarkerBytes) : frame,
    );
    if (offset >= this.newest.offset) this.newest = { offset: offset + bytes.length, atMs: nowMs };
    this.noteFrame();
    if (sample) this.session?.radio.takeSample(sample, this.arrivals.start);
    this.session?.downlink.takeData(offset, bytes, nowMs, this.session.radio.frameMs);
  }

  private takeOther(frame: string): void {
    const nowMs = this.driver.now_();
    const mayLeave = nowMs >= this.leaveMs();
    const proposal =
      mayLeave && this.greeter.proposals.find(({ salt }) => this.holdsUnder(Domain.Downlink + salt, frame));
    if (proposal) {
      this.begin(proposal);
      this.link.onFrame_(frame);
      return;
    }
    const ownSalt = this.link.session_.sendSalt_;
    const heard =
      ownSalt && this.holdsUnder(ownSalt, frame) ? "echo" : this.greeter.hear(frame, nowMs, mayLeave);
    if (typeof heard === "object") {
      if (mayLeave) this.begin(heard);
      return;
    }
    if (heard === "noise") {
      this.link.session_.rejected_++;
      this.session?.radio.path.takeRun(frame.length + 1, undefined);
    } else if (heard !== "echo") this.session?.radio.modes.access.yieldUntil(nowMs, nowMs);
    if (heard === "one-way") this.greetedMs = nowMs;
    if (heard === "one-way" && mayLeave) this.makeWayForGreetings();
    this.options.onStray(heard);
  }

  /**
   * An aircraft that greets and says nothing else has restarted, and WDP may be overflowing the radio and wrecking
   * every call. The greeting may be a replay, so WDP is only thinned. A proposal stops it, and needs the whole line.
   */
  private makeWayForGreetings(): void {
    if (this.greeter.proposal) this.link.line_.setRate_(Infinity);
    else if (this.driver.now_() - this.link.session_.heardMs_ > this.downMs) this.session?.radio.halveRate();
  }

  /** Whether the frame is a control frame under this salt, or one of its first data frames. */
  private holdsUnder(salt: string, frame: string): boolean {
    const epoch = frame.charCodeAt(0) <= FrameType.Timed ? epochOf(v8Platform, 0) : "";
    return holds(this.options.check_, salt + epoch + frame);
  }

  private begin(proposal: Proposal): void {
    const { link, field, options } = this;
    const { answer, salt } = proposal;
    const nowMs = this.driver.now_();
    const liveStream = answer.liveStream || proposal.name;
    const mayBeAnother = liveStream !== field.own?.liveStream && field.hasTwin(this.freshMs, nowMs);
    const abandoned = mayBeAnother ? this.abandonAll() : this.queue.abandonSent();
    this.greeter.confirm(proposal);
    field.settle(answer.name, liveStream);
    // The answer is the first sample of the downlink's delay.
    link.start_(
      Domain.Uplink + salt,
      Domain.Downlink + salt,
      proposal.originMs,
      proposal.answeredMs - answer.stamp * Timing.Drift,
    );
    link.session_.heardMs_ = link.session_.controlMs_ = nowMs;
    link.session_.roundTripMs_ = proposal.roundTripMs;
    this.newest = { offset: 0, atMs: nowMs };
    this.streams.beginSession(liveStream);
    const budgetBytesPerMinute = options.budget_?.bytesPerMinute_ ?? 0;
    const port = { link, damage: this.damage, lineRate: options.baud_ / 10, budgetBytesPerMinute };
    this.session = new GroundSession(port, this, proposal, new GroundClock(link, options, proposal), nowMs);
    this.session.clock.advance(nowMs);
    if (abandoned.length > 0) options.onAbandoned(abandoned);
    options.onSession({
      liveStream,
      name: nameFromWire(answer.name),
      wireVersion: answer.version,
      broadcast: false,
      features: answer.features,
      backlogBytes: answer.backlogBytes,
    });
  }
}
