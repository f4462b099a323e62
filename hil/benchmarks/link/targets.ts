import type { Direction, ProfileName } from "../../ether/index.js";

export const MESSAGE_SIZES = [32, 200] as const;
export type MessageBytes = (typeof MESSAGE_SIZES)[number];

/** The least goodput, in percent of the UART's rate. */
export const GOODPUT_TARGETS: Record<ProfileName, Record<MessageBytes, number>> = {
  clean: { 32: 92, 200: 95 },
  "ber-1e-5": { 32: 89, 200: 92 },
  "ber-1e-4": { 32: 79, 200: 81 },
  "ber-1e-3": { 32: 51, 200: 52 },
  "ber-3e-3": { 32: 28, 200: 30 },
  "erase-5": { 32: 74, 200: 76 },
  "erase-20": { 32: 47, 200: 47 },
  fades: { 32: 72, 200: 74 },
  far: { 32: 91, 200: 94 },
  sik: { 32: 85, 200: 87 },
  "slow-air": { 32: 22, 200: 22 },
};

export interface LatencyTarget {
  p99Ms: number;
  deliveredPercent?: number;
}

export const LATENCY_TARGETS: Partial<Record<ProfileName, Record<Direction, LatencyTarget>>> = {
  clean: { up: { p99Ms: 30, deliveredPercent: 99 }, down: { p99Ms: 70 } },
  "erase-5": { up: { p99Ms: 30 }, down: { p99Ms: 70 } },
  sik: { up: { p99Ms: 150 }, down: { p99Ms: 150 } },
  "slow-air": { up: { p99Ms: 60 }, down: { p99Ms: 350 } },
};

export const LONE_MESSAGE_TARGET_MS = 130;
export const GROUND_CPU_TARGET_PERCENT = 25;
