/**
 * Keeps a transmitter within a share of every hour, or a broadcast within its air rate. It wraps the line, so it counts all that is written.
 *
 * - Airtime is drawn from a store that holds a tenth of the hour's allowance, and that fills with the rest.
 *   So no hour, wherever it starts, sees more than the allowance.
 * - Nothing is written unless the store covers the largest write.
 * - The store fills as slowly as it must if this end's clock is 15% fast.
 */

import type { Driver } from "../platform.js";

export interface DutyCycle {
  /** Of each hour that this end may transmit: 0.01 for 1%. */
  share: number;
  /** The radio's air rate, as its manual gives it: 300 for 2,400 bit/s. */
  airBytesPerSecond: number;
  /** The most bytes in one of the radio's packets. Default 58. */
  packetBytes?: number;
  /** What preamble, header and coding add to a packet, in bytes at the air rate. Default 48, enough for an E32. */
  packetOverheadBytes?: number;
}

export const enum Airtime {
  PacketBytes = 58,
  PacketOverheadBytes = 48,
  HourMs = 3600000,
  StoreShare = 0.1,
  /** The rest of the allowance, over the fastest clock. */
  FillShare = 0.78,
  /** The largest piece of a line with a budget, and what escapes can make of it. */
  PieceBytes = 28,
  WriteBytes = 60,
  /** After a pause, writing begins only once the store covers this many writes, so that a frame leaves whole. */
  StartWrites = 2,
  /** The least store: it must cover a greeting. */
  LeastStoreBytes = 400,
  LoraBaud = 9600,
  LoraBytesPerSecond = 300,
  BaudPerAirByte = 20,
}

export interface Budget {
  /** The rate at which the store fills, in bytes that are charged the default overhead. */
  bytesPerMinute_: number;
  /** Returns the driver's `write_`, made to charge for each write. */
  meter_(driver: Driver, baud: number): (bytes: string) => void;
  /** Returns the line's `pump_`, made to wait until a write is covered. */
  gate_(pump: () => number): () => number;
}

function chargeOfWrite(packetBytes: number, overheadBytes: number): number {
  return Airtime.WriteBytes + Math.ceil(Airtime.WriteBytes / packetBytes) * overheadBytes;
}

/** Throws if the duty cycle is malformed, or too small to connect within. */
export function createBudget(duty: DutyCycle): Budget {
  const packetBytes = duty.packetBytes === undefined ? Airtime.PacketBytes : duty.packetBytes;
  const overheadBytes =
    duty.packetOverheadBytes === undefined ? Airtime.PacketOverheadBytes : duty.packetOverheadBytes;
  const hourBytes = (duty.share * duty.airBytesPerSecond * Airtime.HourMs) / 1000;
  if (!(duty.share > 0 && duty.share <= 1 && hourBytes > 0 && hourBytes < Infinity)) {
    throw new Error("dutyCycle needs a share above 0 and up to 1, and airBytesPerSecond above 0");
  }
  if (!(packetBytes >= 1 && overheadBytes >= 0)) {
    throw new Error("dutyCycle needs packetBytes of 1 or more, and packetOverheadBytes of 0 or more");
  }
  const storeBytes = hourBytes * Airtime.StoreShare;
  const writeBytes = chargeOfWrite(packetBytes, overheadBytes);
  if (storeBytes < Math.max(Airtime.LeastStoreBytes, Airtime.StartWrites * writeBytes)) {
    throw new Error("dutyCycle leaves " + Math.floor(hourBytes) + " bytes an hour, too few to keep a link");
  }
  return createStore(
    (hourBytes * Airtime.FillShare) / Airtime.HourMs,
    storeBytes,
    packetBytes,
    overheadBytes,
  );
}

/** The air rate that a broadcast keeps to unless it is given one: a LoRa module's as it is sold, or a slow data radio's. */
export function assumedAirRate(baud: number): number {
  return baud > Airtime.LoraBaud ? baud / Airtime.BaudPerAirByte : Airtime.LoraBytesPerSecond;
}

/** Keeps to an air rate, in bursts that a radio's buffer of 256 bytes holds, and within `duty` too. */
export function createPace(airBytesPerSecond: number, duty: Budget | undefined): Budget {
  if (!(airBytesPerSecond > 0)) throw new Error("airBytesPerSecond must be above 0");
  const pace = createStore(
    airBytesPerSecond / 1000,
    Airtime.LeastStoreBytes,
    Airtime.PacketBytes,
    Airtime.PacketOverheadBytes,
  );
  if (!duty) return pace;
  return {
    bytesPerMinute_: duty.bytesPerMinute_,
    meter_: (driver, baud) =>
      pace.meter_({ now_: driver.now_, write_: duty.meter_(driver, baud) } as Driver, baud),
    gate_: (pump) => pace.gate_(duty.gate_(pump)),
  };
}

function createStore(
  bytesPerMs: number,
  storeBytes: number,
  packetBytes: number,
  overheadBytes: number,
): Budget {
  const writeBytes = chargeOfWrite(packetBytes, overheadBytes);
  let heldBytes = storeBytes;
  let filledMs = Infinity;
  /** What the packet in progress can still take, as long as the line is busy. */
  let roomBytes = 0;
  let busyMs = -Infinity;
  let now: () => number;
  const dearer =
    Math.max(1, overheadBytes / Airtime.PacketOverheadBytes) * Math.max(1, Airtime.PacketBytes / packetBytes);
  return {
    bytesPerMinute_: Math.min(0xffff, Math.ceil((bytesPerMs * 60000) / dearer)),
    meter_(driver: Driver, baud: number): (bytes: string) => void {
      now = driver.now_;
      return (bytes) => {
        const nowMs = now();
        if (nowMs > busyMs) roomBytes = 0;
        const packets = Math.max(0, Math.ceil((bytes.length - roomBytes) / packetBytes));
        roomBytes += packets * packetBytes - bytes.length;
        heldBytes -= bytes.length + packets * overheadBytes;
        busyMs = Math.max(busyMs, nowMs) + (bytes.length * 10000) / baud;
        driver.write_(bytes);
      };
    },
    gate_: (pump: () => number) => (): number => {
      const nowMs = now();
      if (nowMs > filledMs) heldBytes = Math.min(storeBytes, heldBytes + (nowMs - filledMs) * bytesPerMs);
      filledMs = nowMs;
      const wantedBytes = Airtime.StartWrites * writeBytes;
      if (heldBytes >= (nowMs > busyMs ? wantedBytes : writeBytes)) return pump();
      return (wantedBytes - heldBytes) / bytesPerMs + 1;
    },
  };
}
