/**
 * Decides whether the radio hears while it sends, by a sequential likelihood test (Wald, 1945).
 *
 * - The evidence is the fate of uplink frames that cross the aircraft's sending. A deaf radio loses a good share
 *   of them beyond what it loses anyway, loses them whole, and loses something of the downlink with each.
 * - Frames that noise wrecks were heard, and so count for the radio.
 * - The test never ends: a wrong verdict either way is put right by later frames.
 */

import type { BriefStatus } from "../link/status.js";
import type { FrameStart } from "./arrivals.js";
import type { SentReport } from "./uplink-rate.js";

/** The score is the log of the odds that the radio hears. These are where it frees, silences and gives up. */
const FREE_SCORE = 3;
/** Each time that free speech has been ended by the evidence, freeing takes so much more. */
const DISTRUST = 3;
const MOST_DEMOTIONS = 2;
const POLL_SCORE = -2;
const DEAF_SCORE = -6;
const SURE_SCORE = 10;
const MOST_SCORE = 40;
/** The most that one stretch between statuses counts, since it may have been a fade. */
const MOST_STEP = 4;
/** And one in which nothing at all came for this long, which a fade explains better. */
const FADE = { ms: 800, mostStep: 1.5 };
const DEAF_LOSS = 0.5;
/** Air that is faster than the UART is free between packets, even under a full line. */
export const FAST_AIR_DUTY = 0.6;
/** The loss of frames that cross nothing is taken to be at least this, and at first as the prior has it. */
const LEAST_LOSS = 0.04;
const PRIOR = { frames: 4, lost: 0.4 };
const QUIET_MEMORY_FRAMES = 40;
/** Nor is it less than this times the share of the downlink that vanishes, to which collisions add little. */
const DOWNLINK_LOSS = { factor: 1.3, most: 0.35, memoryBytes: 12_000 };
/**
 * A light load that loses this much in both directions looks the same on a deaf radio as on a lossy one, unless it
 * loses more than collisions could explain.
 */
const AMBIGUOUS = {
  loss: 0.06,
  lossPerDuty: 3,
  mostDuty: 0.6 * FAST_AIR_DUTY,
  leastFrames: 60,
  memoryFrames: 200,
};
/** If so many frames in turns then lose nothing, the losses were collisions. */
const CHECK_FRAMES = 30;
/** A radio that was found deaf is tried again after this many turns and seconds, and far later the surer that was. */
const FIRST_REST_TURNS = 12;
const MOST_REST_TURNS = 2000;

/** A delimiter may be counted on either side of a status. */
const SLACK_BYTES = 2;
/** If no turn is heard, fewer lost frames than this mean a lost poll, and probes that crossed nothing. */
const LEAST_COLLISIONS = 3;

/** The two ends' running counts, as one status ties them together. */
export interface Tally {
  /** The newest report that had arrived. */
  report: SentReport;
  status: BriefStatus;
  start: FrameStart;
}

/** Probes that were sent across one turn. */
export interface Probing {
  count: number;
  /** The share of the turn for which the aircraft's radio is taken to send. */
  duty: number;
  /** When the last left, or Infinity until it has. */
  lastMs: number;
  /** Whether a fair part of the turn arrived. */
  turnHeard: boolean;
}

/** The uplink frames between two tallies. */
interface Stretch {
  frames: number;
  /** Those of them of which nothing arrived. */
  vanished: number;
  writtenBytes: number;
  /** Those of them that vanished. */
  missingBytes: number;
}

const NOTHING_SENT = { frames: 0, vanished: 0, writtenBytes: 0, missingBytes: 0, crossed: 0 };

function stretchOf(from: Tally, to: Tally): Stretch {
  const frames = to.report.frames - from.report.frames;
  const lost = frames - ((to.status.reportAccepted - from.status.reportAccepted) & 0xffff);
  const rejectedBytes = (to.status.rejectedBytes - from.status.rejectedBytes) & 0xffff;
  const wrecked = (rejectedBytes * frames) / Math.max(1, to.report.bytes - from.report.bytes);
  const writtenBytes = (to.status.bytesSent - from.status.bytesSent) & 0xffff;
  return {
    frames,
    vanished: Math.max(0, lost - wrecked),
    writtenBytes,
    missingBytes: Math.max(0, writtenBytes - SLACK_BYTES - (to.start.bytesBefore - from.start.bytesBefore)),
  };
}

