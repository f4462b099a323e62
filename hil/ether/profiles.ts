import type { Radio } from "./settings.js";

const CLEAN: Radio = { baud: 57_600, delayMs: 20 };
const SIK_BUFFER_BYTES = 1850;

/** The reference radios on which the targets are set. Faults hit both directions. */
export const PROFILES = {
  clean: CLEAN,
  "ber-1e-5": { ...CLEAN, bitErrorRate: 1e-5 },
  "ber-1e-4": { ...CLEAN, bitErrorRate: 1e-4 },
  "ber-1e-3": { ...CLEAN, bitErrorRate: 1e-3 },
  "ber-3e-3": { ...CLEAN, bitErrorRate: 3e-3 },
  "erase-5": { ...CLEAN, packetBytes: 64, packetDrop: 0.05 },
  "erase-20": { ...CLEAN, packetBytes: 64, packetDrop: 0.2 },
  fades: { ...CLEAN, fadeEveryMs: 10_000, fadeMs: 2000 },
  far: { ...CLEAN, delayMs: 300 },
  sik: {
    ...CLEAN,
    delayMs: 5,
    turnMs: 114,
    turnGapMs: 6,
    airBytesPerSecond: 6500,
    bufferBytes: SIK_BUFFER_BYTES,
    packetBytes: 64,
    packetDrop: 0.01,
  },
  "slow-air": { ...CLEAN, airBytesPerSecond: 1600, bufferBytes: SIK_BUFFER_BYTES },
} satisfies Record<string, Radio>;

export type ProfileName = keyof typeof PROFILES;

function hc12(baud: number, bitsPerSecond: number): Radio {
  const deaf = { modulation: { bitsPerSecond, overheadBytes: 10 } };
  return { baud, delayMs: 2, packetBytes: 60, bufferBytes: 256, deaf };
}

function e32(spreadingFactor: number, bandwidthHz: number): Radio {
  const deaf = { modulation: { spreadingFactor, bandwidthHz, overheadBytes: 5 } };
  return { baud: 9600, delayMs: 5, packetBytes: 58, bufferBytes: 512, deaf };
}

/**
 * Radios that do not take turns. The HC-12 (mode FU3) and the E32 are modelled on their manuals, with assumptions
 * where those are silent. The rest are invented, so that nothing is tuned to two modules.
 */
export const DEAF_PROFILES = {
  "hc12-57600": hc12(57_600, 236_000),
  "hc12-9600": hc12(9600, 15_000),
  "hc12-2400": hc12(2400, 5000),
  "e32-9.6k": e32(8, 500_000),
  "e32-4.8k": e32(8, 250_000),
  "e32-2.4k": e32(11, 500_000),
  "e32-1.2k": e32(11, 250_000),
  "small-packets": {
    baud: 19_200,
    delayMs: 3,
    packetBytes: 32,
    bufferBytes: 256,
    packetDrop: 0.02,
    deaf: { modulation: { bitsPerSecond: 19_200, overheadBytes: 12 }, deafAfterMs: 5 },
  },
  "large-packets": {
    baud: 9600,
    delayMs: 10,
    packetBytes: 240,
    bufferBytes: 1000,
    packetDrop: 0.01,
    deaf: { modulation: { spreadingFactor: 9, bandwidthHz: 250_000, overheadBytes: 4 } },
  },
  "slow-turn-round": {
    baud: 38_400,
    delayMs: 4,
    packetBytes: 128,
    bufferBytes: 512,
    deaf: { modulation: { bitsPerSecond: 50_000, overheadBytes: 16 }, deafBeforeMs: 3, deafAfterMs: 40 },
  },
  "fast-uart-lora": {
    baud: 115_200,
    delayMs: 5,
    packetBytes: 200,
    bufferBytes: 400,
    packetDrop: 0.03,
    deaf: { modulation: { spreadingFactor: 7, bandwidthHz: 125_000, overheadBytes: 4 }, deafAfterMs: 15 },
  },
} satisfies Record<string, Radio>;

export type DeafProfileName = keyof typeof DEAF_PROFILES;

/** A profile of either kind. */
export function profile(name: string): Radio {
  const all: Record<string, Radio> = { ...PROFILES, ...DEAF_PROFILES };
  if (!Object.hasOwn(all, name)) {
    throw new RangeError(`no radio profile is named "${name}"; use one of ${Object.keys(all).join(", ")}`);
  }
  return all[name];
}
