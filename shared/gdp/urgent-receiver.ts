/**
 * One session's urgent stream, on the ground or a listener.
 *
 * - Records are read in order, from the start or from a place that the aircraft has released, which is between two.
 * - A record is released only when everything delivered up to it is committed.
 */

import { Word } from "../link/control.js";
import { readUint, toText } from "../v8-platform.js";
import { createGdpReceiver, type GdpReceiver } from "./gdp-receiver.js";
import type { Streams } from "./streams.js";
import { URGENT_STREAM, Urgent } from "./urgent-format.js";

/** A frame says in 16 bits how far it is beyond what was released. */
const WINDOW_BYTES = 0x10000;
const MAX_BLOCKS = 64;
/** So many reports carry each piece of news. */
const REPEATS = 2;

export class UrgentReceiver {
  private readonly inbox: GdpReceiver;
  /** The bytes of a record that is not yet whole. */
  private partial = "";
  private released = 0;
  private toldOffset = 0;
  /** Bounded by the aircraft's room. */
  private uncommitted: { offset: number; receipt: number }[] = [];
  private repeats = 0;

  constructor(
    private readonly streams: Streams,
    private readonly liveStream: number,
  ) {
    this.inbox = createGdpReceiver(WINDOW_BYTES, MAX_BLOCKS, (bytes) => this.read(bytes));
  }

  /** What the aircraft could release, and has not been told to, as a share of its room. */
  get unreleasedShare(): number {
    this.release();
    return (this.released - this.toldOffset) / Urgent.RoomBytes;
  }

  /** `words` and `size` are as a control frame's receiver gives them. */
  takeFrame(words: Uint16Array, size: number): void {
    const { inbox } = this;
    const length = size - Urgent.FrameHeadBytes;
    if (length <= 0 || length > Urgent.MostFrameBytes) return;
    const offset = words[Word.FirstField] + 0x10000 * words[Word.FirstField + 1];
    const first = offset - words[Word.FirstField + 2];
    // Only a listener can have missed what was released.
    if (first > inbox.next_) {
      this.partial = "";
      inbox.next_ = first;
      inbox.blocks_ = inbox.blocks_.filter((block) => block.start_ + block.bytes_.length > first);
      inbox.accept_(first, "");
    }
    this.repeats = REPEATS;
    inbox.accept_(
      offset,
      toText(new Uint8Array(words.buffer, 2 * Word.Head + Urgent.FrameHeadBytes, length)),
    );
  }

  /** The last words of a report that is about to leave, or none if it has no news. */
  receipt(): number[] {
    if (this.unreleasedShare > 0) this.repeats = REPEATS;
    this.toldOffset = this.released;
    if (this.repeats === 0) return [];
    this.repeats--;
    return [Urgent.ReceiptTag, this.inbox.next_, this.released];
  }

  private release(): void {
    const last = this.uncommitted.findLastIndex(({ receipt }) => this.streams.isCommitted(receipt));
    if (last < 0) return;
    this.released = this.uncommitted[last].offset;
    this.uncommitted.splice(0, last + 1);
  }

  private read(bytes: string): void {
    this.partial += bytes;
    while (this.partial.length >= Urgent.HeaderBytes) {
      const record = this.partial;
      const size = Urgent.HeaderBytes + readUint(record, Urgent.LengthAt, 2);
      if (record.length < size) break;
      this.partial = record.slice(size);
      this.streams.takeUrgent(record.slice(Urgent.HeaderBytes, size), {
        stream: URGENT_STREAM + (readUint(record, 0, 4) || this.liveStream),
        index: readUint(record, Urgent.IndexAt, 4),
      });
      this.uncommitted.push({
        offset: this.inbox.next_ - this.partial.length,
        receipt: this.streams.receipt,
      });
    }
    this.release();
  }
}
