/**
 * GDP's receiving half, for both ends: it puts the stream's bytes back in order.
 *
 * - Each byte is passed on once, in order.
 * - What lies beyond a hole is kept, within `windowBytes` and `maxBlocks`, and is then never given up.
 */

export interface Block {
  start_: number;
  bytes_: string;
}

export interface GdpReceiver {
  /** Every byte before this offset has been passed on. */
  next_: number;
  /** They neither touch nor overlap. The one that grew last is last. */
  blocks_: Block[];
  accept_(start: number, bytes: string): void;
}

export function createGdpReceiver(
  windowBytes: number,
  maxBlocks: number,
  deliver: (bytes: string) => void,
): GdpReceiver {
  const inbox: GdpReceiver = {
    next_: 0,
    blocks_: [],
    accept_(start: number, bytes: string): void {
      if (start + bytes.length > inbox.next_ + windowBytes) return;
      inbox.blocks_ = inbox.blocks_.filter((block) => {
        if (block.start_ > start + bytes.length || block.start_ + block.bytes_.length < start) return true;
        if (block.start_ < start) {
          bytes = block.bytes_.substr(0, start - block.start_) + bytes;
          start = block.start_;
        }
        bytes += block.bytes_.substr(start + bytes.length - block.start_);
        return false;
      });
      if (start <= inbox.next_) {
        bytes = bytes.substr(inbox.next_ - start);
        inbox.next_ += bytes.length;
        deliver(bytes);
      } else if (inbox.blocks_.length < maxBlocks) inbox.blocks_.push({ start_: start, bytes_: bytes });
    },
  };
  return inbox;
}
