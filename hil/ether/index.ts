export { airtimeMs, type Modulation } from "./airtime.js";
export type { PathCounters } from "./counters.js";
export { Ether, type EtherOptions, type ExtraRadio } from "./ether.js";
export { DEAF_PROFILES, type DeafProfileName, PROFILES, type ProfileName, profile } from "./profiles.js";
export { randomRadio } from "./random-radio.js";
export {
  carriedBytesPerSecond,
  DEFAULT_PATH,
  type DeafRadio,
  DIRECTIONS,
  type Direction,
  leastDelayMs,
  NO_FAULTS,
  oneWayBytesPerSecond,
  opposite,
  PATH_LIMITS,
  type PathSettings,
  pathSettings,
  type Radio,
  uartBytesPerSecond,
} from "./settings.js";
