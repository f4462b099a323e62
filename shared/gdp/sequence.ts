/** Bounded sequence numbers. Offsets count a session's GDP bytes from 0; the wire has only their low bits. */

import { Sequence } from "../link/wire.js";
import type { Platform } from "../platform.js";

/** The first number from `least` on that equals `low` modulo `space`, a power of two. */
export function unwrap(low: number, least: number, space: number): number {
  return least + ((low - least) & (space - 1));
}

/** The offset's unsent high bits, as they enter the check. An old frame fails there once its low bits recur. */
export function epochOf(platform: Platform, offset: number): string {
  const epoch = (offset / Sequence.Space) | 0;
  return platform.chr_(0, epoch, epoch >> 8, epoch >> 16);
}
