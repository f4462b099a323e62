/** What can be told of a MAVLink frame's checksum without its dialect. */

import { Mavlink, mavlinkCrc, mavlinkCrcStep, Overhead } from "../../shared/messages/mavlink.js";

/** What one more byte can do to the checksum, its shift aside. */
const STEPS = new Set(Array.from({ length: 256 }, (_, byte) => mavlinkCrcStep(0, byte)));

/**
 * Whether the frame's checksum holds in some dialect. The dialect gives only the last byte under it,
 * so 255 of 256 damaged frames fail.
 */
export function isSealed(frame: Uint8Array): boolean {
  const at =
    frame[1] + (frame[0] === Mavlink.Start1 ? Overhead.Version1 : Overhead.Version2) - Overhead.Checksum;
  return STEPS.has((frame[at] | (frame[at + 1] << 8)) ^ (mavlinkCrc(frame, 1, at) >> 8));
}
