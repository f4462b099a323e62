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

export function profile(name: string): Radio {
  if (!Object.hasOwn(PROFILES, name)) {
    throw new RangeError(
      `no radio profile is named "${name}"; use one of ${Object.keys(PROFILES).join(", ")}`,
    );
  }
  return PROFILES[name as ProfileName];
}
