/** Urgent messages on the wire, as docs/internals/wire.md lays them out, and their identity on the ground. */

export const enum Urgent {
  /** A record begins with its boot's stream (4), its index (4) and its length (2). */
  HeaderBytes = 10,
  IndexAt = 4,
  LengthAt = 8,
  /** The records that an aircraft holds, unless it holds only one. */
  RoomBytes = 1024,
  /** A frame's stamp, offset and unreleased count. It is read whole as a control frame's head, which bounds it. */
  FrameHeadBytes = 12,
  MostFrameBytes = 112,
  /** A report's last three words: this tag, and the offsets received and released. */
  ReceiptTag = 1,
  ReceiptWords = 3,
}

/** The size of the record that a text begins with. */
export function recordBytes(records: string): number {
  return (
    Urgent.HeaderBytes + records.charCodeAt(Urgent.LengthAt) + 256 * records.charCodeAt(Urgent.LengthAt + 1)
  );
}

/** A boot's urgent stream is named by its ordinary one plus this. */
export const URGENT_STREAM: number = 0x100000000;

export function isUrgent(stream: number): boolean {
  return stream >= URGENT_STREAM;
}

/** The stream that names the boot, for either of its two. */
export function bootOf(stream: number): number {
  return stream % URGENT_STREAM;
}
