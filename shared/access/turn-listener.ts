/** The listening half of polled turns: it tells when each of the aircraft's is over, and measures the path by it. */

import { Turn } from "../link/control.js";
import type { FrameStart } from "../path/arrivals.js";
import { type SentReport, since } from "../path/loss.js";
import { TELLING_BYTES } from "../path/path.js";
import type { HeardStatus, Medium } from "./access.js";
import { type Guard, SAFE_STEPS } from "./guard.js";
import { HeardTurn } from "./turn.js";
import { END_BYTES, PACED_FRAME_BYTES, type TurnPlan } from "./turn-plan.js";

export interface TurnOver {
  turn: HeardTurn;
  /** The status that ended it, or that showed the aircraft to be in full duplex. */
  heard: HeardStatus | undefined;
  downBytes: number;
  nowMs: number;
}

export class TurnListener {
  /** The turn that is being waited out. */
  turn: HeardTurn | undefined;
  /** Turns in a row that had to be given up. */
  failures = 0;
  /** The aircraft's last turn ended because its grant was used up. */
  more = false;
  /** What the aircraft had written by the end of its last turn, if that was heard. */
  private writtenBytes: number | undefined;
  /** The last poll to be answered, if that took far too long. */
  private slowPoll: SentReport | undefined;

  /** `inStep`: the aircraft is known to be polled, and not in full duplex. */
  constructor(
    private readonly medium: Medium,
    private readonly plan: TurnPlan,
    private readonly guard: Guard,
    public inStep: boolean,
    nowMs: number,
    private readonly onOver: (over: TurnOver) => void,
  ) {
    if (inStep) this.turn = new HeardTurn(plan, Turn.FirstMostBytes, undefined, nowMs);
  }

  /** When the turn is to be given up. */
  get deadlineMs(): number {
    const { turn, medium } = this;
    if (!turn) return -Infinity;
    // Probes may have wrecked any part of a turn, so its silences say nothing.
    const wreckedMs = medium.path.disturbed && turn.heardBytes ? turn.replyMs + turn.lengthMs : -Infinity;
    return Math.max(wreckedMs, turn.deadlineMs(medium.told.frameBytes + medium.overheadBytes));
  }

  noteFrame(start: FrameStart, groundResting: boolean, nowMs: number): void {
    // The aircraft has taken a turn unasked.
    if (groundResting && this.inStep)
      this.turn ??= new HeardTurn(this.plan, Turn.UnaskedBytes, undefined, nowMs);
    this.turn?.noteFrame(start, nowMs);
  }

  takeStatus(heard: HeardStatus, nowMs: number): void {
    const { status, report } = heard;
    const { turn } = this;
    if (status.end && !status.deaf && report)
      this.takeTrip(nowMs - report.sentMs - status.heldMs / this.medium.clock.rate, report, nowMs);
    if (!turn) return;
    const answers = !turn.grant || (report !== undefined && report.frames >= turn.grant.report.frames);
    if (answers && status.end) this.takeEnd(turn, heard, nowMs);
    else if (!answers || !turn.grant) this.takeStray(turn, heard, nowMs);
  }

  giveUp(turn: HeardTurn, nowMs: number): void {
    const onlyEndLost = this.inStep && turn.firstFrame && turn.heardBytes > 2 * END_BYTES;
    if (!onlyEndLost) this.medium.uplink.giveUp();
    // Turns that keep losing their ends may be overflowing the radio, and then only what arrived can be trusted.
    else if (this.writtenBytes === undefined) this.measure(turn, turn.heardBytes, nowMs);
    this.fail(turn, undefined, nowMs);
  }

