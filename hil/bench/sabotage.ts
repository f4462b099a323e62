/** Deliberately broken ground ends, to show that the bench can fail. */
import { Limit } from "../../shared/link/wire.js";
import type { EndpointOptions } from "../../shared/types.js";
import type { Service } from "../scenario/scenario.js";

/** The delivery at which the damage is done. */
const VICTIM = 10;
/** How long past the age limit a stale command is held. */
const STALE_BY_MS = 1500;

type Delivery = () => void;

interface Sabotage {
  /** The downlink traffic that it needs. */
  service: Service;
  /** What is delivered in place of `next`, from the victim itself on. Once that is anything, the damage is over. */
  damage(victim: Delivery, next: Delivery, isStale: boolean): Delivery[];
}

export const SABOTAGES = {
  loses: { service: "gdp", damage: (victim, next) => (next === victim ? [] : [next]) },
  duplicates: { service: "gdp", damage: (victim) => [victim, victim] },
  reorders: { service: "gdp", damage: (victim, next) => (next === victim ? [] : [next, victim]) },
  stalls: { service: "gdp", damage: () => [] },
  // Those behind it are dropped, so that it is late but not out of order.
  stale: { service: "wdp", damage: (victim, next, isStale) => (isStale ? [victim, next] : []) },
} satisfies Record<string, Sabotage>;

export type SabotageName = keyof typeof SABOTAGES;

export function sabotaged(honest: EndpointOptions, name: SabotageName, nowMs: () => number): EndpointOptions {
  const { service, damage }: Sabotage = SABOTAGES[name];
  const { onGdp, onWdp, wdpMaxAgeMs = Limit.DefaultWdpMaxAgeMs } = honest;
  let count = 0;
  let held: { victim: Delivery; untilMs: number } | undefined;
  const pass = (next: Delivery): void => {
    if (++count === VICTIM) held = { victim: next, untilMs: nowMs() + wdpMaxAgeMs + STALE_BY_MS };
    const deliveries = held ? damage(held.victim, next, nowMs() >= held.untilMs) : [next];
    if (deliveries.length > 0) held = undefined;
    for (const deliver of deliveries) deliver();
  };
  return service === "gdp"
    ? { ...honest, onGdp: (payload, id) => pass(() => onGdp?.(payload, id)) }
    : { ...honest, onWdp: (channel, payload) => pass(() => onWdp?.(channel, payload)) };
}
