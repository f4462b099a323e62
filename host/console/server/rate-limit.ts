const MAX_CLIENTS = 256;

/** A token bucket for each client, which holds two seconds' worth. */
export class RateLimit {
  private readonly buckets = new Map<string, { tokens: number; atMs: number }>();

  constructor(readonly perSecond: number) {}

  allows(client: string, nowMs: number = performance.now()): boolean {
    const burst = 2 * this.perSecond;
    const last = this.buckets.get(client) ?? { tokens: burst, atMs: nowMs };
    const tokens = Math.min(burst, last.tokens + ((nowMs - last.atMs) / 1000) * this.perSecond);
    // Setting it anew keeps the map in order of last use, so the first key is the one to forget.
    this.buckets.delete(client);
    this.buckets.set(client, { tokens: tokens >= 1 ? tokens - 1 : tokens, atMs: nowMs });
    if (this.buckets.size > MAX_CLIENTS) this.buckets.delete(this.buckets.keys().next().value as string);
    return tokens >= 1;
  }
}