  /** A poll and the end of its answer took this long on their ways. Far from what was expected, the radio has changed. */
  private takeTrip(tripMs: number, report: SentReport, nowMs: number): void {
    const { path } = this.medium;
    path.delay.takeRoundTrip(tripMs);
    const slow = tripMs > this.plan.replyTimeoutMs(0) + this.plan.airMs(PACED_FRAME_BYTES);
    // One slow trip may be of a poll that lost its delimiter, and was taken only when another came.
    const late = slow && this.failures > 1 && (this.slowPoll ?? report) !== report;
    this.slowPoll = slow ? report : undefined;
    // No radio's full packet takes this many times as long as a lone status. A wait that is only a trip's gives way sooner.
    if (!late && path.delay.waitMs <= (path.delay.waitMeasured ? 8 : 3) * tripMs + 160) return;
    path.restart(Math.max(tripMs, 40), nowMs);
    this.guard.set(Math.min(this.guard.steps, SAFE_STEPS));
  }

  private takeEnd(turn: HeardTurn, heard: HeardStatus, nowMs: number): void {
    const { status, start, size } = heard;
    const { grant } = turn;
    const arrivedBytes = start.bytesBefore - (turn.firstFrame ?? start).bytesBefore;
    const guessBytes = status.more && grant ? turn.grantBytes : arrivedBytes;
    const sentBytes =
      size + (this.writtenBytes === undefined ? guessBytes : since(this.writtenBytes, status.bytesSent));
    // The status says how long the aircraft took over its turn. Far more than its pace required is its own lateness.
    const dueMs = this.guard.ms + (1000 * sentBytes) / this.medium.told.rate;
    const lateMs = status.heldMs > 1.5 * dueMs + 300 ? status.heldMs - dueMs : 0;
    this.measure(turn, Math.min(sentBytes, 2 * turn.heardBytes), nowMs, lateMs);
    if (grant) this.medium.uplink.giveUp();
    this.more = status.more;
    this.inStep = true;
    if (grant) this.failures = 0;
    this.writtenBytes = status.bytesSent + size;
    this.turn = undefined;
    this.onOver({ turn, heard, downBytes: sentBytes, nowMs });
  }

  /** A status that does not answer the poll: the aircraft is late, or has missed it and speaks unasked or in full duplex. */
  private takeStray(turn: HeardTurn, heard: HeardStatus, nowMs: number): void {
    const { status, report } = heard;
    const madeMs = status.end && report ? report.sentMs + status.heldMs / this.medium.clock.rate : nowMs;
    if (madeMs < turn.replyMs) return;
    this.medium.uplink.giveUp();
    if (!status.end) this.inStep = false;
    this.fail(turn, status.end ? undefined : heard, nowMs);
  }

  private fail(turn: HeardTurn, heard: HeardStatus | undefined, nowMs: number): void {
    this.failures++;
    this.turn = this.writtenBytes = undefined;
    this.onOver({ turn, heard, downBytes: turn.heardBytes, nowMs });
  }

  private measure(turn: HeardTurn, bytes: number, nowMs: number, lateMs = 0): void {
    const { path, clock } = this.medium;
    const { grant, firstFrame } = turn;
    if (path.disturbed || !firstFrame || !this.inStep || (!grant && path.provenBytes)) return;
    const fromMs = grant
      ? grant.leftMs + this.plan.uplinkMs(grant.queuedBytes)
      : firstFrame.atMs - path.delay.waitMs;
    // A turn that did not begin well has lost its first packet, or comes behind junk.
    const sampleMs =
      (turn.beganWell ? turn.firstByteMs : path.delay.waitMeasured ? -Infinity : firstFrame.atMs) - fromMs;
    // A frame that comes too soon is left over from an earlier turn, which is likely after one that failed.
    const soonestMs =
      this.failures > 0 && path.delay.waitMeasured
        ? path.delay.waitMs
        : (clock.quickestMs - this.plan.lineMs(2 * END_BYTES)) / 2;
    const waitMs = grant && grant.queuedBytes < TELLING_BYTES && sampleMs > soonestMs ? sampleMs : undefined;
    path.takeTurn(
      {
        waitMs,
        firstMs: turn.firstByteMs - fromMs,
        endMs: turn.lastByteMs - fromMs - lateMs,
        longestSilenceMs: lateMs ? 0 : turn.longestSilenceMs,
        bytes,
      },
      nowMs,
    );
  }
}
