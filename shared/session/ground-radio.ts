/**
 * One radio of a session, as the ground runs it: its line, what is known of its path, and who speaks when on it.
 * The session's data and identity are not here, since another radio may carry them too.
 */

import type { Medium, Terms } from "../access/access.js";
import { DutyPlan } from "../access/duty-plan.js";
import { type Mode, Modes, QUICK_HANDSHAKE_MS } from "../access/modes.js";
import { Downlink } from "../gdp/downlink.js";
import type { Range } from "../gdp/ranges.js";
import { Streams } from "../gdp/streams.js";
import { Uplink } from "../gdp/uplink.js";
import { UplinkQueue } from "../gdp/uplink-queue.js";
import { parityBytesOf } from "../kernels/reed-solomon.js";
import { Train } from "../link/control.js";
import { downMsOf, type Session } from "../link/session.js";
import { isLong, type Sample, type Status } from "../link/status.js";
import type { Transmitter } from "../link/transmitter.js";
import { Feature, FrameType, Layout, Limit, Sequence, Unit } from "../link/wire.js";
import type { FrameStart } from "../path/arrivals.js";
import type { Damage } from "../path/damage.js";
import type { RadioFindings } from "../path/findings.js";
import type { SentReport } from "../path/loss.js";
import { PeriodMeter } from "../path/meters.js";
import { Path } from "../path/path.js";
import { LEAST_PACE } from "../path/rate.js";
import { type LinkTiming, timingOf } from "../path/timing.js";
import type { Answer } from "./dialect.js";
import type { GroundClock } from "./ground-clock.js";
import type { Proposal } from "./ground-greeter.js";
import type { Link } from "./link.js";

/** The gap between sticks is said anew only once it has changed by this factor, so that its warning does not flicker. */
const STICK_GAP_STEP = 1.4;
const MOST_RANGES = 24;
/** The first statuses after an outage say that no report arrives, until one has. After this long it is a fault. */
const UNHEARD_MS = 900;

/** What of a radio outlives its sessions. */
export interface RadioPort {
  link: Link;
  damage: Damage;
  /** Of its UART, in bytes a second. */
  lineRate: number;
  /** Its duty-cycle budget, or 0. */
  budgetBytesPerMinute: number;
}

/** What a session gives the radio in use to carry. */
export interface Cargo {
  downlink: Downlink;
  uplink: Uplink;
}

/** A spare's, in which nothing ever waits. */
function emptyCargo(session: Session): Cargo {
  const ignore = (): void => undefined;
  const downlink = new Downlink(new Streams({ onGdp: ignore, onLoss: ignore }, false, []), Sequence.Window);
  downlink.busy = false;
  return { downlink, uplink: new Uplink(session, new UplinkQueue(0), 0, 0, ignore) };
}

/** The aircraft lets a resent frame grow by a quarter rather than leave a sliver, which would leave no room for parity. */
function withTailApart({ start, end }: Range, frameBytes: number): Range[] {
  const tailAt = end - ((end - start) % frameBytes);
  const grows = tailAt > start && tailAt < end && end - tailAt <= frameBytes / 4;
  return grows
    ? [
        { start, end: tailAt },
        { start: tailAt, end },
      ]
    : [{ start, end }];
}

export class GroundRadio implements Medium {
  readonly path: Path;
  readonly modes: Modes;
  readonly line: Transmitter;
  readonly session: Session;
  readonly aircraft: Answer;
  readonly clock: GroundClock;
  downlink: Downlink;
  uplink: Uplink;
  readonly sticks = new PeriodMeter();
  readonly told: { rate: number; frameBytes: number };
  private readonly link: Link;
  private readonly empty: Cargo;
  private stickGapMs = 0;
  /** The word that ends each report in a session of two paths. */
  private role: number | undefined;
  /** A status tells of the cargo once it answers a report that came after so many frames. */
  private cargoFrames = Infinity;
  /** The last status, and since when statuses have said that no report arrives. */
  private last = { deaf: false, atMs: -Infinity, deafSinceMs: 0 };

  constructor(
    port: RadioPort,
    private readonly proposal: Proposal,
    clock: GroundClock,
    nowMs: number,
  ) {
    const { link, lineRate, budgetBytesPerMinute } = port;
    const { answer, roundTripMs } = proposal;
    this.link = link;
    this.line = link.line_;
    this.session = link.session_;
    this.aircraft = answer;
    this.clock = clock;
    this.empty = emptyCargo(this.session);
    this.downlink = this.empty.downlink;
    this.uplink = this.empty.uplink;
    this.told = { rate: answer.lineBytesPerSecond, frameBytes: Sequence.FirstFrameBytes };
    this.path = new Path({
      downRate: answer.lineBytesPerSecond,
      upRate: Math.min(lineRate, answer.intakeBytesPerSecond || Infinity),
      handshakeMs: roundTripMs,
      damage: port.damage,
    });
    // The first samples come behind the first turn's data, which may be queued already.
    if (answer.version > 1) this.path.down.leastMs = roundTripMs;
    const budgeted = budgetBytesPerMinute > 0 || answer.budgetBytesPerMinute > 0;
    const duty = budgeted ? new DutyPlan(budgetBytesPerMinute, answer.budgetBytesPerMinute) : undefined;
    // Every other answer is held back, so the open's round trip may be the truer one.
    const quick = Math.min(roundTripMs, nowMs - proposal.openedMs) <= QUICK_HANDSHAKE_MS;
    const mode: Mode = answer.version === 1 ? "unpolled" : duty ? "scheduled" : quick ? "assumed" : "testing";
    this.modes = new Modes(this, mode, duty, nowMs);
  }

