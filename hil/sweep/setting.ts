/** The parameters of the performance study, and the range over which each is swept. */
import { uartBytesPerSecond } from "../ether/index.js";

export interface Setting {
  baud: number;
  /** In messages. */
  window: number;
  /** Of payload. */
  packetBytes: number;
  /** The ether's delay, there and back. */
  roundTripMs: number;
  /** Counted from the end of a frame's transmission. */
  timeoutMs: number;
  /** The share of frames lost on the way to the receiver, and on the way back. */
  dataLoss: number;
  ackLoss: number;
}

/** Of a paper's frames: length (2 bytes), number (4) and extra (2). An acknowledgement is a header alone. */
export const HEADER_BYTES = 8;
/** How much longer than its least value the time-out is, where it is not the swept parameter. */
const TIMEOUT_MARGIN_MS = 10;

/** How long a paper's frame takes on the line. */
export function frameMs(payloadBytes: number, baud: number): number {
  return (1000 * (HEADER_BYTES + payloadBytes)) / uartBytesPerSecond(baud);
}

/** From the end of a frame to the end of its acknowledgement. */
export function answerMs({ baud, roundTripMs }: Pick<Setting, "baud" | "roundTripMs">): number {
  return roundTripMs + frameMs(0, baud);
}

/** Where a parameter is not swept. */
export const BASE = {
  baud: 57_600,
  window: 8,
  packetBytes: 128,
  roundTripMs: 100,
  dataLoss: 0.02,
  ackLoss: 0,
};

/** The base setting with some parameters changed. */
export function settingOf(changes: Partial<Setting> = {}): Setting {
  const base = { ...BASE, ...changes };
  return { timeoutMs: Math.ceil(answerMs(base)) + TIMEOUT_MARGIN_MS, ...base };
}

/** An axis of the study, and of its plots. */
function axis(title: string, ticks: number[], change: (tick: number) => Partial<Setting>) {
  return { title, ticks, change, isLogarithmic: ticks[0] > 0 };
}

const LOSSES_PERCENT = [0, 1, 2, 5, 10, 15, 20];

export const AXES = {
  window: axis("window (messages)", [1, 2, 4, 8, 16, 32], (window) => ({ window })),
  timeout: axis("time-out (ms)", [40, 80, 120, 200, 400, 800], (timeoutMs) => ({ timeoutMs })),
  "round-trip": axis("round trip (ms)", [10, 25, 50, 100, 200, 400, 800], (ms) => ({ roundTripMs: ms })),
  packet: axis("packet (bytes)", [16, 32, 64, 128, 256, 512, 1024], (packetBytes) => ({ packetBytes })),
  loss: axis("data frames lost (%)", LOSSES_PERCENT, (percent) => ({ dataLoss: percent / 100 })),
  "two-way-loss": axis("frames lost each way (%)", LOSSES_PERCENT, (percent) => ({
    dataLoss: percent / 100,
    ackLoss: percent / 100,
  })),
};

export type AxisName = keyof typeof AXES;
