import { BoundedMap } from "../../collections.js";

const MAX_CLIENTS = 256;

/** A token bucket for each client, which holds two seconds' worth. */
export class RateLimit {
  private readonly buckets = new BoundedMap<string, { tokens: number; atMs: number }>(MAX_CLIENTS);

  constructor(readonly perSecond: number) {}

  allows(client: string, nowMs: number = performance.now()): boolean {
    const burst = 2 * this.perSecond;
    const last = this.buckets.get(client) ?? { tokens: burst, atMs: nowMs };
    const tokens = Math.min(burst, last.tokens + ((nowMs - last.atMs) / 1000) * this.perSecond);
    this.buckets.renew(client, { tokens: tokens >= 1 ? tokens - 1 : tokens, atMs: nowMs });
    return tokens >= 1;
  }
}
