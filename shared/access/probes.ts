/**
 * Polls without a grant, which the ground sends across the first part of one turn to see whether they get through.
 * They begin once the turn is heard, and the turn outlasts them. So one that has not arrived by its end was lost, or
 * held by a radio that listens before it talks, which needs turns too.
 */

import type { Path } from "../path/path.js";
import type { Crossing, HeardStatus } from "./access.js";
import { FAST_AIR_DUTY } from "./duplex-test.js";
import { POLL_BYTES, type TurnPlan } from "./turn-plan.js";

/** A SiK may hold a frame for this long, and is still full duplex to its user. */
const HOLD_MS = 130;

export class Probes {
  /** When the next is to leave. */
  dueMs = Infinity;
  /** A turn of this size outlasts them. */
  readonly grantBytes: number;
  private readonly duty: number;
  private readonly gapMs: number;
  private left: number;
  private harmed = false;
  private unblamed = 0;
  /** The ground's count of frames before the first probe, and with each. */
  private counts: number[] = [];

  constructor(plan: TurnPlan, path: Path) {
    this.duty = plan.fillsAir ? 1 : FAST_AIR_DUTY;
    // Enough for a verdict if all pass, and each in a packet of its own.
    this.left = plan.fillsAir ? 5 : 10;
    this.gapMs = Math.max(12, (plan.fillsAir ? 2.5 : 1.6) * plan.airMs(POLL_BYTES));
    const spanMs = 2 * path.delay.waitMs + this.left * this.gapMs + HOLD_MS;
    this.grantBytes = Math.ceil((plan.rate * spanMs) / 1000) + (plan.fillsAir ? POLL_BYTES * this.left : 0);
  }

  /** The turn has been heard, and the ground has sent so many frames. */
  begin(frames: number, nowMs: number): void {
    if (this.counts.length > 0) return;
    this.counts = [frames];
    this.dueMs = nowMs;
  }

  /** `draw` is in [0, 1), for uneven gaps, so that probes cannot keep falling between packets. */
  noteSent(frames: number, nowMs: number, draw: number): void {
    this.counts.push(frames);
    this.dueMs = --this.left > 0 ? nowMs + this.gapMs * (0.75 + draw / 2) : Infinity;
  }

  /** Other frames that went between the probes have crossed the turn too, and count with them. */
  judge({ status, report, stretch }: HeardStatus): Crossing | undefined {
    const [first, ...sent] = this.counts;
    if (!report || sent.length === 0) return undefined;
    const named = stretch
      ? Math.max(0, Math.min(report.frames, sent[sent.length - 1]) - Math.max(stretch.from.frames, first))
      : 0;
    const vanished = Math.min(named, stretch?.vanished ?? 0);
    const overdue = status.end ? sent.filter((frames) => frames > report.frames).length : 0;
    // An uplink that is merely bad loses some, without harm to the turn. A radio that listens first holds them all.
    const harmed = stretch && (!stretch.downIntact || overdue === sent.length);
    this.harmed ||= harmed ?? false;
    // The harm may show a few statuses after the loss.
    this.unblamed += vanished + overdue;
    const lost = this.harmed ? this.unblamed : 0;
    this.unblamed -= lost;
    return { lost, passed: named - vanished, duty: this.duty, mostWeight: 6 };
  }
}
