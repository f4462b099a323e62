/** One trial of the probe: blocks are sent at a steady rate, and all that arrives is kept with its time. */
import { type Direction, uartBytesPerSecond } from "../ether/index.js";
import { BLOCK_BYTES, blockMs, makeBlocks } from "./blocks.js";

const TICK_MS = 5;
/** Blocks are written this far ahead of the UART, so that a flood never leaves it idle. */
const LEAD_MS = 20;
/** A trial ends once no more than a block's worth of bytes has come in this long. */
const QUIET_MS = 1500;
const MAX_DRAIN_MS = 60_000;

export interface Arrival {
  atMs: number;
  bytes: Uint8Array;
}

/** Two radios on this computer, and its clock. */
export interface RadioPair {
  baud: number;
  nowMs(): number;
  /** Rejects if a port was lost. */
  sleep(ms: number): Promise<void>;
  write(direction: Direction, bytes: Uint8Array): void;
  /** What has arrived since the last call. */
  take(direction: Direction): Arrival[];
}

export interface Trial {
  sent: Buffer;
  /** When each block's first byte started down the sender's UART. */
  sentMs: number[];
  /** When the last byte had left it. */
  sentUntilMs: number;
  arrivals: Arrival[];
}

export async function runTrial(
  pair: RadioPair,
  direction: Direction,
  { bytesPerSecond, durationMs, series }: Record<"bytesPerSecond" | "durationMs" | "series", number>,
): Promise<Trial> {
  const everyMs = blockMs(bytesPerSecond);
  const count = Math.ceil(durationMs / everyMs);
  const sent = makeBlocks(count, series);
  const sentMs: number[] = [];
  let sentUntilMs = 0;
  pair.take(direction);
  for (let dueMs = pair.nowMs(); sentMs.length < count; await pair.sleep(TICK_MS)) {
    const [nowMs, first] = [pair.nowMs(), sentMs.length];
    // Time that this process lost is not made up for: the burst would overflow the radio.
    for (
      dueMs = Math.max(dueMs, nowMs);
      dueMs <= nowMs + LEAD_MS && sentMs.length < count;
      dueMs += everyMs
    ) {
      const startMs = Math.max(nowMs, sentUntilMs);
      sentMs.push(startMs);
      sentUntilMs = startMs + blockMs(uartBytesPerSecond(pair.baud));
    }
    if (sentMs.length > first)
      pair.write(direction, sent.subarray(first * BLOCK_BYTES, sentMs.length * BLOCK_BYTES));
  }
  const giveUpMs = pair.nowMs() + MAX_DRAIN_MS;
  let arrivals = pair.take(direction);
  for (let recentBytes = Infinity; recentBytes > BLOCK_BYTES; ) {
    if (pair.nowMs() > giveUpMs) {
      throw new Error(`the ${direction}link never falls silent; stop whatever else sends on these radios`);
    }
    await pair.sleep(QUIET_MS);
    const recent = pair.take(direction);
    arrivals = arrivals.concat(recent);
    recentBytes = countBytes(recent);
  }
  return { sent, sentMs, sentUntilMs, arrivals };
}

export function countBytes(arrivals: readonly Arrival[]): number {
  return arrivals.reduce((sum, { bytes }) => sum + bytes.length, 0);
}
