/**
 * Who holds the sticks.
 *
 * - At most one client does, and only its controls reach the aircraft. A script gives way to a page.
 * - Nothing here repeats a control. When the client stops, the aircraft hears silence and its failsafe acts.
 * - Nobody keeps them when the station takes another aircraft.
 * - A control that the network held up is dropped: a late command is worse than a lost one.
 */

import type { Entry } from "../../entries/entry.js";
import type { ServedFlight } from "../live-flight.js";
import type { ClientMessage, ConsoleState } from "../protocol.js";

/** The longest round trip from the server to the page and back that a control may have taken. */
const MAX_CONTROL_AGE_MS = 500;
/** A holder that is silent for this long, such as a tablet out of range, no longer keeps others out. */
const LEASE_MS = 3000;

export class StickArbiter {
  private holder: object | undefined;
  private isScript = false;
  private heardMs = 0;
  private aircraftName: string | undefined;

  constructor(private readonly flight: ServedFlight) {
    flight.on("entry", this.watchAircraft);
  }

  close(): void {
    this.flight.off("entry", this.watchAircraft);
  }

  seenBy(client: object | undefined): ConsoleState["pilot"] {
    if (!this.holder) return "nobody";
    return this.holder === client ? "you" : this.isScript ? "script" : "another";
  }

  /** Throws, with a line for the client, if it may not do this. */
  handle(client: object, message: ClientMessage): void {
    const { station, demo } = this.flight;
    if (!station) throw new Error("This console only watches: there is no aircraft to control.");
    if (message.type === "release") {
      if (this.holder === client) this.release("The console gave up the sticks");
      if (!this.holder && message.handBack) demo?.setPiloted?.(false);
      return;
    }
    if (this.holder !== client) {
      const isScript = message.type === "take" && message.script === true;
      if (this.holder && (isScript || !this.isScript))
        throw new Error(`Another ${this.isScript ? "script" : "page"} has control. Release it there first.`);
      if (message.type === "control") throw new Error("Take control before sending sticks.");
      if (station.status().listening) throw new Error("This station only listens, and sends nothing.");
      this.holder = client;
      this.isScript = isScript;
      demo?.setPiloted?.(true);
      station.note("info", "control-taken", `A ${isScript ? "script" : "console"} took the sticks`);
    }
    this.heardMs = station.nowMs();
    if (message.type === "control" && Math.abs(this.heardMs - message.seenMs) <= MAX_CONTROL_AGE_MS) {
      station.sendControl(message.name, message.values);
    }
  }

  disconnected(client: object): void {
    if (this.holder === client) this.release("The console that had the sticks disconnected");
  }

  expireLease(nowMs: number): void {
    if (this.holder && nowMs - this.heardMs > LEASE_MS)
      this.release("The console that had the sticks fell silent");
  }

  private readonly watchAircraft = (entry: Entry): void => {
    if (entry.kind !== "aircraft") return;
    const isOther = this.aircraftName !== undefined && this.aircraftName !== (entry.aircraft.name ?? "");
    this.aircraftName = entry.aircraft.name ?? "";
    if (isOther && this.holder) this.release("The sticks were given up, since this is another aircraft");
  };

  private release(why: string): void {
    this.holder = undefined;
    this.flight.station?.note("info", "control-released", why);
  }
}
