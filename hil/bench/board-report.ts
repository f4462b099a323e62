/** Reads the bench firmware's reports of one boot, and enters them in the event log on the host's clock. */

import { errorText } from "../../host/errors.js";
import type { LoggedEvent } from "../rig/event-log.js";
import { RigError } from "../rig/rig.js";
import type { Service } from "../scenario/scenario.js";
import { type ClockSample, fitBoardClock } from "./board-clock.js";
import { ID_BYTES, idOf } from "./firmware/payload.js";
import { Item, TICKS_PER_SECOND } from "./firmware/protocol.js";
import type { Setup } from "./setup.js";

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
    private readonly setup: Setup,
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
      throw new RigError(`the board's console lost bytes (${errorText(error)}); raise --console-baud`);
    }
  }

  /** Call when the boot is over. */
  placeInTime(): void {
    if (this.samples.length === 0) return;
    const toHostMs = fitBoardClock(this.samples.splice(0));
    for (const { event, boardMs } of this.events.splice(0))
      event.atMs = Math.min(event.atMs, toHostMs(boardMs));
  }

  private readItem(kind: string, [ticks, ...fields]: string[], atMs: number): void {
    const { scenario, messages, eventLog } = this.setup;
    const boardMs = (): number => readNumber(ticks) * (1000 / TICKS_PER_SECOND);
    const add = (event: LoggedEvent): void => {
      eventLog.add(event);
      this.events.push({ event, boardMs: boardMs() });
    };
    const send = (service: Service): void => {
      const id = this.nextId[service]++;
      const { channel = 0, channels = 1 } = scenario.traffic.down[service] ?? {};
      const payload = messages.payload("down", service, id);
      add({ type: "sent", direction: "down", service, channel: channel + (id % channels), payload, atMs });
    };
    const refuse = (service: Service): void =>
      eventLog.add({ type: "refused", direction: "down", service, count: 1, atMs });
    const deliver = (service: Service, channel: number): void => {
      const isDamaged = fields[0].startsWith("!");
      const bytes = atob(fields[0].slice(isDamaged ? 1 : 0));
      if (!isDamaged && bytes.length !== ID_BYTES) throw new Error("an id is cut short");
      const payload = isDamaged ? bytes : messages.payload("up", service, idOf(bytes));
      add({ type: "delivered", direction: "up", service, channel, payload, atMs });
    };
    if (kind === Item.GdpAccepted) while (this.nextId.gdp < readNumber(fields[0])) send("gdp");
    else if (kind === Item.WdpSent) send("wdp");
    else if (kind === Item.GdpRefused) refuse("gdp");
    else if (kind === Item.WdpRefused) refuse("wdp");
    else if (kind === Item.GdpDelivered) deliver("gdp", 0);
    else if (kind === Item.WdpDelivered) deliver("wdp", readNumber(fields[1]));
    else if (kind === Item.Loss)
      add({ type: "loss", role: "aircraft", report: JSON.parse(atob(fields[0])), atMs });
    else if (kind === Item.Clock) this.samples.push({ boardMs: boardMs(), heardMs: atMs });
    else if (kind === Item.Stopped) this.stopped = true;
    else if (kind === Item.Ended) this.ended = true;
    else throw new Error("an item is unknown");
  }
}

function readNumber(text: string | undefined): number {
  if (!/^-?\d+$/.test(text ?? "")) throw new Error("a number is damaged");
  return Number(text);
}
