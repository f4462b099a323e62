/** How long a packet occupies the air. */

/** Every byte takes the same time, as with FSK. */
export interface PlainModulation {
  bitsPerSecond: number;
  /** Preamble, header and check. */
  overheadBytes: number;
}

/** With 8 preamble symbols, an explicit header, a CRC and a coding rate of 4/5. */
export interface LoraModulation {
  spreadingFactor: number;
  bandwidthHz: number;
  /** What the module adds to each payload. */
  overheadBytes: number;
}

export type Modulation = PlainModulation | LoraModulation;

const PREAMBLE_SYMBOLS = 8 + 4.25;
const HEADER_SYMBOLS = 8;
const SYMBOLS_PER_BLOCK = 5;
/** Symbols this long carry two bits fewer: the "low data rate optimisation". */
const LONG_SYMBOL_MS = 16;

/** LoRa's time is by the formula in Semtech's SX1276 datasheet. */
export function airtimeMs(modulation: Modulation, payloadBytes: number): number {
  const bits = 8 * (payloadBytes + modulation.overheadBytes);
  if ("bitsPerSecond" in modulation) return (1000 * bits) / modulation.bitsPerSecond;
  const { spreadingFactor, bandwidthHz } = modulation;
  const symbolMs = (1000 * 2 ** spreadingFactor) / bandwidthHz;
  const blockBits = 4 * (spreadingFactor - (symbolMs > LONG_SYMBOL_MS ? 2 : 0));
  const blocks = Math.max(0, Math.ceil((bits - 4 * spreadingFactor + 28 + 16) / blockBits));
  return (PREAMBLE_SYMBOLS + HEADER_SYMBOLS + blocks * SYMBOLS_PER_BLOCK) * symbolMs;
}
