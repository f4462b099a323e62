/** The protocols that the sweep compares. */
import { Endpoint } from "../../shared/endpoint.js";
import { DELIMITER } from "../../shared/link/wire.js";
import type { EndpointOptions } from "../../shared/types.js";
import { ABP, SWP } from "../papers/paliwoda-sanders/protocols.js";
import type { LinkEnd } from "../rig/index.js";
import { cspPolicy } from "./csp-policy.js";
import { goBackNFormula, type Prediction, stopAndWaitFormula } from "./formulas.js";
import { PaperEnd, type Policy } from "./paper-ends.js";
import type { Setting } from "./setting.js";
import { blockAckPolicy, goBackNPolicy, timedWindowPolicy, timerPolicy } from "./window-policies.js";

export interface SweptEnd extends LinkEnd {
  /** How many messages, from the first on, this end knows to have arrived. */
  acknowledged(nowMs: number): number;
}

export interface SweptProtocol {
  label: string;
  create(options: EndpointOptions, setting: Setting): SweptEnd;
  /** The byte that ends its frames, if one write may hold several. */
  delimiter?: number;
  formula?(setting: Setting): Prediction | undefined;
}

/** An endpoint that is offered messages of one size, which its backlog therefore counts. */
class KitelineEnd extends Endpoint implements SweptEnd {
  private accepted = 0;
  private messageBytes = 1;

  override sendGdp(payload: Uint8Array, nowMs: number): boolean {
    if (!super.sendGdp(payload, nowMs)) return false;
    if (++this.accepted === 1) this.messageBytes = this.status(nowMs).backlogBytes;
    return true;
  }

  acknowledged(nowMs: number): number {
    return this.accepted - Math.ceil(this.status(nowMs).backlogBytes / this.messageBytes);
  }
}

function paper(label: string, policyFor: (setting: Setting) => Policy): SweptProtocol {
  return { label, create: (options, setting) => new PaperEnd(policyFor(setting), setting, options) };
}

export const PROTOCOLS = {
  "stop-and-wait": {
    ...paper("Stop-and-wait (alternating bit)", () => cspPolicy(ABP("mended"))),
    formula: stopAndWaitFormula,
  },
  "go-back-n": { ...paper("Go-back-N", goBackNPolicy), formula: goBackNFormula },
  "munoz-goodloe": paper("Muñoz and Goodloe's GDP", blockAckPolicy),
  chkliaev: paper("Timed window, extra wait", timedWindowPolicy),
  tel: paper("Tel's timer protocol", timerPolicy),
  lanes: paper("Alternating-bit lanes", ({ window }) => cspPolicy(SWP({ w: window, reading: "mended" }))),
  "lanes-gov": paper("Lanes with GOV, v = w/2", ({ window }) =>
    cspPolicy(SWP({ w: window, v: Math.ceil(window / 2), governor: "GOV", reading: "mended" })),
  ),
  "lanes-fill": paper("Lanes with FILL", ({ window }) =>
    cspPolicy(SWP({ w: window, governor: "FILL", reading: "mended" })),
  ),
  kiteline: {
    label: "Kiteline, as shipped",
    delimiter: DELIMITER,
    create: (options) => new KitelineEnd(options),
  },
  "kiteline-windowed": {
    label: "Kiteline, backlog = window",
    delimiter: DELIMITER,
    // A message takes up to two bytes of header in the backlog.
    create: (options, { window, packetBytes }) =>
      new KitelineEnd({ ...options, backlogBytes: window * (packetBytes + 2) }),
  },
} satisfies Record<string, SweptProtocol>;

export type ProtocolName = keyof typeof PROTOCOLS;
