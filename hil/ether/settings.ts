/** What a radio is like and what goes wrong with it, as plain data. */

import { airtimeMs, type Modulation } from "./airtime.js";

/** `up` is from the ground to the aircraft. */
export type Direction = "up" | "down";

export const DIRECTIONS: readonly Direction[] = ["up", "down"];

export function opposite(direction: Direction): Direction {
  return direction === "up" ? "down" : "up";
}

/** One direction of a radio. Shares run from 0 to 1. */
export interface DirectionSettings {
  delayMs: number;
  /** Further delay, from none to this much. It keeps the bytes in order. */
  jitterMs: number;
  airBytesPerSecond: number;
  /** What the sending radio holds while it waits for the air. Bytes that find it full are dropped. */
  bufferBytes: number;
  /** Every so many bytes on the air, regardless of frames, are a packet. So is what is left at a turn's end. */
  packetBytes: number;
  packetDrop: number;
  packetDuplicate: number;
  packetReorder: number;
  frameDrop: number;
  frameDuplicate: number;
  frameReorder: number;
  /** The longest that a reordered frame or packet is held back. */
  reorderMs: number;
  /** The longest that a copy lags behind its original. */
  duplicateMs: number;
  /** The chance of each bit being flipped, independently. */
  bitErrorRate: number;
  /** Bursts of noise, at random moments. Within one, every bit is random. */
  burstsPerSecond: number;
  burstMs: number;
  /** The chance of each byte vanishing, independently. */
  byteLoss: number;
  /** Random bytes that nobody sent, in short runs. They also arrive on an idle or dead link. */
  junkBytesPerSecond: number;
  /** The air is dead for the last `fadeMs` of every `fadeEveryMs`. */
  fadeEveryMs: number;
  fadeMs: number;
  /** The air is dead. */
  outage: boolean;
  /** The radio keeps what it is given, and sends it once released. */
  held: boolean;
  /** The sender hears what it writes, as when TX is wired to RX. */
  echo: boolean;
  /** The radio takes each 0xFD or 0xFE for the start of a MAVLink frame and waits for the rest, as SiK does by default. */
  mavlinkFraming: boolean;
  /** Of a radio that does not take turns. It starts as `deaf.modulation`; change it to change the air rate in flight. */
  modulation?: Modulation;
}

/**
 * Radios that do not take turns: each sends whenever it has bytes, and is deaf while it does. `packetBytes`,
 * `bufferBytes` and `delayMs` describe them further; `airBytesPerSecond` and `mavlinkFraming` do not apply.
 */
export interface DeafRadio {
  modulation: Modulation;
  /** How long before and after it sends a radio is deaf too. Default 1 each. */
  deafBeforeMs?: number;
  deafAfterMs?: number;
  /** Makes it listen before it talks: if the air is busy, it waits for silence and then a random time of up to this. */
  listenMs?: number;
}

/** A pair of radios. Settings at the top level hold for both directions; `up` and `down` override them. */
export interface Radio extends Partial<DirectionSettings> {
  /** Of the UARTs at both ends, 8N1. */
  baud: number;
  /** Makes the air half duplex: the longest that one side may send. A side with nothing to send yields. */
  turnMs?: number;
  /** The silence between two turns. Default 6. */
  turnGapMs?: number;
  deaf?: DeafRadio;
  up?: Partial<DirectionSettings>;
  down?: Partial<DirectionSettings>;
}

/** Ends every fault, and leaves the radio's delay, rate and buffer as they are. */
export const NO_FAULTS = {
  jitterMs: 0,
  packetDrop: 0,
  packetDuplicate: 0,
  packetReorder: 0,
  frameDrop: 0,
  frameDuplicate: 0,
  frameReorder: 0,
  bitErrorRate: 0,
  burstsPerSecond: 0,
  byteLoss: 0,
  junkBytesPerSecond: 0,
  fadeMs: 0,
  outage: false,
  held: false,
  echo: false,
} as const satisfies Partial<DirectionSettings>;

export const DEFAULT_DIRECTION: Readonly<DirectionSettings> = {
  ...NO_FAULTS,
  delayMs: 0,
  airBytesPerSecond: Infinity,
  bufferBytes: 8192,
  packetBytes: 64,
  reorderMs: 200,
  duplicateMs: 0,
  burstMs: 10,
  fadeEveryMs: 10_000,
  mavlinkFraming: false,
  modulation: undefined,
};

