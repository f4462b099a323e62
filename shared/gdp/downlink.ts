/** One session's downlink GDP on the ground: what has arrived, what is missing, and what may be released. */

import { isLong, type Status } from "../link/status.js";
import { Sequence } from "../link/wire.js";
import { createGdpReceiver, type GdpReceiver } from "./gdp-receiver.js";
import { Holes } from "./holes.js";
import type { Streams } from "./streams.js";
import type { UrgentReceiver } from "./urgent-receiver.js";

/** The frame behind one that has arrived is expected within this long, beyond its own time. */
const MOST_GRACE_MS = 400;

export class Downlink {
  readonly holes = new Holes();
  /** When data last arrived. */
  dataMs = -Infinity;
  /** Whether data may be on its way, so that silence is a sign of loss. */
  busy = true;
  /** The offset that the aircraft was last told to release. */
  private toldOffset = 0;
  private readonly inbox: GdpReceiver;

  /** `backlogBytes` is the size of the aircraft's. `urgent` is for one with that feature. */
  constructor(
    private readonly streams: Streams,
    private readonly backlogBytes: number,
    readonly urgent?: UrgentReceiver,
  ) {
    this.inbox = createGdpReceiver(Sequence.Window, Infinity, (bytes) => streams.push(bytes));
  }

  get expected(): number {
    return this.inbox.next_;
  }

  /** The aircraft may send nothing from here on. */
  get windowEnd(): number {
    return this.streams.released.offset + Sequence.Window;
  }

  /** What the aircraft could release, and has not been told to, as a share of the room that it has. */
  get unreleasedShare(): number {
    const share =
      (this.streams.released.offset - this.toldOffset) / Math.min(this.backlogBytes, Sequence.Window);
    return Math.max(share, this.urgent?.unreleasedShare ?? 0);
  }

  /** For a report that is about to leave. */
  release(): { offset: number; messages: number } {
    this.toldOffset = this.streams.released.offset;
    return this.streams.released;
  }

  /** One frame takes `frameMs`. */
  takeData(offset: number, bytes: string, nowMs: number, frameMs: number): void {
    if (offset + bytes.length > this.expected + Sequence.Window) return;
    const graceMs = Math.min(2 * (nowMs - this.dataMs), MOST_GRACE_MS) + frameMs;
    this.dataMs = nowMs;
    this.busy = true;
    this.holes.arrived(offset, offset + bytes.length, nowMs, graceMs);
    this.inbox.accept_(offset, bytes);
  }

  takeUrgent(words: Uint16Array, size: number, nowMs: number): void {
    this.dataMs = nowMs;
    this.urgent?.takeFrame(words, size);
  }

  /** What was asked for arrives within `timeoutMs`, if it does. */
  takeStatus(status: Status, nowMs: number, timeoutMs: number): void {
    const sent = this.holes.highest + (((status.sent - this.holes.highest) << 16) >> 16);
    this.holes.sentUpTo(Math.min(sent, this.expected + Sequence.Window), nowMs);
    this.busy = !(this.holes.isEmpty && isLong(status) && status.backlogBytes === 0);
    if (status.waiting || status.end) this.holes.senderIdle(nowMs, timeoutMs);
  }
}
