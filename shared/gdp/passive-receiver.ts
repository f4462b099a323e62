/**
 * One session's downlink as a listener hears it, who cannot ask for what it missed.
 *
 * - Bytes are read as records only from an anchor or the session's start on, and only up to the next hole. Nothing is guessed.
 * - An anchor beyond a hole ends the wait for it: the aircraft has released those bytes, and will not resend them.
 * - A marker has only the low bits of an anchor. It counts only if no stream notice lies between it and one known
 *   in full, and if there are bytes enough between the two for the messages between them.
 */

import { Layout, Sequence } from "../link/wire.js";
import { readUint, v8Platform } from "../v8-platform.js";
import { createGdpReceiver, type GdpReceiver } from "./gdp-receiver.js";
import { streamRecord } from "./records.js";
import { unwrap } from "./sequence.js";
import type { Streams } from "./streams.js";

/** A record's border in the downlink, and the identity of the next message. */
export interface Anchor {
  offset: number;
  stream: number;
  index: number;
  /** Counts the aircraft's stream notices, modulo 256. */
  notices: number;
}

/** What is kept beyond a hole while no anchor comes. */
const KEPT_BYTES = 4 * Sequence.Space;
const MAX_BLOCKS = 1024;
/** A message and its length. */
const LEAST_RECORD_BYTES = 2;

export class PassiveReceiver {
  /** The end of what has been heard. */
  highest = 0;
  private readonly inbox: GdpReceiver;
  /** Until something has been read, an anchor only marks where that may begin: what came before is no gap. */
  private begun = false;
  private first: Anchor | undefined;

  constructor(
    private readonly streams: Streams,
    private readonly liveStream: number,
    /** The anchor by which markers are read. */
    public known: Anchor,
  ) {
    this.inbox = createGdpReceiver(Infinity, MAX_BLOCKS, (bytes) => {
      if (!bytes) return;
      if (this.first) this.name(this.first);
      this.first = undefined;
      this.begun = true;
      streams.push(bytes);
    });
    this.inbox.next_ = -Number.MAX_SAFE_INTEGER;
  }

  /** `marker` is the frame's, or "". */
  takeData(offset: number, bytes: string, marker: string): void {
    const { inbox } = this;
    if (marker.length === Layout.MarkerBytes) this.takeMarker(marker, offset);
    if (offset === 0 && inbox.next_ < 0) {
      inbox.next_ = 0;
      this.streams.beginSession(this.liveStream);
    }
    this.highest = Math.max(this.highest, offset + bytes.length);
    inbox.blocks_ = inbox.blocks_.filter((block) => block.start_ > this.highest - KEPT_BYTES);
    inbox.accept_(offset, bytes);
  }

  takeAnchor(anchor: Anchor): void {
    const { inbox } = this;
    if (anchor.offset >= this.known.offset) this.known = anchor;
    this.highest = Math.max(this.highest, anchor.offset);
    if (anchor.offset <= inbox.next_) return;
    inbox.next_ = anchor.offset;
    inbox.blocks_ = inbox.blocks_.filter((block) => block.start_ + block.bytes_.length > anchor.offset);
    if (this.begun) this.name(anchor);
    else this.first = anchor;
    inbox.accept_(anchor.offset, "");
  }

  private name({ stream, index }: Anchor): void {
    this.streams.beginSession(this.liveStream);
    this.streams.push(streamRecord(v8Platform, stream, index));
  }

  private takeMarker(marker: string, frameOffset: number): void {
    const { known } = this;
    const offset = unwrap(readUint(marker, 2, 2), frameOffset - 0xffff, 0x10000);
    const index = unwrap(
      readUint(marker, 4, 2),
      offset < known.offset ? known.index - 0xffff : known.index,
      0x10000,
    );
    const spanBytes = Math.abs(offset - known.offset);
    const fits =
      spanBytes < 0x10000 * LEAST_RECORD_BYTES &&
      Math.abs(index - known.index) * LEAST_RECORD_BYTES <= spanBytes;
    if (fits && marker.charCodeAt(1) === known.notices) this.takeAnchor({ ...known, offset, index });
  }
}
