/** The borders of MAVLink 1 and 2 frames. Checksums depend on the dialect, and are left to the two ends. */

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
}

/** The length of the frame that starts with these three bytes, or 0 if none does. */
export function mavlinkFrameBytes(start: number, payloadBytes: number, flags: number): number {
  if (start === Mavlink.Start1) return payloadBytes + Overhead.Version1;
  // The only flag there is says that the frame is signed.
  return start === Mavlink.Start2 && flags < 2
    ? payloadBytes + Overhead.Version2 + flags * Overhead.Signature
    : 0;
}
