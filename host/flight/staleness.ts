/** When a value counts as old. The page and the terminal agree on it. */

import type { StationStatus } from "../entries/entry.js";

const STALE_PERIODS = 3;
/** Allows for the link's own delay. */
const STALE_FLOOR_MS = 2000;

/** What a slow link adds to any wait: a sample may just miss one turn or one frame, and then ride the next. */
export function turnDelayMs(status: StationStatus | null): number {
  return 2 * (status?.link.turnMs || status?.link.radio?.commandMs || 0);
}

export function staleAfterMs(periodMs: number | undefined, status: StationStatus | null): number {
  return Math.max(STALE_FLOOR_MS, STALE_PERIODS * (periodMs ?? 0)) + turnDelayMs(status);
}
