/**
 * Shows a ground program the present while the bridge's backlog drains.
 *
 * QGroundControl and Mission Planner show whichever frame came last, whatever its time, and count each jump in a
 * sender's sequence numbers as loss. So no frame is added or left out: an old one gives its place, and its number, to
 * the newest of its kind.
 */

import { Mavlink, mavlinkCrc, mavlinkCrcStep, mavlinkIdOf, Overhead } from "../../shared/messages/mavlink.js";
import { isBehind, type TelemetryEntry } from "../entries/entry.js";
import { dialect, valuesOf } from "../mavlink/dialect.js";
import { senderOf } from "../mavlink/frames.js";

const MAX_KINDS = 64;

export class NewestFrames {
  private readonly byKind = new Map<string, { frame: Uint8Array; sample: TelemetryEntry }>();

  /** Takes a frame of a present sample. */
  offer(frame: Uint8Array, sample: TelemetryEntry): void {
    const layout = dialect().layouts.get(mavlinkIdOf(frame));
    if (!layout || !valuesOf(frame, layout) || isSigned(frame)) return;
    if (this.byKind.size >= MAX_KINDS) this.byKind.clear();
    this.byKind.set(kindOf(frame), { frame, sample });
  }

  /** What a program is to get for a frame of the stream. */
  inPlaceOf(frame: Uint8Array, entry: TelemetryEntry): Uint8Array {
    const newest = this.byKind.size > 0 && this.byKind.get(kindOf(frame));
    if (!newest || isSigned(frame)) return frame;
    if (entry.placed === false || isBehind(entry, newest.sample))
      return renumbered(newest.frame, frame[sequenceAt(frame)]);
    this.byKind.delete(kindOf(frame));
    return frame;
  }
}

const kindOf = (frame: Uint8Array): string => `${senderOf(frame)} ${mavlinkIdOf(frame)}`;
const isSigned = (frame: Uint8Array): boolean => frame[0] === Mavlink.Start2 && frame[2] !== 0;
const sequenceAt = (frame: Uint8Array): number => (frame[0] === Mavlink.Start2 ? 4 : 2);

/** A CRC is linear, so the change in the checksum does not depend on the dialect's byte. */
function renumbered(frame: Uint8Array, sequence: number): Uint8Array {
  const end = frame.length - Overhead.Checksum;
  const copy = Uint8Array.from(frame);
  copy[sequenceAt(frame)] = sequence;
  const change = mavlinkCrcStep(mavlinkCrc(frame, 1, end), 0) ^ mavlinkCrcStep(mavlinkCrc(copy, 1, end), 0);
  copy[end] ^= change;
  copy[end + 1] ^= change >> 8;
  return copy;
}
