/**
 * Which of two paths carries GDP. The other is the spare.
 *
 * - A path in better health is taken at once.
 * - Of two that work, the spare is taken once it has been plainly better for a while. That while grows each time that
 *   it is left soon after, but is short for a path that is far faster.
 * - Only the path in use is loaded, so the spare's rate is a hope. One that disappointed is not believed for a while.
 */

export const enum Health {
  Silent,
  /** The aircraft is heard, but does not hear. */
  Heard,
  Works,
}

export interface Candidate {
  health: Health;
  bytesPerSecond: number;
  paid: boolean;
}

/** The first path counts for this much more, and the spare must be this much better. So of like radios the first is used. */
const FIRST_FACTOR = 1.35;
const MARGIN = 1.1;
/** The least wait shrinks for a spare that is faster by more than this factor. */
const FAR_FASTER = 10;
/** Any free path that works is better than a paid one. */
const PAID_FACTOR = 1e-6;
const BACKOFF = { leastMs: 2000, mostMs: 40_000, resetAfterMs: 30_000 };
/** So many back-offs pass before a rate that disappointed is forgotten. */
const DISBELIEF = 15;

export class PathChoice {
  private takenMs = -Infinity;
  private betterMs: number | undefined;
  private readonly past = [0, 1].map(() => ({ backoffMs: BACKOFF.leastMs, worth: 0, untilMs: -Infinity }));

  constructor(public inUse: number) {}

  /** Returns whether the path in use has changed. */
  choose(paths: readonly Candidate[], nowMs: number): boolean {
    const [used, spare] = [this.inUse, 1 - this.inUse].map((path) => {
      const { health, bytesPerSecond, paid } = paths[path];
      const worth = bytesPerSecond * (path === 0 ? FIRST_FACTOR : 1) * (paid ? PAID_FACTOR : 1);
      return { health, worth, bytesPerSecond, past: this.past[path] };
    });
    const hope = Math.min(spare.worth, nowMs < spare.past.untilMs ? spare.past.worth : Infinity);
    const isBetter = spare.health === Health.Works && hope > MARGIN * used.worth;
    this.betterMs = isBetter ? (this.betterMs ?? nowMs) : undefined;
    const share = Math.min(1, used.bytesPerSecond / spare.bytesPerSecond);
    const waitMs = Math.max(BACKOFF.leastMs * Math.min(1, FAR_FASTER * share), spare.past.backoffMs * share);
    const hasFailed = spare.health > used.health;
    if (!hasFailed && !(nowMs >= (this.betterMs ?? Infinity) + waitMs)) return false;
    const { past } = used;
    const isSoon = nowMs < this.takenMs + BACKOFF.resetAfterMs;
    past.backoffMs = isSoon ? Math.min(2 * past.backoffMs, BACKOFF.mostMs) : BACKOFF.leastMs;
    past.worth = used.worth;
    past.untilMs = hasFailed ? -Infinity : nowMs + DISBELIEF * past.backoffMs;
    this.inUse = 1 - this.inUse;
    this.takenMs = nowMs;
    this.betterMs = undefined;
    return true;
  }
}
