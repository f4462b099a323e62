/** The papers' theorems, which must hold, and their protocols' failures, which the search must find. */

import { PROGRESS } from "../explorer/explore.js";
import type { Machine } from "../explorer/machine.js";
import { timedWindow } from "../papers/chkliaev/system.js";
import { goBackN } from "../papers/go-back-n/system.js";
import { wdpGdpStack } from "../papers/munoz-goodloe/system.js";
import { ABP, SAWP, SWP, type WindowOptions } from "../papers/paliwoda-sanders/protocols.js";
import { type BufferBounds, bufferOf } from "../papers/paliwoda-sanders/system.js";
import { leastTimeouts } from "../papers/tel/skeleton.js";
import { type TimerProtocolBounds, timerProtocol } from "../papers/tel/system.js";
import { type Depth, describeBounds, expectFails, expectHolds, type Verification } from "./check.js";

type Claim<Bounds> = (name: string, bounds: Bounds, properties?: readonly string[]) => Verification;

function claimsOf<Bounds extends object, State>(
  paper: string,
  build: (bounds: Bounds) => Machine<State>,
): { holds: Claim<Bounds>; fails: Claim<Bounds> } {
  const claim =
    (group: "theorems" | "failures"): Claim<Bounds> =>
    (name, bounds, properties) => ({
      group,
      name: `${paper}: ${name}`,
      bounds: describeBounds(bounds),
      run: () => (group === "theorems" ? expectHolds : expectFails)(build(bounds), properties),
    });
  return { holds: claim("theorems"), fails: claim("failures") };
}

function munozGoodloe(isDeep: boolean): Verification[] {
  const { holds, fails } = claimsOf("Muñoz and Goodloe", wdpGdpStack);
  const theorems = [
    "WDP_sound",
    "GDP_sound",
    "sender's window",
    "receiver's window",
    "windows agree",
    PROGRESS,
  ];
  const stack = { sw: 2, rw: 2, gdpMessages: 2, wdpMessages: 0, queue: 1, ether: 2 };
  const sliding = { ...stack, gdpMessages: isDeep ? 4 : 3, wdpMessages: 1, ether: 1 };
  return [
    holds("WDP and GDP composed, the window sliding", sliding, theorems),
    holds(
      "WDP and GDP composed, reordered",
      { ...stack, gdpMessages: isDeep ? 2 : 1, wdpMessages: 1 },
      theorems,
    ),
    holds("GDP reordered", { ...stack, gdpMessages: isDeep ? 3 : 2 }, theorems),
    fails("Receive, read literally, delivers out of order", { ...stack, literalReceive: true }, [
      "GDP_sound",
    ]),
    fails("WDP may repeat or reorder", { ...stack, gdpMessages: 0, wdpMessages: 2 }, ["WDP in order, once"]),
  ];
}

function chkliaev(isDeep: boolean): Verification[] {
  const { holds, fails } = claimsOf("Chkliaev et al.", timedWindow);
  const safety = ["Safe", "OriginOK", "AckOK", "FrOK"];
  const small = { N: 1, K: 2, Lmax: 2, frames: 6, channel: 3 };
  const large = isDeep
    ? { N: 3, K: 6, Lmax: 1, frames: 19, channel: 2 }
    : { N: 2, K: 4, Lmax: 1, frames: 14, channel: 2 };
  return [
    ...[small, large].flatMap((bounds) => [
      holds("the corrected window is safe", { version: "corrected", ...bounds }, safety),
      holds("the extra wait is safe and makes progress", { version: "extra-wait", ...bounds }),
    ]),
    fails("without the waits a frame is delivered twice", { version: "no-waits", ...small }, ["Safe"]),
    fails("acknowledging K-1 again breaks safety", { version: "first", ...small }, ["Safe"]),
    fails("acknowledging K-1 once only can deadlock", { version: "corrected", ...small }, [PROGRESS]),
  ];
}

