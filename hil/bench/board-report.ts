/** Reads the bench firmware's reports of one boot, and enters them in the event log on the host's clock. */

import type { EventLog, LoggedEvent } from "../rig/event-log.js";
import { RigError } from "../rig/rig.js";
import type { Scenario, Service } from "../scenario/scenario.js";
import { type ClockSample, fitBoardClock } from "./board-clock.js";
import { ID_BYTES, idOf } from "./firmware/payload.js";
import { Item, TICKS_PER_SECOND } from "./firmware/protocol.js";
import type { TestMessages } from "./messages.js";

export class BoardReport {
  /** The board has listed every message that it will send. */
  stopped = false;
  ended = false;
  private lineNumber = 0;
  private readonly samples: ClockSample[] = [];
  /** Each event's `atMs` is when it was heard, until the board's clock is known. */
  private readonly events: { event: LoggedEvent; boardMs: number }[] = [];

  /** `nextId` is carried on from boot to boot. */
  constructor(
    private readonly scenario: Scenario,
    private readonly messages: TestMessages,
    private readonly eventLog: EventLog,
    private readonly nextId: Record<Service, number>,
  ) {}

  /** Takes a line without its mark. */
  read(line: string, heardMs: number): void {
    const [number, ...items] = line.split(" ");
    try {
      if (number !== String(this.lineNumber++)) throw new Error("a line is missing");
      for (const item of items) this.readItem(` ${item[0]}`, item.slice(1).split(","), heardMs);
    } catch (error) {
      if (error instanceof RigError) throw error;
      throw new RigError(
        `the board's console lost bytes (${(error as Error).message}); raise --console-baud`,
      );
    }
  }

  /** Call when the boot is over. */
  placeInTime(): void {
    if (this.samples.length === 0) return;
    const toHostMs = fitBoardClock(this.samples.splice(0));
    for (const { event, boardMs } of this.events.splice(0))
      event.atMs = Math.min(event.atMs, toHostMs(boardMs));
  }

  private readItem(kind: string, fields: string[], atMs: number): void {
    const add = (event: LoggedEvent): void => {
      this.eventLog.add(event);
      this.events.push({ event, boardMs: readNumber(fields[0]) * (1000 / TICKS_PER_SECOND) });
    };
    switch (kind) {
      case Item.GdpAccepted:
        for (const endId = readNumber(fields[1]); this.nextId.gdp < endId; this.nextId.gdp++) {
          add(this.sending("gdp", this.nextId.gdp, 0, atMs));
        }
        break;
      case Item.WdpSent: {
        const { channel = 0, channels = 1 } = this.scenario.traffic.down.wdp ?? {};
        const id = this.nextId.wdp++;
        add(this.sending("wdp", id, channel + (id % channels), atMs));
        break;
      }
      case Item.GdpRefused:
      case Item.WdpRefused:
        this.eventLog.add({
          type: "refused",
          direction: "down",
          service: kind === Item.GdpRefused ? "gdp" : "wdp",
          count: 1,
          atMs,
        });
        break;
      case Item.GdpDelivered:
        add(this.delivery("gdp", fields[1], 0, atMs));
        break;
      case Item.WdpDelivered:
        add(this.delivery("wdp", fields[1], readNumber(fields[2]), atMs));
        break;
      case Item.Loss:
        add({ type: "loss", role: "aircraft", report: JSON.parse(atob(fields[1])), atMs });
        break;
      case Item.Clock:
        this.samples.push({ boardMs: readNumber(fields[0]) * (1000 / TICKS_PER_SECOND), heardMs: atMs });
        break;
      case Item.Stopped:
        this.stopped = true;
        break;
      case Item.Ended:
        this.ended = true;
        break;
      default:
        throw new Error("an item is unknown");
    }
  }

  private sending(service: Service, id: number, channel: number, atMs: number): LoggedEvent {
    const payload = this.messages.payload("down", service, id);
    return { type: "sent", direction: "down", service, channel, payload, atMs };
  }

  private delivery(service: Service, described: string, channel: number, atMs: number): LoggedEvent {
    const common = { type: "delivered", direction: "up", service, channel, atMs } as const;
    if (described.startsWith("!")) return { ...common, payload: atob(described.slice(1)) };
    const idBytes = atob(described);
    if (idBytes.length !== ID_BYTES) throw new Error("an id is cut short");
    return { ...common, payload: this.messages.payload("up", service, idOf(idBytes)) };
  }
}

function readNumber(text: string | undefined): number {
  if (!/^-?\d+$/.test(text ?? "")) throw new Error("a number is damaged");
  return Number(text);
}
