/** An app's payloads are unknown, but each carries its stream and index: those must run on without an untold gap. */
import { isUrgent } from "../../shared/gdp/urgent-format.js";
import type { LossReport, MessageId } from "../../shared/types.js";
import type { Guarantee, Violation } from "../check/index.js";
import type { Rig } from "../rig/rig.js";

const MAX_VIOLATIONS = 100;

export class SequenceCheck {
  /** The first 100. */
  readonly violations: Violation[] = [];
  /** Each stream starts at 0, and only a listener misses any. */
  heardCount = 0;
  missedCount = 0;
  hasUrgent = false;
  private readonly heardUpTo = new Map<number, number>();
  private readonly nextIndex = new Map<number, number>();
  private open: number | undefined;

  constructor(private readonly rig: Rig) {}

  lossReported(report: LossReport): void {
    if (report.kind === "gap") this.nextIndex.set(report.stream, report.toIndex);
    if (report.kind === "stream-ended" && report.stream === this.open) this.open = undefined;
  }

  delivered({ stream, index }: MessageId): void {
    this.heardCount++;
    this.hasUrgent ||= isUrgent(stream);
    this.missedCount += Math.max(0, index - (this.heardUpTo.get(stream) ?? 0));
    this.heardUpTo.set(stream, index + 1);
    const due = this.nextIndex.get(stream) ?? index;
    if (index !== due)
      this.broken(
        isUrgent(stream) ? "G10" : "G1",
        `the app's message ${index} of stream ${stream} arrived in place of message ${due}`,
      );
    this.nextIndex.set(stream, Math.max(due, index + 1));
    // An urgent stream runs beside its boot's, and has no end of its own.
    if (isUrgent(stream)) return;
    if (this.open !== undefined && stream !== this.open)
      this.broken("G6", `the app's stream ${this.open} ended, and onLoss did not say so`);
    this.open = stream;
  }

  private broken(guarantee: Guarantee, message: string): void {
    const { nowMs: atMs, seed } = this.rig;
    if (this.violations.length < MAX_VIOLATIONS) this.violations.push({ guarantee, message, atMs, seed });
  }
}
