/** An endpoint on a port, for programs that want bytes and no recording. `Station` adds the rest. */

import { Endpoint } from "../../shared/endpoint.js";
import type { EndpointOptions, Role } from "../../shared/types.js";
import { SYSTEM_CLOCK } from "./clock.js";
import { openPorts, type PortStatus, pathOptionsOf, portStatus, type SecondPortOptions } from "./ports.js";
import { Pump } from "./pump.js";
import type { ReopeningOptions } from "./reopening.js";

export interface LinkOptions
  extends Omit<ReopeningOptions, "role">,
    SecondPortOptions,
    Omit<EndpointOptions, "role" | "durable" | "paths"> {
  /** Default "ground". */
  role?: Role;
  /** A port was lost, and why, or with undefined: it is open again. `path` is 1 for the second. */
  onPort?: (problem: string | undefined, path: number) => void;
}

export interface Link {
  /** Now or never. False while there is no session. Throws for more than 128 bytes. */
  sendWdp(channel: number, payload: Uint8Array): boolean;
  /** Once and in order. False if the backlog is full. Throws for none or more than 1,024 bytes. */
  sendGdp(payload: Uint8Array): boolean;
  /** Only for the aircraft's role. */
  sendUrgent(payload: Uint8Array): boolean;
  status(): PortStatus;
  close(): Promise<void>;
}

/** Rejects, naming the cause, if no port can be opened. A port that is lost later is opened again. */
export async function openLink(options: LinkOptions): Promise<Link> {
  const { port, onPort, role = "ground" } = options;
  const endpoint = new Endpoint({ ...options, role, paths: pathOptionsOf(options) });
  const transports = await openPorts(options);
  const pump = new Pump(endpoint, transports, SYSTEM_CLOCK);
  let closing: Promise<void> | undefined;
  const beginSend = (): number => {
    if (closing) throw new Error(`the link on ${port} is closed`);
    pump.wake();
    return SYSTEM_CLOCK.nowMs();
  };
  pump.start((path) => onPort?.(transports[path].problem, path));
  return {
    sendWdp: (channel, payload) => endpoint.sendWdp(channel, payload, beginSend()),
    sendGdp: (payload) => endpoint.sendGdp(payload, beginSend()),
    sendUrgent: (payload) => endpoint.sendUrgent(payload, beginSend()),
    status: () => portStatus(transports, endpoint.status(SYSTEM_CLOCK.nowMs())),
    close: () => (closing ??= pump.stop()),
  };
}