  get overheadBytes(): number {
    const { strength, trains } = this.path.damage;
    return (
      this.bareOverheadBytes * (trains ? this.told.frameBytes / Train.FrameBytes : 1) +
      parityBytesOf(strength)
    );
  }

  get paired(): boolean {
    return this.role !== undefined;
  }

  /** Several polls in a row have brought no answer. */
  get unanswered(): boolean {
    return (this.modes.turns?.listener.failures ?? 0) > 1;
  }

  /** The aircraft's last status said that it gets no reports. */
  get deaf(): boolean {
    return this.last.deaf;
  }

  /** It keeps saying so. */
  get unheard(): boolean {
    return this.last.atMs - this.last.deafSinceMs > UNHEARD_MS;
  }

  /** When the newest frame left that the aircraft is known to have heard. */
  get answeredMs(): number {
    return Math.max(this.path.loss.passedMs, this.proposal.openedMs);
  }

  /** What its downlink carries, to choose a path by. A test is no measure of that, and a spare's loss is stale. */
  get bytesPerSecond(): number {
    const { modes, path } = this;
    if (this.downlink === this.empty.downlink) return modes.access.service().downRate;
    const rate = modes.mode === "testing" ? path.down.lineRate : modes.access.service().downRate;
    return rate * (1 - (path.loss.down.value ?? 0));
  }

  /** What a slow line may add to the time between two statuses. */
  get statusSpacingMs(): number {
    return 2 * this.frameMs + 280_000 / this.told.rate;
  }

  /** The time that one of the aircraft's frames takes. */
  get frameMs(): number {
    return Math.max(
      (1000 * (this.told.frameBytes + this.overheadBytes)) / this.told.rate,
      this.aircraft.frameGapMs,
    );
  }

  /** What is known of the radio, once it has been measured and tested. */
  findings(): RadioFindings | undefined {
    const { fullDuplex, access, mode, interrupted } = this.modes;
    if (fullDuplex === undefined) return undefined;
    const { downRate, commandMs } = (fullDuplex && interrupted) || access.service();
    const bytesPerSecond = downRate * this.dataShare;
    if (fullDuplex) return { fullDuplex, takesTurns: true, bytesPerSecond, commandMs, stickGapMs: 0 };
    const dutyCycled = mode === "scheduled";
    return {
      fullDuplex,
      takesTurns: false,
      dutyCycled,
      bytesPerSecond,
      commandMs,
      stickGapMs: this.stickGapMs,
    };
  }

  timing(): LinkTiming {
    const { downRate, upRate, commandMs } = this.modes.access.service();
    return timingOf({
      downBytesPerSecond: Math.max(1, downRate * this.dataShare),
      upBytesPerSecond: Math.max(1, upRate * this.dataShare),
      latencyMs: Math.max(commandMs, this.session.turnMs_ || this.path.delay.timeoutMs / 2 + this.frameMs),
      loss: Math.max(this.path.loss.down.value ?? 0, this.path.loss.up.value ?? 0),
    });
  }

  /** Gives it the session's cargo, or none. The aircraft knows of a `first` one from the handshake. */
  assign(cargo: Cargo | undefined, role: number | undefined, first = false): void {
    ({ downlink: this.downlink, uplink: this.uplink } = cargo ?? this.empty);
    this.role = role;
    this.cargoFrames = first ? -Infinity : cargo ? this.session.sealed_ : Infinity;
    this.line.wake_();
    if (!cargo || first) return;
    // An idle spare sends too few frames to outweigh those of its last outage.
    this.path.loss.down.clear();
    if (this.modes.turns) this.modes.turns.listener.more = true;
  }

  /** Whether the status's offsets are the cargo's. Before it has heard its role, a path's are empty or old. */
  tellsOfCargo(status: Status): boolean {
    if (this.cargoFrames === -Infinity) return true;
    const frames = this.path.loss.reportOf(status)?.frames ?? -Infinity;
    if (frames > this.cargoFrames && !status.deaf) this.cargoFrames = -Infinity;
    return this.cargoFrames === -Infinity;
  }

