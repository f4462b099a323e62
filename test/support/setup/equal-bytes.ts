/** Lets `toEqual` pass equal byte arrays in one native call, where it would list and compare their every key. */

import { expect } from "vitest";

/** Any other pair is left to vitest, which also says how they differ. */
function areEqualBytes(a: unknown, b: unknown): true | undefined {
  const areAlike = a instanceof Uint8Array && b instanceof Uint8Array && a.constructor === b.constructor;
  return areAlike && Buffer.compare(a, b) === 0 ? true : undefined;
}

expect.addEqualityTesters([areEqualBytes]);
