/** What lowered code calls: TypeScript's own helpers, and what they need that Espruino lacks. */

import { __extends as linkPrototypes } from "tslib";

export * from "tslib";

type Holder = Record<string, unknown>;

let members = 0;

/** On Espruino a function inherits nothing, so a class takes copies of its parent's static members. */
// biome-ignore lint/complexity/noBannedTypes: tslib's own signature
export function __extends(child: Function, parent: Function): void {
  linkPrototypes(child, parent);
  for (const name of Object.keys(parent)) {
    if (name !== "prototype") (child as unknown as Holder)[name] = (parent as unknown as Holder)[name];
  }
}

/** Espruino's `Object.assign` throws on what is no plain object, such as the `false` of `...(isOn && extra)`. */
export function __assign(to: Holder, from: Holder): Holder {
  if (from && (typeof from === "object" || typeof from === "string"))
    for (const name of Object.keys(from)) to[name] = from[name];
  return to;
}

/** Without iterators, tslib's own cannot spread a string. `to` is always a new array. */
export function __spreadArray(to: unknown[], from: ArrayLike<unknown>): unknown[] {
  for (let at = 0; at < from.length; at++) to.push(from[at]);
  return to;
}

/** Stands in for the WeakMap or WeakSet that holds one `#private` member of a class. */
export class PrivateMember {
  /** Espruino leaves a name that starts with 0xFF out of `Object.keys`, `for in` and JSON. */
  private readonly name_ = "\xff" + members++;

  has(holder: Holder): boolean {
    // biome-ignore lint/suspicious/noPrototypeBuiltins: Espruino has no Object.hasOwn.
    return Object.prototype.hasOwnProperty.call(holder, this.name_);
  }

  get(holder: Holder): unknown {
    return holder[this.name_];
  }

  set(holder: Holder, value?: unknown): void {
    if (!this.has(holder)) this.add(holder);
    holder[this.name_] = value;
  }

  add(holder: Holder): void {
    Object.defineProperty(holder, this.name_, { value: 0, writable: true });
  }
}
