/**
 * What the applications at the two ends saw, for a rig on which the news comes late and out of order, as from a
 * board's console. The event log holds it, puts it in order of time, and hands it to the checker.
 */
import type { LossReport, Role } from "../../shared/types.js";
import { fromBinary, toBinary } from "../board/board.js";
import type { Checker, Observer } from "../check/index.js";
import type { Direction } from "../ether/index.js";
import { RigError } from "./rig.js";

/** An hour of a saturated link at 57,600 baud takes under half of this. */
const MAX_EVENTS = 4_000_000;

export type Service = "gdp" | "wdp";

export interface Traffic {
  type: "sent" | "delivered";
  direction: Direction;
  service: Service;
  channel: number;
  /** One character a byte, which is small to keep and quick to compare. */
  payload: string;
  /** The ground's own array. Of two messages with the same bytes, it tells which was withdrawn or lost. */
  original?: Uint8Array;
  atMs: number;
}

export type LoggedEvent =
  | Traffic
  | { type: "refused"; direction: Direction; service: Service; count: number; atMs: number }
  | { type: "withdrawn"; payload: Uint8Array; atMs: number }
  | { type: "loss"; role: Role; report: LossReport; atMs: number }
  | { type: "reboot"; role: Role; remembers?: boolean; atMs: number };

export class EventLog implements Observer {
  private readonly events: LoggedEvent[] = [];

  add(event: LoggedEvent): void {
    if (this.events.length === MAX_EVENTS) {
      throw new RigError(`the run passed ${MAX_EVENTS} events; shorten it, or send fewer messages`);
    }
    this.events.push(event);
  }

  gdpAccepted(direction: Direction, payload: Uint8Array, atMs: number): void {
    const [text, original] = [toBinary(payload), direction === "up" ? payload : undefined];
    this.add({ type: "sent", direction, service: "gdp", channel: 0, payload: text, original, atMs });
  }

  gdpDelivered(direction: Direction, payload: Uint8Array, atMs: number): void {
    this.add({ type: "delivered", direction, service: "gdp", channel: 0, payload: toBinary(payload), atMs });
  }

  /** Urgent messages are left out. */
  urgentAccepted(): void {}
  urgentDelivered(): void {}

  wdpSent(direction: Direction, channel: number, payload: Uint8Array, atMs: number): void {
    this.add({ type: "sent", direction, service: "wdp", channel, payload: toBinary(payload), atMs });
  }

  wdpDelivered(direction: Direction, channel: number, payload: Uint8Array, atMs: number): void {
    this.add({ type: "delivered", direction, service: "wdp", channel, payload: toBinary(payload), atMs });
  }

  lossReported(role: Role, report: LossReport, atMs: number): void {
    this.add({ type: "loss", role, report, atMs });
  }

  rebooted(role: Role, atMs: number, { remembers }: { remembers?: boolean } = {}): void {
    this.add({ type: "reboot", role, remembers, atMs });
  }

  /**
   * Removes the events up to `untilMs`, and returns them in order. A board's times are estimates, so a delivery
   * may seem to come up to `errorMs` before its own sending; the sending then goes first all the same.
   */
  take(untilMs: number, errorMs: number): LoggedEvent[] {
    const events = this.events.sort((a, b) => a.atMs - b.atMs);
    let count = 0;
    while (events[count]?.atMs <= untilMs) count += 1 + this.bringSendingsForward(count, errorMs);
    return events.splice(0, count);
  }

  /** Returns how many it moved. */
  private bringSendingsForward(at: number, errorMs: number): number {
    const { events } = this;
    const delivery = events[at];
    if (delivery.type !== "delivered") return 0;
    const sender = delivery.direction === "up" ? "ground" : "aircraft";
    const isSending = (event: LoggedEvent): event is Traffic =>
      event.type === "sent" && event.direction === delivery.direction && event.service === delivery.service;
    for (let last = at + 1; events[last]?.atMs <= delivery.atMs + errorMs; last++) {
      const later = events[last];
      if (later.type === "reboot" && later.role === sender) break;
      if (!isSending(later) || later.payload !== delivery.payload) continue;
      const span = events.slice(at, last + 1);
      const sendings = span.filter(isSending);
      events.splice(at, span.length, ...sendings, ...span.filter((event) => !isSending(event)));
      return sendings.length;
    }
    return 0;
  }
}

export function tellChecker(checker: Checker, events: readonly LoggedEvent[]): void {
  for (const event of events) {
    const { atMs } = event;
    if (event.type === "loss") checker.lossReported(event.role, event.report, atMs);
    if (event.type === "reboot") checker.rebooted(event.role, atMs, event);
    if (event.type === "withdrawn") checker.gdpWithdrawn(event.payload, atMs);
    if (event.type !== "sent" && event.type !== "delivered") continue;
    const { type, direction, service, channel } = event;
    const payload = event.original ?? fromBinary(event.payload);
    if (service === "gdp")
      checker[type === "sent" ? "gdpAccepted" : "gdpDelivered"](direction, payload, atMs);
    else checker[type === "sent" ? "wdpSent" : "wdpDelivered"](direction, channel, payload, atMs);
  }
}
