/** What JavaScript's own collections lack. The console's page uses this file too. */

/** A map that forgets its oldest key when a new one would take it past its limit. */
export class BoundedMap<Key, Value> extends Map<Key, Value> {
  constructor(private readonly limit: number) {
    super();
  }

  override set(key: Key, value: Value): this {
    super.set(key, value);
    if (this.size > this.limit) this.delete(this.keys().next().value as Key);
    return this;
  }

  /** As `set`, and a key that it has already becomes the newest. */
  renew(key: Key, value: Value): void {
    this.delete(key);
    this.set(key, value);
  }
}

/** The key's value, which is made and stored if the map lacks it. */
export function getOrAdd<Key, Value>(
  map: { get(key: Key): Value | undefined; set(key: Key, value: Value): unknown },
  key: Key,
  make: (key: Key) => NoInfer<Value>,
): Value {
  let value = map.get(key);
  if (value === undefined) {
    value = make(key);
    map.set(key, value);
  }
  return value;
}

/** Computes once for each object, and keeps the result for as long as the object lives. */
export function memoised<Key extends object, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const known = new WeakMap<Key, Value>();
  return (key) => getOrAdd(known, key, compute);
}

/** A binary search: how many of `length` items pass a test that only the first ones do. */
export function countLeading(length: number, passes: (index: number) => boolean): number {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}
