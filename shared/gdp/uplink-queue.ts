/**
 * The ground's GDP messages, from `sendGdp` until they are acknowledged. It outlives sessions.
 *
 * - A message is unsent, and may be withdrawn or carried into the next session, until a frame holds its
 *   first byte. After that it is acknowledged or reported as possibly lost, and never sent anew.
 */

import { toText, v8Platform } from "../v8-platform.js";
import { messageRecord } from "./records.js";

interface Queued {
  /** The caller's array, by which it knows the message. */
  payload: Uint8Array;
  record: string;
}

export class UplinkQueue {
  heldBytes = 0;
  private unsent: Queued[] = [];
  private sent: (Queued & { end: number })[] = [];

  constructor(private readonly capacity: number) {}

  add(payload: Uint8Array): boolean {
    const record = messageRecord(v8Platform, toText(payload));
    if (this.heldBytes > 0 && this.heldBytes + record.length > this.capacity) return false;
    this.heldBytes += record.length;
    this.unsent.push({ payload, record });
    return true;
  }

  withdraw(payload: Uint8Array): boolean {
    const at = this.unsent.findIndex((queued) => queued.payload === payload);
    if (at < 0) return false;
    this.heldBytes -= this.unsent.splice(at, 1)[0].record.length;
    return true;
  }

  /** Gives up the next record, which is about to be sent from `offset`. */
  take(offset: number): string | undefined {
    const queued = this.unsent.shift();
    if (queued)
      this.sent.push({ payload: queued.payload, record: queued.record, end: offset + queued.record.length });
    return queued?.record;
  }

  acknowledge(offset: number): void {
    this.remove(this.sent.findLastIndex((queued) => queued.end <= offset) + 1);
  }

  /** The session is over: returns the messages whose fate is unknown. */
  abandonSent(): Uint8Array[] {
    return this.remove(this.sent.length).map((queued) => queued.payload);
  }

  private remove(count: number): Queued[] {
    const removed = this.sent.splice(0, count);
    for (const queued of removed) this.heldBytes -= queued.record.length;
    return removed;
  }
}
