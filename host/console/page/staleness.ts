import type { Reading } from "../protocol.js";
import { staleAfterMs } from "../staleness.js";
import type { PageState } from "./connection.js";

export function isStale(reading: Reading | undefined, { nowMs, connected, status }: PageState): boolean {
  return !reading || !connected || nowMs - reading.sampleMs > staleAfterMs(reading.periodMs, status);
}
