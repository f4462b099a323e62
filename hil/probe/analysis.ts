/** What each kind of trial says about a radio. */
import { percentile, sum } from "../statistics.js";
import { BLOCK_BYTES, type FoundBlock, findBlocks } from "./blocks.js";
import { countBytes, type Trial } from "./trial.js";

/** A gap of up to this many bytes is a UART's or a radio's slip. A longer one is a lost packet. */
const MAX_SLIP_BYTES = 4;
/** Silences in a flood that are this long may be the other side's turn on the air. */
const MIN_TURN_MS = 15;
const TAIL_WINDOW_MS = 250;

function blocksOf(trial: Trial): FoundBlock[] {
  return findBlocks(Buffer.concat(trial.arrivals.map(({ bytes }) => bytes)), trial.sent);
}

/** From each block's first byte leaving to its last byte arriving. */
export function blockLatenciesMs(trial: Trial): number[] {
  let arrival = -1;
  let arrivedBytes = 0;
  return blocksOf(trial).map(({ number, offset }) => {
    while (arrivedBytes < offset + BLOCK_BYTES) arrivedBytes += trial.arrivals[++arrival].bytes.length;
    return trial.arrivals[arrival].atMs - trial.sentMs[number];
  });
}

export interface LossFigures {
  /** Shares of the bytes sent. */
  packetLoss: number;
  byteLoss: number;
  packetBytes: number | undefined;
  bitErrorRate: number;
  /** How many gaps and wrong bits the rates rest on. A rate from n of them is good to about 2/√n. */
  gaps: number;
  wrongBits: number;
  blocksOutOfOrder: number;
}

/** For a trial that was slow enough not to overflow the radio. Undefined if no two blocks arrived. */
export function lossOf(trial: Trial): LossFigures | undefined {
  const found = blocksOf(trial);
  const blocks: FoundBlock[] = [];
  for (const block of found) if (block.number > (blocks.at(-1)?.number ?? -1)) blocks.push(block);
  if (blocks.length < 2) return undefined;
  const missing = blocks
    .slice(1)
    .map(
      (block, at) => (block.number - blocks[at].number) * BLOCK_BYTES - (block.offset - blocks[at].offset),
    );
  const packetGaps = missing.filter((bytes) => bytes > MAX_SLIP_BYTES);
  const slips = missing.filter((bytes) => bytes > 0 && bytes <= MAX_SLIP_BYTES);
  // A block beside a gap may be two blocks' halves, and their difference is no bit error.
  const whole = blocks.filter((_, at) => missing[at - 1] === 0 && missing[at] === 0);
  const spanBytes = (blocks[blocks.length - 1].number - blocks[0].number) * BLOCK_BYTES;
  const wrongBits = sum(whole.map((block) => block.wrongBits));
  return {
    packetLoss: sum(packetGaps) / spanBytes,
    byteLoss: sum(slips) / spanBytes,
    // Packets that were lost together make longer gaps, so the lower quartile is nearer than the median.
    packetBytes: packetGaps.length > 0 ? percentile(packetGaps, 0.25) : undefined,
    bitErrorRate: wrongBits / Math.max(1, whole.length * BLOCK_BYTES * 8),
    gaps: packetGaps.length + slips.length,
    wrongBits,
    blocksOutOfOrder: found.length - blocks.length,
  };
}

export interface Flood {
  bytesPerSecond: number;
  /** How long bytes went on arriving after the last had been sent, the radio's delay aside. */
  drainMs: number;
  arrivedShare: number;
  /** The usual length of the long silences, if there were any. */
  silenceMs: number | undefined;
  /** The usual number of bytes between two of them. */
  burstBytes: number | undefined;
}

/** For a trial at the UART's full rate. It counts bytes, as an overflowing radio may leave no block whole. */
export function floodOf({ arrivals, sent, sentMs, sentUntilMs }: Trial, delayMs: number): Flood {
  // Stray bytes after the flood are not its end.
  const usualBytes = (countBytes(arrivals) * TAIL_WINDOW_MS) / (sentUntilMs - sentMs[0]);
  const last = arrivals.findLastIndex(({ atMs }, at) => {
    let bytes = 0;
    for (let back = at; back >= 0 && arrivals[back].atMs > atMs - TAIL_WINDOW_MS; back--)
      bytes += arrivals[back].bytes.length;
    return bytes >= usualBytes / 8;
  });
  const flood = arrivals.slice(0, last + 1);
  const endMs = (flood.at(-1)?.atMs ?? sentUntilMs + delayMs) - delayMs;
  const silencesMs = flood.slice(1).map(({ atMs }, at) => atMs - flood[at].atMs);
  const longMs = silencesMs.filter((ms) => ms >= MIN_TURN_MS);
  const starts = silencesMs.flatMap((ms, at) => (ms >= MIN_TURN_MS ? at + 1 : []));
  const bursts = starts.slice(1).map((end, at) => countBytes(flood.slice(starts[at], end)));
  return {
    burstBytes: bursts.length > 0 ? percentile(bursts, 0.5) : undefined,
    bytesPerSecond: (1000 * countBytes(flood)) / (endMs - sentMs[0]),
    drainMs: Math.max(0, endMs - sentUntilMs),
    arrivedShare: countBytes(flood) / sent.length,
    silenceMs: longMs.length > 0 ? percentile(longMs, 0.5) : undefined,
  };
}
