/**
 * Shows a ground program the present while the bridge's backlog drains.
 *
 * QGroundControl and Mission Planner show whichever frame came last, whatever its time, and count each jump in a
 * sender's sequence numbers as loss. So no frame is added or left out: an old one gives its place, and its number, to
 * the newest of its kind.
 */

import { Mavlink, mavlinkIdOf } from "../../shared/messages/mavlink.js";
import { isBehind, type TelemetryEntry } from "../entries/entry.js";
import { dialect } from "../mavlink/dialect.js";
import { checksumError, senderOf, sequenceAt, withChecksum } from "../mavlink/frames.js";

const MAX_KINDS = 64;

export class NewestFrames {
  private readonly byKind = new Map<
    string,
    { frame: Uint8Array; crcExtra: number; sample: TelemetryEntry }
  >();

  /** Takes a frame of a present sample. */
  offer(frame: Uint8Array, sample: TelemetryEntry): void {
    const layout = dialect().layouts.get(mavlinkIdOf(frame));
    if (!layout || checksumError(frame, layout.crcExtra) || isSigned(frame)) return;
    if (this.byKind.size >= MAX_KINDS) this.byKind.clear();
    this.byKind.set(kindOf(frame), { frame, crcExtra: layout.crcExtra, sample });
  }

  /** What a program is to get for a frame of the stream. */
  inPlaceOf(frame: Uint8Array, entry: TelemetryEntry): Uint8Array {
    const newest = this.byKind.size > 0 && this.byKind.get(kindOf(frame));
    if (!newest || isSigned(frame)) return frame;
    if (entry.placed === false || isBehind(entry, newest.sample)) {
      const renumbered = Uint8Array.from(newest.frame);
      renumbered[sequenceAt(renumbered)] = frame[sequenceAt(frame)];
      return withChecksum(renumbered, newest.crcExtra);
    }
    this.byKind.delete(kindOf(frame));
    return frame;
  }
}

const kindOf = (frame: Uint8Array): string => `${senderOf(frame)} ${mavlinkIdOf(frame)}`;
const isSigned = (frame: Uint8Array): boolean => frame[0] === Mavlink.Start2 && frame[2] !== 0;
