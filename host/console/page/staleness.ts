import type { Reading } from "../protocol.js";
import type { PageState } from "./connection.js";

const STALE_PERIODS = 3;
/** Allows for the link's own delay. */
const STALE_FLOOR_MS = 2000;

export function isStale(reading: Reading | undefined, { nowMs, connected }: PageState): boolean {
  if (!reading || !connected) return true;
  return nowMs - reading.sampleMs > Math.max(STALE_FLOOR_MS, STALE_PERIODS * (reading.periodMs ?? 0));
}
