/** A link's one or two ports: their options, their opening, and their state. */

import { describeProblem } from "../../shared/session/describe.js";
import type { EndpointOptions, LinkStatus, PathOptions, PathStatus } from "../../shared/types.js";
import type { PortState, StationStatus } from "../entries/entry.js";
import { type ReopeningOptions, ReopeningTransport } from "./reopening.js";
import { DEFAULT_BAUD, type Transport } from "./transport.js";

const TELEMETRY_STOPPED =
  "telemetry has stopped: the aircraft is heard, but what it holds does not arrive; check the antennas and the range";

export interface SecondPortOptions {
  /** A second radio or modem, given as `port` is. */
  secondPort?: string | Transport;
  /** Default 57,600. */
  secondBaud?: number;
  secondDutyCycle?: PathOptions["dutyCycle"];
  secondAvoidBytes?: PathOptions["avoidBytes"];
  /** The port whose bytes cost money. It is used only while the other fails. */
  paid?: "first" | "second";
}

type PortsOptions = Omit<ReopeningOptions, "port"> & SecondPortOptions & { port: string | Transport };

export type PortStatus = Pick<StationStatus, "state" | "why" | "paths" | "link">;

/** The endpoint's `paths`, if there are two. Throws for options that do not go together. */
export function pathOptionsOf(options: PortsOptions): EndpointOptions["paths"] {
  const { port, baud, secondPort, secondBaud, secondDutyCycle, secondAvoidBytes, paid } = options;
  if (secondPort === undefined) {
    if ((secondBaud ?? secondDutyCycle ?? secondAvoidBytes ?? paid) === undefined) return undefined;
    throw new Error("settings for two radios were given, but no second port; give one, or leave them out");
  }
  if (secondPort === port) throw new Error("both radios are on one port; give the second its own");
  if (![undefined, "first", "second"].includes(paid)) throw new TypeError('paid must be "first" or "second"');
  const second = {
    baud: secondBaud ?? DEFAULT_BAUD,
    dutyCycle: secondDutyCycle,
    avoidBytes: secondAvoidBytes,
  };
  return [
    { baud, paid: paid === "first" },
    { ...second, paid: paid === "second" },
  ];
}

/** Of two ports, one that cannot be opened yet is waited for, as long as the other can. */
export async function openPorts(options: PortsOptions): Promise<Transport[]> {
  const paths = pathOptionsOf(options);
  const transports: Transport[] = [];
  try {
    for (const [at, port] of [options.port, options.secondPort].entries()) {
      if (port === undefined) continue;
      transports.push(
        typeof port === "string" ? await ReopeningTransport.open({ ...options, ...paths?.[at], port }) : port,
      );
    }
    const hasFailed = (each: Transport): unknown => each instanceof ReopeningTransport && each.problem;
    if (!options.wait && transports.every(hasFailed))
      throw new Error(transports.map(hasFailed).join(". Also, "));
  } catch (error) {
    await closePorts(transports);
    throw error;
  }
  return transports;
}

export async function closePorts(transports: readonly Transport[]): Promise<void> {
  await Promise.all(transports.map((transport) => transport.close()));
}

export function portStatus(
  transports: readonly Pick<Transport, "name" | "problem">[],
  link: LinkStatus,
): PortStatus {
  const paths = link.paths?.map((path, at) => ({
    port: transports[at].name,
    ...stateOf(transports[at].problem, path),
    inUse: path.inUse,
  }));
  const open = paths?.filter(({ state }) => state !== "no-port");
  const problem =
    transports.every((each) => each.problem) && transports.map((each) => each.problem).join(". Also, ");
  const { state, why = link.telemetryStalled ? TELEMETRY_STOPPED : undefined } = stateOf(problem, link);
  const whys =
    state === "up" ? [] : (open ?? []).flatMap((path) => (path.why ? `on ${path.port} ${path.why}` : []));
  return { state, why: whys.join(". Also, ") || why, paths, link };
}

function stateOf(
  portProblem: string | false | undefined,
  { state, problem }: LinkStatus | PathStatus,
): PortState {
  return portProblem
    ? { state: "no-port", why: portProblem }
    : { state, why: problem && describeProblem(problem) };
}