  /** The next frame, or when to ask again. */
  nextFrame(nowMs: number, mayStartMessages: boolean): string | number {
    this.modes.watch(nowMs);
    return this.modes.access.nextFrame(nowMs, mayStartMessages);
  }

  takeSample(sample: Sample, start: FrameStart): void {
    if (this.modes.turns) return;
    this.modes.noteSample(start.atMs);
    this.path.takeDownlinkSample(
      sample,
      start,
      start.atMs - this.session.originMs_,
      1200 + this.statusSpacingMs,
    );
  }

  /** `size` is the status's own, on the wire. */
  takeStatus(status: Status, start: FrameStart, size: number, nowMs: number): void {
    const { path, session, modes, last } = this;
    const stillDeaf = status.deaf && last.deaf && nowMs - last.atMs < downMsOf(session);
    this.last = { deaf: status.deaf, atMs: nowMs, deafSinceMs: stillDeaf ? last.deafSinceMs : nowMs };
    if (isLong(status) && !status.deaf) this.takeSample(status, start);
    const stretch = path.takeStatus(status, start, session.accepted_, 2.5 * downMsOf(session));
    if (this.tellsOfCargo(status)) this.uplink.takeStatus(status, nowMs, path.loss.passedMs);
    modes.takeStatus({ status, start, size, stretch, report: path.loss.reportOf(status) }, nowMs);
    const { stickGapMs } = modes.access.service();
    const changed =
      stickGapMs > STICK_GAP_STEP * this.stickGapMs || stickGapMs < this.stickGapMs / STICK_GAP_STEP;
    if (changed && modes.turns?.plan.measured) this.stickGapMs = stickGapMs;
  }

  /** Thins WDP until the next status, for an aircraft that has restarted and may be drowned by it. */
  halveRate(): void {
    const { up } = this.path;
    if (this.modes.turns) return;
    up.pace = Math.max(up.pace / 2, Math.min(up.pace, Math.max(LEAST_PACE, up.lineRate / 16)));
    this.line.setRate_(up.pace);
  }

  frameBytes(direction: "up" | "down", rate: number, mostBytes: number): number {
    const { aircraft, path } = this;
    const down = direction === "down";
    const limitBytes = down
      ? Math.min(aircraft.maxFrameBytes, aircraft.backlogBytes / 4)
      : Limit.MaxUplinkFrameBytes;
    return (down ? path.damage : path.uplinkDamage).choose({
      overheadBytes: this.bareOverheadBytes,
      leastBytes: (aircraft.frameGapMs * rate) / 1000,
      mostBytes: Math.min(mostBytes, limitBytes),
      parity: down && aircraft.makesParity,
      trains: down && (aircraft.features & Feature.Trains) !== 0,
    });
  }

  seal(terms: Terms, nowMs: number): { frame: string; report: SentReport } {
    const { line, aircraft, path } = this;
    const { offset, messages } = this.downlink.release();
    const resend = path.damage.strength
      ? terms.resend.flatMap((range) => withTailApart(range, terms.frameBytes))
      : terms.resend;
    const tail = (this.downlink.urgent?.receipt() ?? []).concat(this.role ?? []);
    // The aircraft reads only a report's head, which must reach to these last words.
    const ranges = tail.length > 0 ? resend.slice(0, MOST_RANGES) : resend;
    const size = path.damage.trains
      ? Number(terms.frameBytes === Train.LongBytes)
      : terms.frameBytes / Unit.FrameBytes;
    const frame = this.link.control_(terms.type, size, nowMs, [
      offset,
      messages,
      terms.type === FrameType.Poll ? terms.allowance : Math.max(0, terms.allowance - offset),
      // The aircraft paces by its own clock.
      Math.min(0xffff, Math.ceil(terms.rate / this.clock.rate / Unit.RateBytesPerSecond)),
      ...(aircraft.version > 1 ? [terms.mode] : []),
      ...ranges.flatMap(({ start, end }) => [start - offset, end - start]),
      ...tail,
    ]);
    const stamp = frame.charCodeAt(2) + frame.charCodeAt(3) * 256;
    const report = {
      stamp,
      sentMs: nowMs,
      frames: this.session.sealed_,
      bytes: line.bytesSent_(),
      released: offset,
    };
    path.loss.noteReport(report);
    this.told.frameBytes = terms.frameBytes;
    if (aircraft.corrects) line.parity_ = path.damage.returnStrength;
    return { frame, report };
  }

  private get bareOverheadBytes(): number {
    return Layout.OffsetBytes + this.session.check_.size_ + 1;
  }

  /** The share of the bytes on the wire that is data which arrives. */
  private get dataShare(): number {
    const { frameBytes } = this.told;
    return (frameBytes / (frameBytes + this.overheadBytes)) * (1 - (this.path.loss.down.value ?? 0));
  }
}
