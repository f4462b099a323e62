import type { MessageId } from "../../shared/types.js";

const PAGE_IDS = 4096;
/** A megabyte, for the last eight million messages. One from before those could be taken twice. */
const MAX_PAGES = 2048;
const MAX_STREAMS = 256;

/** The GDP messages that have been seen, in any order, at a bit each. */
export class SeenMessages {
  private readonly pages = new Map<string, Uint8Array>();
  private readonly streams = new Map<number, { first: number; last: number; count: number }>();

  has({ stream, index }: MessageId): boolean {
    const at = index % PAGE_IDS;
    return Boolean((this.pages.get(`${stream} ${index - at}`)?.[at >> 3] ?? 0) & (1 << (at & 7)));
  }

  /** False if it was there already. */
  add(id: MessageId): boolean {
    if (this.has(id)) return false;
    const { stream, index } = id;
    const at = index % PAGE_IDS;
    held(this.pages, `${stream} ${index - at}`, MAX_PAGES, () => new Uint8Array(PAGE_IDS / 8))[at >> 3] |=
      1 << (at & 7);
    const span = held(this.streams, stream, MAX_STREAMS, () => ({ first: index, last: index, count: 0 }));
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

/** The key's value, made if it is new. The oldest gives way at the limit. */
export function held<Key, Value>(map: Map<Key, Value>, key: Key, limit: number, make: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) {
    if (map.size >= limit) map.delete(map.keys().next().value as Key);
    value = make();
    map.set(key, value);
  }
  return value;
}