function tel(isDeep: boolean): Verification[] {
  const { holds, fails } = claimsOf("Tel", timerProtocol);
  /** The paper's least R and S, unless the changes name others. */
  const bounds = (changes: Partial<TimerProtocolBounds>): TimerProtocolBounds => {
    const { U = 2, MPL = 2, rho } = changes;
    return { U, MPL, ...leastTimeouts(U, MPL, rho), elements: 2, pool: isDeep ? 2 : 1, ...changes };
  };
  const [duplicate, loss] = [["strictly increasing acceptance"], ["no undetected loss"]];
  return [
    holds(
      "no undetected loss, strictly increasing acceptance",
      bounds({ pool: 2, elements: isDeep ? 3 : 2 }),
    ),
    holds("with drift", bounds({ rho: 0.25 })),
    holds("with drift that changes at every tick", bounds({ U: 1, elements: 1, rho: 1, wanders: true })),
    holds("4.2, several elements a packet", bounds({ L: 2 })),
    holds("4.3, duplex", bounds({ duplex: true, elements: 1 })),
    holds("4.4, early packets stored", bounds({ storesEarly: true, U: 1, elements: 3 })),
    holds("4.5, numbers restarted", bounds({ highestSN: 1 })),
    holds("4.5, numbers modulo 2P", bounds({ P: 1, elements: 3 })),
    fails("R too small", bounds({ R: 2 }), duplicate),
    fails("S too small", bounds({ S: 4 }), loss),
    fails("drift not allowed for", bounds({ rho: 0.5, ...leastTimeouts(2, 2) }), duplicate),
  ];
}

function paliwodaSanders(isDeep: boolean): Verification[] {
  const paper = "Paliwoda and Sanders";
  const single = { messages: isDeep ? 12 : 6, places: 1, medium: isDeep ? 5 : 3 };
  const sawp = claimsOf(paper, (bounds: BufferBounds) => bufferOf(SAWP(), bounds));
  const abp = claimsOf(paper, (bounds: BufferBounds) => bufferOf(ABP(), bounds));
  const { holds, fails } = claimsOf(paper, (bounds: WindowOptions & BufferBounds) =>
    bufferOf(SWP(bounds), bounds),
  );
  const window = { w: 2, places: 4, messages: 8, medium: 1, lossy: true };
  const mended = { reading: "mended", sharedMedia: true, medium: isDeep ? 2 : 1 } as const;
  return [
    sawp.holds("stop-and-wait is a 1-place buffer", { ...single, lossy: false }),
    abp.holds("the alternating bit is a 1-place buffer", { ...single, lossy: true }),
    holds(
      "the window is a (w+2)-place buffer",
      isDeep ? { ...window, w: 3, places: 5, messages: 7 } : window,
    ),
    holds("so it is with GOV", { ...window, governor: "GOV", v: 1, messages: isDeep ? 8 : 5 }, ["buffer"]),
    holds("GOV, mended, also makes progress", { ...window, governor: "GOV", v: 1, ...mended }),
    holds("so does FILL, mended, on shared media", { ...window, governor: "FILL", ...mended }),
    sawp.fails("stop-and-wait stops at a loss", { ...single, lossy: true }, [PROGRESS]),
    fails("GOV as printed can deadlock", { ...window, governor: "GOV", v: 1, messages: 2 }, [PROGRESS]),
    fails("FILL is no buffer when lanes overtake each other", { ...window, governor: "FILL" }, ["buffer"]),
  ];
}

function notes(isDeep: boolean): Verification[] {
  const { holds } = claimsOf("Go-back-N", goBackN);
  const bounds = { tws: 3, frames: 4, channel: isDeep ? 3 : 2 };
  return [
    holds("delivers in order and makes progress", { rws: 1, ...bounds }),
    holds("with a receiving window", { rws: 2, ...bounds }),
  ];
}

export function paperChecks(depth: Depth): Verification[] {
  return [munozGoodloe, chkliaev, tel, paliwodaSanders, notes].flatMap((checksOf) =>
    checksOf(depth === "deep"),
  );
}
