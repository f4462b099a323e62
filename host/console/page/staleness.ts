import { staleAfterMs } from "../../flight/staleness.js";
import type { Reading } from "../../flight/state.js";
import type { PageState } from "./connection.js";

export function isStale(reading: Reading | undefined, { nowMs, connected, status }: PageState): boolean {
  return !reading || !connected || nowMs - reading.sampleMs > staleAfterMs(reading.periodMs, status);
}
