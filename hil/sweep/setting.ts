/** The parameters of the performance study, and the range over which each is swept. */
import { uartBytesPerSecond } from "../ether/index.js";
import { HEADER_BYTES } from "./paper-ends.js";

export interface Setting {
  baud: number;
  /** In messages. */
  window: number;
  /** Of payload. */
  packetBytes: number;
  /** The ether's delay, there and back. */
  roundTripMs: number;
  timeoutMs: number;
  /** The share of frames lost on the way to the receiver, and on the way back. */
  dataLoss: number;
  ackLoss: number;
}

/** How much longer than its least value the time-out is, where it is not the swept parameter. */
const TIMEOUT_MARGIN_MS = 10;

export function transmissionMs(bytes: number, baud: number): number {
  return (1000 * bytes) / uartBytesPerSecond(baud);
}

/** From the end of a frame to the end of its acknowledgement. */
export function answerMs({ baud, roundTripMs }: Pick<Setting, "baud" | "roundTripMs">): number {
  return roundTripMs + transmissionMs(HEADER_BYTES, baud);
}

/** The base setting with some parameters changed. */
export function settingOf(changes: Partial<Setting> = {}): Setting {
  const base = {
    baud: 57_600,
    window: 8,
    packetBytes: 128,
    roundTripMs: 100,
    dataLoss: 0.02,
    ackLoss: 0,
    ...changes,
  };
  return { timeoutMs: Math.ceil(answerMs(base)) + TIMEOUT_MARGIN_MS, ...base };
}

export interface SweptParameter {
  label: string;
  values: readonly number[];
  isLogarithmic: boolean;
  change(value: number): Partial<Setting>;
}

const LOSSES_PERCENT = [0, 1, 2, 5, 10, 15, 20];

export const AXES = {
  window: {
    label: "window (messages)",
    values: [1, 2, 4, 8, 16, 32],
    isLogarithmic: true,
    change: (window) => ({ window }),
  },
  timeout: {
    label: "time-out (ms)",
    values: [40, 80, 120, 200, 400, 800],
    isLogarithmic: true,
    change: (timeoutMs) => ({ timeoutMs }),
  },
  "round-trip": {
    label: "round trip (ms)",
    values: [10, 25, 50, 100, 200, 400, 800],
    isLogarithmic: true,
    change: (roundTripMs) => ({ roundTripMs }),
  },
  packet: {
    label: "packet (bytes)",
    values: [16, 32, 64, 128, 256, 512, 1024],
    isLogarithmic: true,
    change: (packetBytes) => ({ packetBytes }),
  },
  loss: {
    label: "data frames lost (%)",
    values: LOSSES_PERCENT,
    isLogarithmic: false,
    change: (percent) => ({ dataLoss: percent / 100 }),
  },
  "two-way-loss": {
    label: "frames lost each way (%)",
    values: LOSSES_PERCENT,
    isLogarithmic: false,
    change: (percent) => ({ dataLoss: percent / 100, ackLoss: percent / 100 }),
  },
} satisfies Record<string, SweptParameter>;

export type AxisName = keyof typeof AXES;