export class DuplexTest {
  /** Undefined until there is a verdict. */
  hears: boolean | undefined;
  private score = 0;
  private last: Tally | undefined;
  private probing: Probing | undefined;
  private quietFrames = PRIOR.frames;
  private quietLost = PRIOR.lost;
  private downlink = { writtenBytes: 0, missingBytes: 0 };
  /** What has lately been sent while both spoke freely, fades aside. `crossed` weighs its frames by their duty. */
  private free = NOTHING_SENT;
  /** How many more frames must pass unharmed in turns before the verdict is withdrawn. */
  checkFrames = 0;
  /** Probes have shown that the radio hears, and nothing has spoken against that. */
  private proven = false;
  private restTurns = 0;
  private deafVerdicts = 0;
  private demotions = 0;
  /** Probes that showed nothing, in a row. Each doubles the rest before the next. */
  private vainTries = 0;
  /** When bytes last came, and when the last long silence began. */
  private heardMs = Infinity;
  private fadeMs = -Infinity;

  /** If `presumed`, both ends may speak freely until the evidence turns against that. */
  constructor(public presumed: boolean) {}

  /** Whether the next turn should be crossed by probes. */
  get wanted(): boolean {
    return (
      !this.hears && this.restTurns <= 0 && !this.checkFrames && !this.probing && this.last !== undefined
    );
  }

  /** Whether probes have been sent whose fate is not yet known. */
  get pending(): boolean {
    return this.probing !== undefined;
  }

  get sure(): boolean {
    return this.score >= SURE_SCORE;
  }

  /** Whether only turns could tell what the losses are due to. */
  get ambiguous(): boolean {
    const { frames, vanished, writtenBytes, missingBytes, crossed } = this.free;
    const isLossy = vanished > AMBIGUOUS.loss * frames && missingBytes > AMBIGUOUS.loss * writtenBytes;
    const mayCollide = vanished < AMBIGUOUS.lossPerDuty * crossed && crossed < AMBIGUOUS.mostDuty * frames;
    return this.hears === true && !this.proven && frames > AMBIGUOUS.leastFrames && isLossy && mayCollide;
  }

  /** The ends begin to take turns, so what was lost until now is not the radio's usual loss. */
  restart(): void {
    if (!this.presumed && this.score <= POLL_SCORE)
      this.demotions = Math.min(MOST_DEMOTIONS, this.demotions + 1);
    this.presumed = false;
    this.last = this.probing = undefined;
    this.free = NOTHING_SENT;
    this.downlink = { writtenBytes: 0, missingBytes: 0 };
  }

  /** Call as turns begin, to see whether they end the losses. */
  check(): void {
    this.checkFrames = CHECK_FRAMES;
  }

  /** Withdraws the verdict, and what it rested on. */
  doubt(): void {
    this.hears = undefined;
    this.score = 0;
    this.quietFrames = PRIOR.frames;
    this.quietLost = PRIOR.lost;
  }

  noteBytes(nowMs: number): void {
    if (nowMs - this.heardMs > FADE.ms) this.fadeMs = this.heardMs;
    this.heardMs = nowMs;
  }

  /** The caller keeps `probing` up to date. */
  begin(probing: Probing): void {
    this.probing = probing;
  }

  /** While the ends take turns, only probes cross. They are judged together, once their fate is known. */
  takePolled(tally: Tally): void {
    const { probing } = this;
    if (probing && tally.report.sentMs < probing.lastMs) return;
    // The aircraft may still be speaking freely, and what polls lose meanwhile is not the radio's usual loss.
    if (!this.last && !tally.status.end) return;
    const spanMs = tally.start.atMs - (this.last?.start.atMs ?? 0);
    const stretch = this.advance(tally);
    this.probing = undefined;
    if (!stretch) return;
    if (!probing) {
      this.takeDownlink(stretch);
      this.takeQuiet(stretch, spanMs);
      if (this.checkFrames) this.takeChecked(stretch);
    } else if (
      stretch.vanished < probing.count + LEAST_COLLISIONS &&
      (probing.turnHeard || stretch.vanished >= LEAST_COLLISIONS)
    ) {
      const vanished = Math.min(probing.count, stretch.vanished);
      this.weigh({ ...stretch, frames: probing.count, vanished }, probing.duty, Infinity);
      this.proven = this.hears === true && this.demotions === 0;
      this.vainTries = 0;
    } else this.restTurns = Math.min(MOST_REST_TURNS, 2 ** this.vainTries++ - 1);
  }

