/** The two ends of a rig, for tests that reach into them. Each is asked for anew, as a test may replace it. */

import type { StandIn } from "../../hil/board/stand-in.js";
import type { Party, Rig } from "../../hil/rig/rig.js";
import type { Endpoint } from "../../shared/endpoint.js";

/** Rounding between two clocks must not leave the board's a hair short of its event. */
const HAIR_MS = 1e-9;

/** `rate` is that of the board's clock. */
export function boardParty(rig: Rig, board: () => StandIn, rate = 1): Party {
  return {
    receive: (bytes, path) => board()[path ? "receiveSerial2" : "receive"](bytes, rig.nowMs * rate),
    serve() {
      board().advance(rig.nowMs * rate);
      return (board().nextEventMs() + HAIR_MS) / rate;
    },
  };
}

export function groundParty(rig: Rig, endpoint: () => Endpoint): Party {
  return {
    receive: (bytes, path) => endpoint().receive(bytes, rig.nowMs, path),
    serve() {
      for (const path of endpoint().nextPollMs() <= rig.nowMs ? rig.ethers.keys() : []) {
        const bytes = endpoint().poll(rig.nowMs, path);
        if (bytes) rig.transmit("up", bytes, path);
      }
      return endpoint().nextPollMs();
    },
  };
}
