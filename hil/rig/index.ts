export type { End, EndOptions, LinkEnd, RebootOptions } from "./end.js";
export { Harness, type HarnessOptions } from "./harness.js";
export { Pair, type PairOptions } from "./pair.js";
export type { WireEvent } from "./rig.js";
