export type { End, EndOptions, LinkEnd } from "./end.js";
export { Pair, type PairOptions } from "./pair.js";
