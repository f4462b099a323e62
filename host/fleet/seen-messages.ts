import type { MessageId } from "../../shared/types.js";
import { BoundedMap, getOrAdd } from "../collections.js";

const PAGE_IDS = 4096;
/** A megabyte, for the last eight million messages. One from before those could be taken twice. */
const MAX_PAGES = 2048;
const MAX_STREAMS = 256;

/** The GDP messages that have been seen, in any order, at a bit each. */
export class SeenMessages {
  private readonly pages = new BoundedMap<string, Uint8Array>(MAX_PAGES);
  private readonly streams = new BoundedMap<number, { first: number; last: number; count: number }>(
    MAX_STREAMS,
  );

  has({ stream, index }: MessageId): boolean {
    const at = index % PAGE_IDS;
    return Boolean((this.pages.get(`${stream} ${index - at}`)?.[at >> 3] ?? 0) & (1 << (at & 7)));
  }

  /** False if it was there already. */
  add(id: MessageId): boolean {
    if (this.has(id)) return false;
    const { stream, index } = id;
    const at = index % PAGE_IDS;
    const page = getOrAdd(this.pages, `${stream} ${index - at}`, () => new Uint8Array(PAGE_IDS / 8));
    page[at >> 3] |= 1 << (at & 7);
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