  /** While both speak freely, a frame crosses as often as the aircraft, which may write at `rate`, is writing. */
  takeFree(tally: Tally, rate: number): void {
    const faded = this.fadeMs > (this.last?.start.atMs ?? 0);
    const spanMs = tally.start.atMs - (this.last?.start.atMs ?? 0);
    const stretch = this.advance(tally);
    if (!stretch || spanMs <= 0) return;
    const duty = FAST_AIR_DUTY * Math.min(1, (1000 * stretch.writtenBytes) / spanMs / rate);
    this.takeDownlink(stretch);
    this.weigh(stretch, duty, faded ? FADE.mostStep : MOST_STEP);
    if (faded) return;
    const { free } = this;
    const keep = Math.exp(-stretch.frames / AMBIGUOUS.memoryFrames);
    this.free = {
      frames: keep * free.frames + stretch.frames,
      vanished: keep * free.vanished + stretch.vanished,
      writtenBytes: keep * free.writtenBytes + stretch.writtenBytes,
      missingBytes: keep * free.missingBytes + stretch.missingBytes,
      crossed: keep * free.crossed + duty * stretch.frames,
    };
  }

  private advance(tally: Tally): Stretch | undefined {
    const { last } = this;
    if (last && tally.report.frames <= last.report.frames) return undefined;
    this.last = tally;
    return last && stretchOf(last, tally);
  }

  private takeDownlink({ writtenBytes, missingBytes }: Stretch): void {
    const keep = Math.exp(-writtenBytes / DOWNLINK_LOSS.memoryBytes);
    this.downlink = {
      writtenBytes: keep * this.downlink.writtenBytes + writtenBytes,
      missingBytes: keep * this.downlink.missingBytes + missingBytes,
    };
  }

  private takeChecked({ frames, vanished, missingBytes }: Stretch): void {
    const isWhole = vanished + missingBytes === 0;
    this.checkFrames = isWhole ? Math.max(0, this.checkFrames - frames) : 0;
    if (!isWhole || this.checkFrames) return;
    this.hears = undefined;
    this.score = POLL_SCORE;
    this.demotions = MOST_DEMOTIONS;
  }

  private takeQuiet({ frames, vanished }: Stretch, spanMs: number): void {
    const keep = 1 - 1 / QUIET_MEMORY_FRAMES;
    // A longer run of losses is an outage.
    this.quietFrames = this.quietFrames * keep + Math.min(frames, MOST_STEP);
    this.quietLost = this.quietLost * keep + Math.min(vanished, MOST_STEP - 1);
    if (this.restTurns <= 0) return;
    this.restTurns -= Math.min(1, spanMs / 1000);
    if (this.restTurns <= 0) this.score = Math.max(this.score, POLL_SCORE);
  }

  private weigh({ frames, vanished, missingBytes }: Stretch, duty: number, mostLoss: number): void {
    const downlinkLoss = this.downlink.missingBytes / Math.max(1, this.downlink.writtenBytes);
    const leastLoss = Math.max(LEAST_LOSS, Math.min(DOWNLINK_LOSS.most, DOWNLINK_LOSS.factor * downlinkLoss));
    const loss = Math.min(0.8, Math.max(leastLoss, this.quietLost / this.quietFrames));
    const deafPass = 1 - DEAF_LOSS * duty;
    const collided = missingBytes > 0 ? vanished : 0;
    const step =
      (vanished - frames) * Math.log(deafPass) + collided * Math.log(loss / (1 - (1 - loss) * deafPass));
    this.score = Math.min(MOST_SCORE, this.score + Math.max(-mostLoss, step));
    if (this.score >= FREE_SCORE || this.score <= POLL_SCORE) this.presumed = false;
    if (this.score >= FREE_SCORE + DISTRUST * this.demotions) this.hears = true;
    else if (this.hears && this.score <= POLL_SCORE) this.hears = undefined;
    else if (this.score <= DEAF_SCORE) {
      this.hears = false;
      const doublings = 2 * this.deafVerdicts++ + DEAF_SCORE - this.score;
      this.restTurns = Math.ceil(Math.min(MOST_REST_TURNS, FIRST_REST_TURNS * 2 ** doublings));
    }
  }
}
