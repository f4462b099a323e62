/**
 * One radio as the ground runs it, across sessions: its link, its handshakes, and its part in the present session.
 *
 * - Each path has a handshake and a salt of its own, so a frame counts only on the path that it was made for.
 * - While it hears its aircraft it does not call.
 * - A spare that is paid for rests between checks, and is taken to work for as long as the last check passed.
 */

import { epochOf } from "../gdp/sequence.js";
import { Parity, protect } from "../kernels/reed-solomon.js";
import { holds } from "../link/check.js";
import { Word } from "../link/control.js";
import { correctingDeframer } from "../link/corrector.js";
import { downMsOf } from "../link/session.js";
import { readSample, readStatus } from "../link/status.js";
import { readStatusV1 } from "../link/status-v1.js";
import { splitTrain } from "../link/train.js";
import { Domain, FrameType, Layout, Timing, Wire, WireText } from "../link/wire.js";
import { Arrivals } from "../path/arrivals.js";
import { Damage } from "../path/damage.js";
import type { Driver, Platform } from "../platform.js";
import type { LinkProblem } from "../types.js";
import { readUint, v8Platform } from "../v8-platform.js";
import { CallPace } from "./call-pace.js";
import type { Field, Sighting } from "./field.js";
import { GroundClock } from "./ground-clock.js";
import { GroundGreeter, type Proposal } from "./ground-greeter.js";
import { GroundRadio } from "./ground-radio.js";
import type { GroundSession } from "./ground-session.js";
import { createLink, type Link, type LinkOptions } from "./link.js";
import { Health } from "./path-choice.js";

/** After this much silence the ground calls, in case the aircraft has restarted. */
export const CALL_AFTER_MS = 1200;
/** It waits this much longer when another aircraft of the same name, or as nameless, would answer. */
const TWIN_PATIENCE_MS = 8000;
/** Frames that bring nothing new may be resends, or a recording. They hold the aircraft for so many silences. */
const STALE_SILENCES = 3;
const REST_MS = 10_000;

export interface GroundPathOptions extends LinkOptions {
  paid: boolean;
  random(): number;
  /** Something arrived that is no frame of the session. Without a problem, it only concerns others. */
  onStray(problem: LinkProblem | undefined): void;
}

/** What a path needs of the ground, which alone knows of the other. */
export interface PathOwner {
  readonly field: Field;
  readonly session: GroundSession | undefined;
  readonly hasTwoPaths: boolean;
  /** From when on the aircraft counts as gone on every path, so that this one may begin another session. */
  leaveMs(path: GroundPath): number;
  /** Whether a greeting is only the session's own aircraft, heard by its other radio or before this one has joined. */
  isOurs(path: GroundPath, sighting: Sighting): boolean;
  /** Returns whether the other path is in use, and works. */
  choose(path: GroundPath, nowMs: number): boolean;
  /** A frame has arrived under the proposal. */
  confirm(path: GroundPath, proposal: Proposal): void;
}

export class GroundPath {
  readonly link: Link;
  readonly greeter: GroundGreeter;
  /** Set while it has a part in the session. */
  radio: GroundRadio | undefined;
  downMs: number = Timing.DownMs;
  private readonly pace: CallPace;
  private readonly arrivals: Arrivals;
  private readonly damage = new Damage();
  /** Of the run of bytes that is being handled: its size on the wire, and how many of them parity mended. */
  private run = { size: 0, mended: 0 };
  /** The end of the downlink's data, and when that last moved. */
  private newest = { offset: 0, atMs: -Infinity };
  /** When an aircraft that we would accept last greeted outside the session. */
  private greetedMs = -Infinity;
  /** When its rest ends, and up to when its silence is no sign of a fault. */
  private wakeMs = -Infinity;
  private excusedMs = -Infinity;

