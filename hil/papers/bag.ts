/** Unordered channels. A bag is a sorted array, so that the order of insertion makes no new states. */
import { compareValues } from "../explorer/fingerprint.js";

export type Bag<Item> = readonly Item[];

export function bagOf<Item>(items: readonly Item[]): Bag<Item> {
  return items.length < 2 ? items : items.toSorted(compareValues);
}

export function added<Item>(bag: Bag<Item>, item: Item): Bag<Item> {
  return bagOf([...bag, item]);
}

/** Like `added`, for a channel that is a set. */
export function united<Item>(bag: Bag<Item>, item: Item): Bag<Item> {
  return bag.some((other) => compareValues(item, other) === 0) ? bag : added(bag, item);
}

/** Each item with the bag that is left without it. */
export function picks<Item>(bag: Bag<Item>): [item: Item, rest: Bag<Item>][] {
  return bag.map((item, i) => [item, bag.toSpliced(i, 1)]);
}
