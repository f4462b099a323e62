/**
 * Keeps a transmitter within a share of every hour. It wraps the line, so it counts all that is written.
 *
 * - Airtime is drawn from a store that holds a tenth of the hour's allowance, and that fills with the rest.
 *   So no hour, wherever it starts, sees more than the allowance.
 * - Nothing is written unless the store covers the largest write.
 * - The store fills as slowly as it must if this end's clock is 15% fast.
 */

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
  /** The longest write of a line with a budget. */
  WriteBytes = 64,
  /** The least store: it must cover a greeting. */
  LeastStoreBytes = 400,
}

export interface Budget {
  /** The rate at which the store fills, packets' overhead included. */
  bytesPerMinute_: number;
  /** Charges for a write, which continues a packet if the line is still `busy` with the last. */
  charge_(bytes: number, busy: boolean): void;
  /** How long until the next write is covered, or 0. */
  waitMs_(nowMs: number): number;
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
  const writeBytes = Airtime.WriteBytes + Math.ceil(Airtime.WriteBytes / packetBytes) * overheadBytes;
  if (storeBytes < Math.max(Airtime.LeastStoreBytes, 2 * writeBytes)) {
    throw new Error("dutyCycle leaves " + Math.floor(hourBytes) + " bytes an hour, too few to keep a link");
  }
  const bytesPerMs = (hourBytes * Airtime.FillShare) / Airtime.HourMs;
  let heldBytes = storeBytes;
  let filledMs = Infinity;
  /** What the packet in progress can still take. */
  let roomBytes = 0;
  return {
    bytesPerMinute_: Math.min(0xffff, Math.floor(bytesPerMs * 60000)),
    charge_(bytes: number, busy: boolean): void {
      if (!busy) roomBytes = 0;
      const packets = Math.max(0, Math.ceil((bytes - roomBytes) / packetBytes));
      roomBytes += packets * packetBytes - bytes;
      heldBytes -= bytes + packets * overheadBytes;
    },
    waitMs_(nowMs: number): number {
      if (nowMs > filledMs) heldBytes = Math.min(storeBytes, heldBytes + (nowMs - filledMs) * bytesPerMs);
      filledMs = nowMs;
      return heldBytes < writeBytes ? (writeBytes - heldBytes) / bytesPerMs + 1 : 0;
    },
  };
}