  constructor(
    private readonly driver: Driver,
    readonly options: GroundPathOptions,
    private readonly owner: PathOwner,
  ) {
    const byteMs = 10000 / options.baud_;
    this.pace = new CallPace(byteMs, options.random, options.budget_?.bytesPerMinute_);
    const pairing = {
      sessionName: () => (owner.session?.paired ? owner.session.name : 0),
      isOurs: (sighting: Sighting) => owner.isOurs(this, sighting),
    };
    this.greeter = new GroundGreeter(
      options.check_,
      owner.field,
      this.pace,
      options.random,
      owner.hasTwoPaths ? pairing : undefined,
    );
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
      expected_: () => owner.session?.downlink.expected ?? 0,
      onControl_: (words, size, stamp, lateMs) => this.takeControl(words, size, stamp, lateMs),
      onData_: (offset, bytes, frame) => this.takeData(offset, bytes, frame),
      onOther_: (frame) => this.takeOther(frame),
    });
    this.arrivals = new Arrivals(byteMs, (run) => {
      this.radio?.clock.advance(driver.now_());
      const { wdpMs_ } = this.link.session_;
      this.link.receive_(run);
      if (this.link.session_.wdpMs_ !== wdpMs_) this.noteFrame();
    });
  }

  /** When the aircraft last said something new. */
  get freshMs(): number {
    const { controlMs_, wdpMs_ } = this.link.session_;
    return this.radio ? Math.max(controlMs_, wdpMs_, this.newest.atMs) : -Infinity;
  }

  /** From when on its silence counts. */
  get silentSinceMs(): number {
    return Math.max(this.link.session_.heardMs_, this.excusedMs);
  }

  /** From when on the aircraft counts as gone from this path, so that the ground may call. */
  get leaveMs(): number {
    const { radio, freshMs } = this;
    if (!radio) return -Infinity;
    const { turnMs_, heardMs_ } = this.link.session_;
    const restarted = turnMs_ && this.greetedMs > heardMs_ && radio.unanswered;
    const silenceMs = restarted ? CALL_AFTER_MS : this.silenceMs(radio);
    const patienceMs = this.owner.field.hasTwin(freshMs, this.driver.now_()) ? TWIN_PATIENCE_MS : 0;
    const staleMs = Math.max(freshMs, this.excusedMs) + STALE_SILENCES * silenceMs;
    return Math.min(this.silentSinceMs + silenceMs, staleMs) + patienceMs;
  }

  isUp(nowMs: number): boolean {
    return nowMs - this.silentSinceMs < this.downMs;
  }

  health(nowMs: number): Health {
    const { radio } = this;
    if (!radio || nowMs - this.silentSinceMs > this.silenceMs(radio)) return Health.Silent;
    const unansweredMs = nowMs - Math.max(radio.answeredMs, this.excusedMs) - radio.clock.quickestMs;
    return radio.deaf || unansweredMs > 2 * this.downMs ? Health.Heard : Health.Works;
  }

  receive(bytes: string): void {
    const nowMs = this.driver.now_();
    this.pace.noteBytes(bytes, nowMs);
    this.radio?.modes.noteBytes(bytes, nowMs);
    this.arrivals.push(bytes, nowMs);
    this.fitDownMs();
    if (bytes.includes(WireText.Delimiter)) this.link.line_.wake_();
  }

  sendWdp(channel: number, payload: string): boolean {
    const { radio, link } = this;
    const nowMs = this.driver.now_();
    // The aircraft has left the session, and its frames would only hold up the handshake.
    if (!radio || (this.greeter.proposal && nowMs >= this.leaveMs)) return false;
    radio.sticks.note(nowMs);
    radio.clock.advance(nowMs);
    const { backdateMs } = radio.clock;
    if (backdateMs >= link.session_.maxAgeMs_) return false;
    const taken = link.session_.queueWdp_?.(channel, payload, nowMs - backdateMs) === true;
    link.line_.wake_();
    return taken;
  }

  /** Takes the part in a session that the proposal has opened. */
  start(proposal: Proposal): GroundRadio {
    const { link, options } = this;
    const { answer, salt } = proposal;
    const nowMs = this.driver.now_();
    this.greeter.confirm(proposal);
    // The answer is the first sample of the downlink's delay.
    link.start_(
      Domain.Uplink + salt,
      Domain.Downlink + salt,
      proposal.originMs,
      proposal.answeredMs - answer.stamp * Timing.Drift,
    );
    link.session_.heardMs_ = link.session_.controlMs_ = this.wakeMs = this.excusedMs = nowMs;
    link.session_.roundTripMs_ = proposal.roundTripMs;
    this.newest = { offset: 0, atMs: nowMs };
    const budgetBytesPerMinute = options.budget_?.bytesPerMinute_ ?? 0;
    const port = { link, damage: this.damage, lineRate: options.baud_ / 10, budgetBytesPerMinute };
    const rate = proposal.joins ? this.owner.session?.radio.clock.rate : 1;
    this.radio = new GroundRadio(port, proposal, new GroundClock(link, options, proposal, rate), nowMs);
    this.radio.clock.advance(nowMs);
    return this.radio;
  }

  stop(): void {
    this.greeter.confirm(undefined);
    this.radio = undefined;
    this.link.start_("", "", 0, 0);
    this.link.session_.heardMs_ = this.excusedMs = -Infinity;
    this.wakeMs = this.driver.now_();
  }

  /** The longest that an aircraft which is there leaves it silent. */
  private silenceMs(radio: GroundRadio): number {
    return this.link.session_.turnMs_ ? this.downMs : CALL_AFTER_MS + radio.statusSpacingMs;
  }

  /** A longer turn allows a longer silence, but only hearing the aircraft brings back a link that is down. */
  private fitDownMs(): void {
    if (this.isUp(this.driver.now_())) this.downMs = downMsOf(this.link.session_);
  }

  /** Begins and ends the rests of a path that is paid for. */
  private rests(mayRest: boolean, nowMs: number): boolean {
    const { radio, wakeMs } = this;
    if (nowMs < this.excusedMs + this.downMs) radio?.modes.noteSample(nowMs);
    const measuring = (radio?.modes.mode === "testing" || radio?.clock.curious) && this.isUp(nowMs);
    if (!mayRest || this.greeter.proposal || (measuring && nowMs >= wakeMs)) {
      this.wakeMs = nowMs;
      this.excusedMs = Math.min(this.excusedMs, nowMs);
    } else if (radio && radio.answeredMs >= wakeMs) this.wakeMs = this.excusedMs = nowMs + REST_MS;
    else if (nowMs > wakeMs + this.downMs) this.wakeMs = nowMs + REST_MS;
    return nowMs < this.wakeMs;
  }

  private nextFrame(nowMs: number): string | number {
    const { radio, greeter, owner } = this;
    const isSpare = owner.choose(this, this.driver.now_());
    if (this.options.paid && this.rests(isSpare, this.driver.now_())) return this.wakeMs;
    // Only an aircraft with two radios can answer a call on one path while it is heard on the other.
    const leaveMs = owner.session?.paired ? this.leaveMs : owner.leaveMs(this);
    const greetMs = Math.max(leaveMs, greeter.dueMs());
    const leaving = greeter.proposal && nowMs >= leaveMs;
    if (nowMs >= greetMs && (leaving || (radio?.modes.access.mayGreet(nowMs) ?? true))) {
      if (radio?.modes.fullDuplex === false) this.pace.answerMs = radio.path.delay.waitMs;
      const greeting = greeter.greet(nowMs);
      radio?.modes.access.yieldUntil(this.pace.answerByMs, nowMs);
      return greeting;
    }
    if (!radio || leaving) return greetMs;
    radio.clock.advance(this.driver.now_());
    // A message that has not started can still be withdrawn, or go to a restarted aircraft.
    const frame = radio.nextFrame(nowMs, this.isUp(nowMs));
    this.fitDownMs();
    if (typeof frame !== "string") return nowMs < greetMs ? Math.min(frame, greetMs) : frame;
    if (frame.charCodeAt(0) > FrameType.Wdp) radio.clock.noteSent(readUint(frame, 2, 4), nowMs);
    return frame;
  }

  private noteFrame(): void {
    this.radio?.path.takeRun(this.run.size, this.run.mended);
    this.radio?.modes.access.noteFrame?.(this.arrivals.start, this.driver.now_());
  }

  private takeControl(words: Uint16Array, size: number, stamp: number, lateMs: number): void {
    const { radio } = this;
    const { session } = this.owner;
    if (!radio || !session) return;
    const status = (radio.aircraft.version === Wire.Version ? readStatus : readStatusV1)(words, size);
    this.noteFrame();
    if ((words[Word.Head] & 0xff) === FrameType.Urgent)
      session.downlink.takeUrgent(words, size, this.driver.now_());
    if (!status) return;
    radio.clock.takeEcho(status, stamp, lateMs);
    if (radio.tellsOfCargo(status)) session.takeStatus(status, lateMs);
    radio.takeStatus(status, this.arrivals.start, this.run.size, this.driver.now_());
  }

  private takeData(offset: number, bytes: string, frame: string): void {
    const nowMs = this.driver.now_();
    const sample = readSample(
      frame.charCodeAt(0) === FrameType.Marked ? frame.slice(Layout.MarkerBytes) : frame,
    );
    if (offset >= this.newest.offset) this.newest = { offset: offset + bytes.length, atMs: nowMs };
    this.noteFrame();
    if (!this.radio) return;
    if (sample) this.radio.takeSample(sample, this.arrivals.start);
    this.owner.session?.downlink.takeData(offset, bytes, nowMs, this.radio.frameMs);
  }

  private takeOther(frame: string): void {
    const { owner, greeter } = this;
    const nowMs = this.driver.now_();
    const mayLeave = nowMs >= owner.leaveMs(this);
    const mayTake = ({ joins }: Proposal): boolean => mayLeave || !!joins;
    const proposal = greeter.proposals.find(
      (each) => mayTake(each) && this.holdsUnder(Domain.Downlink + each.salt, frame),
    );
    if (proposal) {
      owner.confirm(this, proposal);
      this.link.onFrame_(frame);
      return;
    }
    const ownSalt = this.link.session_.sendSalt_;
    const heard = ownSalt && this.holdsUnder(ownSalt, frame) ? "echo" : greeter.hear(frame, nowMs, mayLeave);
    if (typeof heard === "object") {
      if (mayTake(heard)) owner.confirm(this, heard);
      return;
    }
    const pieces = heard === "noise" ? splitTrain(frame, this.options.check_.size_) : [];
    if (pieces.length > 1) {
      for (const piece of pieces) {
        this.run = { size: piece.length + 1, mended: 0 };
        this.link.onFrame_(piece);
      }
      return;
    }
    if (heard === "noise") {
      this.link.session_.rejected_++;
      this.radio?.path.takeRun(frame.length + 1, undefined);
    } else if (heard !== "echo") this.radio?.modes.access.yieldUntil(nowMs, nowMs);
    if (heard === "one-way") this.greetedMs = nowMs;
    if (heard === "one-way" && (mayLeave || greeter.proposal?.joins)) this.makeWayForGreetings();
    this.options.onStray(heard);
  }

  /**
   * An aircraft that greets and says nothing else has restarted, and WDP may be overflowing the radio and wrecking
   * every call. The greeting may be a replay, so WDP is only thinned. A proposal stops it, and needs the whole line.
   */
  private makeWayForGreetings(): void {
    if (this.greeter.proposal) this.link.line_.setRate_(Infinity);
    else if (!this.isUp(this.driver.now_())) this.radio?.halveRate();
  }

  /** Whether the frame is a control frame under this salt, or one of a session's first data frames. */
  private holdsUnder(salt: string, frame: string): boolean {
    const epoch = frame.charCodeAt(0) <= FrameType.Timed ? epochOf(v8Platform, 0) : "";
    return holds(this.options.check_, salt + epoch + frame);
  }
}
