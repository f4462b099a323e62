/** An endpoint on a port, for programs that want bytes and no recording. `Station` adds the rest. */

import { Endpoint } from "../../shared/endpoint.js";
import { describeProblem } from "../../shared/session/describe.js";
import type { EndpointOptions, LinkStatus, Role } from "../../shared/types.js";
import { SYSTEM_CLOCK } from "./clock.js";
import { Pump } from "./pump.js";
import { type ReopeningOptions, ReopeningTransport } from "./reopening.js";
import type { Transport } from "./transport.js";

const TELEMETRY_STOPPED =
  "telemetry has stopped: the aircraft is heard, but what it holds does not arrive; check the antennas and the range";

export interface LinkOptions
  extends Omit<ReopeningOptions, "role">,
    Omit<EndpointOptions, "role" | "durable"> {
  /** Default "ground". */
  role?: Role;
  /** The port was lost, and why, or with undefined: it is open again. */
  onPort?: (problem: string | undefined) => void;
}

export interface PortStatus {
  state: "no-port" | LinkStatus["state"];
  /** What is wrong with the link, and the cure, in one line. */
  why?: string;
  link: LinkStatus;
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

/** Rejects, naming the cause, if the port cannot be opened. A port that is lost later is opened again. */
export async function openLink(options: LinkOptions): Promise<Link> {
  const { port, wait, onPort, role = "ground", ...endpointOptions } = options;
  const endpoint = new Endpoint({ ...endpointOptions, role });
  const transport = await ReopeningTransport.open(options);
  const pump = new Pump(endpoint, transport, SYSTEM_CLOCK);
  let closing: Promise<void> | undefined;
  const beginSend = (): number => {
    if (closing) throw new Error(`the link on ${port} is closed`);
    pump.wake();
    return SYSTEM_CLOCK.nowMs();
  };
  pump.start(() => onPort?.(transport.problem));
  return {
    sendWdp: (channel, payload) => endpoint.sendWdp(channel, payload, beginSend()),
    sendGdp: (payload) => endpoint.sendGdp(payload, beginSend()),
    sendUrgent: (payload) => endpoint.sendUrgent(payload, beginSend()),
    status: () => portStatus(transport, endpoint.status(SYSTEM_CLOCK.nowMs())),
    close: () => (closing ??= pump.stop()),
  };
}

export function portStatus(transport: Transport, link: LinkStatus): PortStatus {
  if (transport.problem) return { state: "no-port", why: transport.problem, link };
  const stalled = link.telemetryStalled ? TELEMETRY_STOPPED : undefined;
  return { state: link.state, why: link.problem ? describeProblem(link.problem) : stalled, link };
}
