export type { PathCounters, UnitCounters } from "./counters.js";
export { Ether, type EtherOptions } from "./ether.js";
export { PROFILES, type ProfileName, profile } from "./profiles.js";
export { RealTimeEther, type RealTimeOptions } from "./real-time.js";
export {
  DEFAULT_PATH,
  DIRECTIONS,
  type Direction,
  NO_FAULTS,
  opposite,
  PATH_LIMITS,
  type PathSettings,
  pathSettings,
  type Radio,
  uartBytesPerSecond,
} from "./settings.js";
