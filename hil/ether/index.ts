export { airtimeMs, type Modulation } from "./airtime.js";
export type { DirectionCounters } from "./counters.js";
export { Ether, type EtherOptions, type ExtraRadio } from "./ether.js";
export { DEAF_PROFILES, type DeafProfileName, PROFILES, type ProfileName, profile } from "./profiles.js";
export { randomRadio } from "./random-radio.js";
export {
  carriedBytesPerSecond,
  DEFAULT_DIRECTION,
  type DeafRadio,
  DIRECTIONS,
  type Direction,
  type DirectionSettings,
  directionSettings,
  leastDelayMs,
  NO_FAULTS,
  oneWayBytesPerSecond,
  opposite,
  type Radio,
  SETTING_LIMITS,
  uartBytesPerSecond,
} from "./settings.js";
