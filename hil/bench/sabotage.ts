/** Deliberately broken ground ends, to show that the bench can fail. */
import { Limit } from "../../shared/link/wire.js";
import type { EndpointOptions } from "../../shared/types.js";
import type { Service } from "../scenario/scenario.js";

/** The delivery at which the damage is done. */
const VICTIM = 10;
/** How long past the age limit a stale command is held. */
const STALE_BY_MS = 1500;

type Callbacks = Required<Pick<EndpointOptions, "onGdp" | "onWdp">>;

interface Sabotage {
  /** The downlink traffic that it needs. */
  service: Service;
  wrap(honest: Callbacks, nowMs: () => number, wdpMaxAgeMs?: number): Partial<Callbacks>;
}

function onGdp(damage: (deliver: () => void, number: number) => void): Sabotage["wrap"] {
  return (honest) => {
    let count = 0;
    return { onGdp: (payload, id) => damage(() => honest.onGdp(payload, id), ++count) };
  };
}

export const SABOTAGES = {
  loses: {
    service: "gdp",
    wrap: onGdp((deliver, number) => {
      if (number !== VICTIM) deliver();
    }),
  },
  duplicates: {
    service: "gdp",
    wrap: onGdp((deliver, number) => {
      deliver();
      if (number === VICTIM) deliver();
    }),
  },
  reorders: {
    service: "gdp",
    wrap: (...args) => {
      let held = (): void => {};
      return onGdp((deliver, number) => {
        if (number === VICTIM) held = deliver;
        else deliver();
        if (number === VICTIM + 1) held();
      })(...args);
    },
  },
  stalls: {
    service: "gdp",
    wrap: onGdp((deliver, number) => {
      if (number < VICTIM) deliver();
    }),
  },
  stale: {
    service: "wdp",
    wrap: (honest, nowMs, wdpMaxAgeMs = Limit.DefaultWdpMaxAgeMs) => {
      let count = 0;
      let held: { deliver(): void; untilMs: number } | undefined;
      return {
        // Those behind it are dropped, so that it is late but not out of order.
        onWdp: (channel, payload) => {
          const deliver = (): void => honest.onWdp(channel, payload);
          if (++count === VICTIM) held = { deliver, untilMs: nowMs() + wdpMaxAgeMs + STALE_BY_MS };
          if (held && nowMs() < held.untilMs) return;
          held?.deliver();
          held = undefined;
          deliver();
        },
      };
    },
  },
} satisfies Record<string, Sabotage>;

export type SabotageName = keyof typeof SABOTAGES;
