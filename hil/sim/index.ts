export type { End, EndOptions, LinkEnd, RebootOptions } from "./end.js";
export { Harness, type HarnessOptions, type WireEvent } from "./harness.js";
export { Pair, type PairOptions } from "./pair.js";
