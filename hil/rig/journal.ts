/** Everything that the applications at the two ends saw, kept until the run is over and can be judged. */
import type { LossReport, MessageId, Role } from "../../shared/types.js";
import type { Direction } from "../ether/index.js";
import type { Service } from "../scenario/scenario.js";
import { RigError } from "./rig.js";

/** An hour of a saturated link at 57,600 baud takes under half of this. */
const MAX_EVENTS = 4_000_000;
const MOMENT_MS = 0.001;

interface Traffic {
  direction: Direction;
  service: Service;
  atMs: number;
}

export interface Sent extends Traffic {
  type: "sent";
  id: number;
  channel: number;
}

export interface Delivered extends Traffic {
  type: "delivered";
  /** Of a bench message that arrived intact. Anything else is kept whole, unless it is an app's. */
  id?: number;
  payload?: Uint8Array;
  channel: number;
  sizeBytes: number;
  /** Of an app's GDP message. */
  identity?: MessageId;
}

export type JournalEvent =
  | Sent
  | Delivered
  | (Traffic & { type: "refused" })
  | { type: "loss"; role: Role; report: LossReport; atMs: number }
  | { type: "reboot"; role: Role; atMs: number };

export class Journal {
  private readonly events: JournalEvent[] = [];

  add(event: JournalEvent): void {
    if (this.events.length === MAX_EVENTS) {
      throw new RigError(`the run passed ${MAX_EVENTS} events; shorten it, or send fewer messages`);
    }
    this.events.push(event);
  }

  /**
   * The events in order of time. The board's times are estimates, so a delivery may seem to come before
   * its own sending; the sending is then moved up to it.
   */
  ordered(): JournalEvent[] {
    const firstDeliveryMs = new Map<number, number>();
    for (const event of this.events) {
      if (event.type === "delivered" && event.id !== undefined && !firstDeliveryMs.has(event.id)) {
        firstDeliveryMs.set(event.id, event.atMs);
      }
    }
    const latestMs: Record<string, number> = {};
    for (const event of this.events.toReversed()) {
      if (event.type !== "sent") continue;
      const stream = event.direction + event.service;
      const beforeDeliveryMs = (firstDeliveryMs.get(event.id) ?? Infinity) - MOMENT_MS;
      event.atMs = Math.min(event.atMs, beforeDeliveryMs, latestMs[stream] ?? Infinity);
      latestMs[stream] = event.atMs;
    }
    return this.events.toSorted((a, b) => a.atMs - b.atMs);
  }
}
