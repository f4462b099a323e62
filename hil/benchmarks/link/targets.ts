import type { DeafProfileName, Direction, ProfileName } from "../../ether/index.js";

export const MESSAGE_SIZES = [32, 200] as const;
type MessageBytes = (typeof MESSAGE_SIZES)[number];

/** The least goodput, in percent of the UART's rate: no more than a point below wire version 1's. */
export const GOODPUT_TARGETS: Record<ProfileName, Record<MessageBytes, number>> = {
  clean: { 32: 93.4, 200: 95.8 },
  "ber-1e-5": { 32: 89.3, 200: 92 },
  "ber-1e-4": { 32: 79.8, 200: 82 },
  "ber-1e-3": { 32: 55.5, 200: 56.9 },
  "ber-3e-3": { 32: 34.8, 200: 35.8 },
  "erase-5": { 32: 75.8, 200: 77.7 },
  "erase-20": { 32: 53.7, 200: 55 },
  fades: { 32: 72.8, 200: 74.6 },
  far: { 32: 92.1, 200: 94.5 },
  sik: { 32: 86.1, 200: 88.2 },
  "slow-air": { 32: 24.3, 200: 25 },
};

/** With error correction, which is the default. */
export const CORRECTED_TARGETS: Partial<typeof GOODPUT_TARGETS> = {
  "ber-1e-4": { 32: 87.1, 200: 89.6 },
  "ber-1e-3": { 32: 78.8, 200: 80.9 },
  "ber-3e-3": { 32: 65.5, 200: 67.7 },
};

/** For the radios that do not take turns. Goodput is in bytes a second. */
export const TURN_TARGETS: Partial<
  Record<DeafProfileName, { connectMs: number; goodput: number; commandMs: number }>
> = {
  "hc12-57600": { connectMs: 3000, goodput: 4300, commandMs: 500 },
  "hc12-9600": { connectMs: 5000, goodput: 600, commandMs: 1500 },
  "hc12-2400": { connectMs: 10_000, goodput: 140, commandMs: 4000 },
  "e32-9.6k": { connectMs: 5000, goodput: 560, commandMs: 1500 },
  "e32-4.8k": { connectMs: 8000, goodput: 330, commandMs: 2000 },
  "e32-2.4k": { connectMs: 15_000, goodput: 105, commandMs: 4000 },
  "e32-1.2k": { connectMs: 30_000, goodput: 48, commandMs: 7000 },
};

export const STICK_TARGETS: Partial<Record<DeafProfileName, { hz: number; goodput: number; gapMs: number }>> =
  {
    "hc12-57600": { hz: 25, goodput: 3000, gapMs: 150 },
    "hc12-9600": { hz: 5, goodput: 280, gapMs: 500 },
  };

/** The share of its goodput that such a radio keeps when a tenth of the packets are lost too. */
export const LOSSY_SHARE_TARGET = 0.6;

interface LatencyTarget {
  p99Ms: number;
  deliveredShare?: number;
}

export const LATENCY_TARGETS: Partial<Record<ProfileName, Record<Direction, LatencyTarget>>> = {
  clean: { up: { p99Ms: 30, deliveredShare: 0.99 }, down: { p99Ms: 70 } },
  "erase-5": { up: { p99Ms: 30 }, down: { p99Ms: 70 } },
  sik: { up: { p99Ms: 150 }, down: { p99Ms: 150 } },
  "slow-air": { up: { p99Ms: 60 }, down: { p99Ms: 350 } },
};

export const LONE_MESSAGE_TARGET_MS = 130;
