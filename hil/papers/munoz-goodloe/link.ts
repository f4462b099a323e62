/** The link layer and the ether of Muñoz and Goodloe (2009), sections 3.4 and 3.5. */
import type { Step, TraceEvent } from "../../explorer/machine.js";
import { added, type Bag, picks } from "../bag.js";
import type { AckFrame, DataFrame } from "./gdp.js";

export type GdpFrame = DataFrame | AckFrame;

/** The paper leaves the checksum uninterpreted, so all frames that fail it are alike: noise. */
export type LinkFrame = GdpFrame | { kind: "wdp"; data: number } | { kind: "noise" };

export interface LinkInterface {
  WDP_to_LL: readonly number[];
  LL_to_WDP: readonly number[];
  GDP_to_LL: readonly GdpFrame[];
  LL_to_GDP: readonly GdpFrame[];
}

/** The layers below WDP and GDP. The channels are named as the sender sees them: it writes to `input`. */
export interface LowerLayers {
  linksender: LinkInterface;
  linkreceiver: LinkInterface;
  input: Bag<LinkFrame>;
  output: Bag<LinkFrame>;
}

export interface Capacities {
  /** The most frames in each queue of a link interface. */
  queue: number;
  /** The most frames in each channel of the ether. */
  ether: number;
}

export const EMPTY_LINK: LinkInterface = { WDP_to_LL: [], LL_to_WDP: [], GDP_to_LL: [], LL_to_GDP: [] };

export function nameFrame(frame: LinkFrame): string {
  if (frame.kind === "ack") return `ack ${frame.lb}..${frame.ub}`;
  return frame.kind === "noise" ? "noise" : `${frame.kind === "wdp" ? "WDP" : "GDP"} ${frame.data}`;
}

export function LinkNext<State extends LowerLayers>(
  s: State,
  at: "left" | "right",
  most: Capacities,
): Step<State>[] {
  const [side, outbound, inbound] =
    at === "left"
      ? (["linksender", "input", "output"] as const)
      : (["linkreceiver", "output", "input"] as const);
  const link = s[side];
  const steps: Step<State>[] = [];
  const send = (action: string, frame: LinkFrame, queues: Partial<LinkInterface>): void => {
    if (s[outbound].length >= most.ether) return;
    steps.push({
      next: { ...s, [side]: { ...link, ...queues }, [outbound]: added(s[outbound], frame) },
      tell: () => ({ at, action, sends: nameFrame(frame) }),
    });
  };
  if (link.WDP_to_LL.length > 0) {
    send("link SendWDP", { kind: "wdp", data: link.WDP_to_LL[0] }, { WDP_to_LL: link.WDP_to_LL.slice(1) });
  }
  if (link.GDP_to_LL.length > 0)
    send("link SendGDP", link.GDP_to_LL[0], { GDP_to_LL: link.GDP_to_LL.slice(1) });

  for (const [frame, rest] of picks(s[inbound])) {
    if (frame.kind === "noise") continue;
    const queue = frame.kind === "wdp" ? "LL_to_WDP" : "LL_to_GDP";
    if (link[queue].length >= most.queue) continue;
    const queued = [...link[queue], frame.kind === "wdp" ? frame.data : frame];
    steps.push({
      next: { ...s, [side]: { ...link, [queue]: queued }, [inbound]: rest },
      tell: () => ({ at, action: "link Receive", takes: nameFrame(frame) }),
    });
  }
  return steps;
}

export function EtherNext<State extends LowerLayers>(s: State, most: Capacities): Step<State>[] {
  const steps: Step<State>[] = [];
  for (const channel of ["input", "output"] as const) {
    const bag = s[channel];
    const step = (verb: string, frame: LinkFrame, changed: Bag<LinkFrame>, fault: boolean): void => {
      const tell = (): TraceEvent => ({
        at: "ether",
        action: `${verb}${channel === "input" ? "In" : "Out"} ${nameFrame(frame)}`,
      });
      steps.push({ next: { ...s, [channel]: changed }, fault, tell });
    };
    // The link layer leaves noise where it is, so only the ether can clear it, and that is no fault.
    for (const [frame, rest] of picks(bag)) step("Drop", frame, rest, frame.kind !== "noise");
    if (bag.length >= most.ether) continue;
    for (const frame of bag) step("Dup", frame, added(bag, frame), true);
    step("Noise", { kind: "noise" }, added(bag, { kind: "noise" }), true);
  }
  return steps;
}
