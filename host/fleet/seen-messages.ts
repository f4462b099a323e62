import type { MessageId } from "../../shared/types.js";
import { BoundedMap, getOrAdd } from "../collections.js";

const PAGE_IDS = 4096;
/** A megabyte, for the last eight million messages. One from before those could be taken twice. */
const MAX_PAGES = 2048;
const MAX_STREAMS = 256;

/** The GDP messages that have been seen, in any order, at a bit each. */
export class SeenMessages {
  private readonly pages = new BoundedMap<string, Uint8Array>(MAX_PAGES);
  private readonly streams = new BoundedMap<number, Record<"first" | "last" | "count", number>>(MAX_STREAMS);

  /** False if it was there already. */
  add({ stream, index }: MessageId): boolean {
    const at = index % PAGE_IDS;
    const page = getOrAdd(this.pages, `${stream} ${index - at}`, () => new Uint8Array(PAGE_IDS / 8));
    const bit = 1 << (at & 7);
    if (page[at >> 3] & bit) return false;
    page[at >> 3] |= bit;
    const span = getOrAdd(this.streams, stream, () => ({ first: index, last: index, count: 0 }));
    span.first = Math.min(span.first, index);
    span.last = Math.max(span.last, index);
    span.count++;
    return true;
  }

  /** How many have not been seen between the first and the last of each stream. */
  get missingCount(): number {
    let missing = 0;
    for (const { first, last, count } of this.streams.values())
      missing += Math.max(0, last - first + 1 - count);
    return missing;
  }
}
