/** The borders and checksums of MAVLink 1 and 2 frames. No dialect is needed, and no frame is judged. */

export const enum Mavlink {
  Start1 = 0xfe,
  Start2 = 0xfd,
  /** Enough to tell a frame's length. */
  PrefixBytes = 3,
  MaxFrameBytes = 280,
}

export const enum Overhead {
  Version1 = 8,
  Version2 = 12,
  Signature = 13,
  /** Part of both versions' overhead. */
  Checksum = 2,
}

/** The length of the frame that starts with these three bytes, or 0 if none does. */
export function mavlinkFrameBytes(start: number, payloadBytes: number, flags: number): number {
  if (start === Mavlink.Start1) return payloadBytes + Overhead.Version1;
  // The only flag there is says that the frame is signed.
  return start === Mavlink.Start2 && flags < 2
    ? payloadBytes + Overhead.Version2 + flags * Overhead.Signature
    : 0;
}

/** Adds a byte to a CRC-16/MCRF4XX. */
export function mavlinkCrcStep(crc: number, byte: number): number {
  let mixed = (crc ^ byte) & 0xff;
  mixed ^= (mixed << 4) & 0xff;
  return (crc >> 8) ^ (mixed << 8) ^ (mixed << 3) ^ (mixed >> 4);
}

/** A frame's checksum is this over its header and payload, less the start byte, then one byte from the dialect. */
export function mavlinkCrc(bytes: ArrayLike<number>, from: number, to: number): number {
  let crc = 0xffff;
  for (let at = from; at < to; at++) crc = mavlinkCrcStep(crc, bytes[at]);
  return crc;
}