type NumericSetting = {
  [K in keyof DirectionSettings]-?: DirectionSettings[K] extends number ? K : never;
}[keyof DirectionSettings];
type Range = readonly [min: number, max: number];

const SHARE: Range = [0, 1];
const DURATION_MS: Range = [0, 3_600_000];

export const SETTING_LIMITS: Readonly<Record<NumericSetting, Range>> = {
  delayMs: DURATION_MS,
  jitterMs: DURATION_MS,
  airBytesPerSecond: [1, Infinity],
  bufferBytes: [1, 1 << 20],
  packetBytes: [1, 4096],
  packetDrop: SHARE,
  packetDuplicate: SHARE,
  packetReorder: SHARE,
  frameDrop: SHARE,
  frameDuplicate: SHARE,
  frameReorder: SHARE,
  reorderMs: DURATION_MS,
  duplicateMs: DURATION_MS,
  bitErrorRate: SHARE,
  burstsPerSecond: [0, 1000],
  burstMs: DURATION_MS,
  byteLoss: SHARE,
  junkBytesPerSecond: [0, 1_000_000],
  fadeEveryMs: [1, 3_600_000],
  fadeMs: DURATION_MS,
};

export function requireInRange(name: string, value: unknown, [min, max]: Range): void {
  if (typeof value !== "number" || !(value >= min && value <= max)) {
    throw new RangeError(`${name} must be a number from ${min} to ${max}, not ${String(value)}`);
  }
}

/** `base` with `changes` applied. Throws on an unknown name or an impossible value. */
export function changeSettings(
  base: Readonly<DirectionSettings>,
  changes: Partial<DirectionSettings>,
): DirectionSettings {
  const changed = { ...base };
  for (const [name, value] of Object.entries(changes)) {
    if (!Object.hasOwn(DEFAULT_DIRECTION, name)) {
      throw new RangeError(
        `"${name}" is not a radio setting; use one of ${Object.keys(DEFAULT_DIRECTION).join(", ")}`,
      );
    }
    if (value === undefined) continue;
    if (name in SETTING_LIMITS) requireInRange(name, value, SETTING_LIMITS[name as NumericSetting]);
    else if (name === "modulation")
      requireInRange("a packet's airtime in ms", airtimeMs(value as Modulation, 1), [0.001, 60_000]);
    else if (typeof value !== "boolean") throw new RangeError(`${name} must be true or false, not ${value}`);
    Object.assign(changed, { [name]: value });
  }
  return changed;
}

/** The full settings of one direction of `radio`. */
export function directionSettings(radio: Radio, direction: Direction): DirectionSettings {
  const { baud: _baud, turnMs: _turnMs, turnGapMs: _turnGapMs, deaf, up: _up, down: _down, ...both } = radio;
  const common = changeSettings(DEFAULT_DIRECTION, { modulation: deaf?.modulation, ...both });
  return changeSettings(common, radio[direction] ?? {});
}

/** What one direction carries with the air to itself: the slower of the UART and the air. */
export function carriedBytesPerSecond(radio: Radio, direction: Direction): number {
  const { airBytesPerSecond, packetBytes, modulation } = directionSettings(radio, direction);
  const airRate = modulation ? (1000 * packetBytes) / airtimeMs(modulation, packetBytes) : airBytesPerSecond;
  return Math.min(uartBytesPerSecond(radio.baud), airRate);
}

/** What the downlink delivers with the air to itself: what it carries, less the packets that it loses. */
export function oneWayBytesPerSecond(radio: Radio): number {
  return carriedBytesPerSecond(radio, "down") * (1 - directionSettings(radio, "down").packetDrop);
}

/** The soonest that so many bytes can cross. A radio that does not take turns passes a packet on only when it has all of it. */
export function leastDelayMs(
  { baud, deaf }: Radio,
  { delayMs, airBytesPerSecond, packetBytes }: DirectionSettings,
  bytes: number,
): number {
  const uartMs = (1000 * bytes) / uartBytesPerSecond(baud);
  if (!deaf) return delayMs + Math.max(uartMs, (1000 * bytes) / airBytesPerSecond);
  const packets = Math.ceil(bytes / packetBytes);
  return (
    delayMs +
    (2 * uartMs) / packets +
    packets * Math.max(airtimeMs(deaf.modulation, bytes / packets), packets > 1 ? uartMs / packets : 0)
  );
}

/** 8N1 spends a start bit and a stop bit on every byte. */
export function uartBytesPerSecond(baud: number): number {
  return baud / 10;
}
