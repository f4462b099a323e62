/**
 * The downlink bytes that were sent and have not arrived, and when to ask for each.
 *
 * - The holes are exactly what is missing below `highest`, lowest first.
 * - A hole is asked for again only when its resend is overdue, counting the resends queued before it.
 */

import { type Range, without } from "./ranges.js";

/** Requests run this far ahead of the line. More would only delay an urgent repeat. */
const QUEUE_MS = 250;

interface Hole extends Range {
  dueMs: number;
  asked: boolean;
}

export interface ResendTiming {
  /** From a request for the hole at this offset until it is asked for again. */
  repeatMs(offset: number): number;
  /** The time that resending this many bytes takes. */
  sendMs(bytes: number): number;
}

export class Holes {
  /** The end of all that is known to have been sent. */
  highest = 0;
  private holes: Hole[] = [];
  /** When the aircraft will have sent all that was asked, less the way there. */
  private busyMs = -Infinity;

  get isEmpty(): boolean {
    return this.holes.length === 0;
  }

  get missingBytes(): number {
    return this.holes.reduce((sum, hole) => sum + hole.end - hole.start, 0);
  }

  get meanBytes(): number {
    return this.missingBytes / this.holes.length;
  }

  /** The aircraft has sent everything before `end`. */
  sentUpTo(end: number, nowMs: number): void {
    if (end <= this.highest) return;
    this.holes.push({ start: this.highest, end, dueMs: nowMs, asked: false });
    this.highest = end;
  }

  /** `graceMs` is how long the frame behind this one may take. */
  arrived(start: number, end: number, nowMs: number, graceMs: number): void {
    const filled = start < this.highest && this.holes.find((hole) => hole.start < end && hole.end > start);
    if (filled) {
      const askedWithMs = filled.dueMs;
      this.holes = without(this.holes, start, end);
      // On air slower than was thought, what was asked after this is still on its way.
      for (const hole of this.holes) {
        if (hole.asked && hole.start >= end && hole.dueMs >= askedWithMs)
          hole.dueMs = Math.max(hole.dueMs, nowMs + graceMs);
      }
    }
    this.sentUpTo(start, nowMs);
    this.highest = Math.max(this.highest, end);
  }

  /** When a report should leave: once `count` holes are due, or `patienceMs` after the first. */
  dueMs(count: number, patienceMs: number): number {
    if (this.isEmpty) return Infinity;
    const times = this.holes.map((hole) => hole.dueMs).sort((a, b) => a - b);
    return Math.max(Math.min(times[0] + patienceMs, times[count - 1] ?? Infinity), this.busyMs - QUEUE_MS);
  }

  /** Picks up to `count` ranges to ask for now. */
  ask(nowMs: number, count: number, timing: ResendTiming): Range[] {
    const ranges: Range[] = [];
    for (const hole of this.holes) {
      if (hole.dueMs > nowMs) continue;
      const previous = ranges.at(-1);
      if (previous?.end === hole.start) previous.end = hole.end;
      else if (ranges.length < count && this.busyMs <= nowMs + QUEUE_MS)
        ranges.push({ start: hole.start, end: hole.end });
      else break;
      this.busyMs = Math.max(this.busyMs, nowMs) + timing.sendMs(hole.end - hole.start);
      hole.dueMs = this.busyMs + timing.repeatMs(hole.start);
      hole.asked = true;
    }
    return ranges;
  }

  /** The lowest holes, in up to `count` ranges, until they fill `bytes`: for a sender that queues no requests. */
  lowest(count: number, bytes: number): Range[] {
    const ranges: Range[] = [];
    let left = bytes;
    for (const { start, end } of this.holes) {
      const previous = ranges.at(-1);
      if (previous?.end === start) previous.end = end;
      else if (ranges.length < count && left > 0) ranges.push({ start, end });
      else break;
      left -= end - start;
    }
    return ranges;
  }

  /** The aircraft has nothing queued: no request is waiting behind another. */
  senderIdle(nowMs: number, timeoutMs: number): void {
    this.busyMs = Math.min(this.busyMs, nowMs);
    for (const hole of this.holes) hole.dueMs = Math.min(hole.dueMs, nowMs + timeoutMs);
  }
}
