/**
 * The GDP bytes that are not yet released, in a ring that is allocated once.
 *
 * - It holds the offsets from `base_` up to `end_()`, and nothing leaves it but by raising `base_`.
 * - It takes a record only if that fits `capacity`, or if it holds no message.
 */

import { Limit, RecordHeader } from "../link/wire.js";
import type { Platform } from "../platform.js";
import { messageRecord } from "./records.js";

export interface Outbox {
  base_: number;
  /** Where the stream notice in front ends. It does not count against the capacity. */
  markEnd_: number;
  /** The last message that needed a look at the room was refused. */
  full_: boolean;
  end_(): number;
  /** The bytes held, that notice aside. */
  held_(): number;
  /** Takes a message, or returns false. A wrong size throws. */
  send_(payload: string): boolean;
  /** Takes whole records, or returns false. */
  append_(records: string): boolean;
  read_(offset: number, size: number): string;
  /** Calls `onWatched` once, when the outbox reaches this offset or becomes full. */
  watch_(offset: number): void;
  /** With no message held: appends a stream notice. */
  mark_(notice: string): void;
  /** Puts `front` before the held bytes, and numbers them all from 0. */
  rewind_(front: string): void;
}

const enum Cursor {
  /** The ring position of the end. */
  At,
  /** The position up to which `send_` has nothing to think about. */
  Stop,
}

export function createOutbox(platform: Platform, capacity: number, onWatched: () => void): Outbox {
  let cursor: Int32Array | number[] = [0, 0];
  const chr = platform.chr_;
  const ringBytes = Math.max(capacity, Limit.GdpBytes + 2) + 2 * RecordHeader.MarkBytes;
  const ring = new Uint8Array(ringBytes);
  const put = platform.writer_(ring);
  /** The offset of ring position 0 on the end's lap. */
  let lap = 0;
  let watched = Infinity;

  const readAround = (position: number, size: number): string =>
    read(position, size) + read(0, position + size - ringBytes);

  function putAround(bytes: string, position: number): void {
    put(bytes, position);
    if (position + bytes.length > ringBytes) put(bytes.substr(ringBytes - position), 0);
  }

  function held(): number {
    return lap + cursor[Cursor.At] - (outbox.base_ > outbox.markEnd_ ? outbox.base_ : outbox.markEnd_);
  }

  function alert(): void {
    watched = Infinity;
    onWatched();
  }

  function watch(offset: number): void {
    watched = offset;
    // The least of that offset, the end of the room and the end of the ring. `Math.min` costs a board twice as much.
    let stop = (outbox.base_ > outbox.markEnd_ ? outbox.base_ : outbox.markEnd_) + capacity;
    if (offset <= stop) stop = offset - 1;
    cursor[Cursor.Stop] = (stop -= lap) < ringBytes ? stop : ringBytes - 1;
  }

  function append(records: string): boolean {
    const size = records.length;
    const room = capacity - held();
    if (size > room && (room < capacity || size > Limit.GdpBytes + 2)) return false;
    putAround(records, cursor[Cursor.At]);
    let at = cursor[Cursor.At] + size;
    if (at >= ringBytes) {
      at -= ringBytes;
      lap += ringBytes;
    }
    cursor[Cursor.At] = at;
    if (lap + at >= watched) alert();
    watch(watched);
    return true;
  }

  function sendSlowly(payload: string, size: number): boolean {
    if (!size || size > Limit.GdpBytes) throw new Error("a GDP message takes 1 to 1024 bytes, not " + size);
    // An app with a full backlog keeps asking, so the refusal comes before any work.
    const used = held();
    const wasFull = outbox.full_;
    outbox.full_ = (used > 0 && used + size >= capacity) || !append(messageRecord(platform, payload));
    if (!wasFull && outbox.full_ && watched < Infinity) alert();
    return !outbox.full_;
  }

  const fast = platform.ring_ && platform.ring_(ring, sendSlowly);
  const read = fast ? fast.read_ : platform.text_.bind(undefined, ring);
  if (fast) cursor = fast.cursor_;
  const outbox: Outbox = {
    base_: 0,
    markEnd_: 0,
    full_: false,
    end_: (): number => lap + cursor[Cursor.At],
    send_: fast
      ? fast.send_
      : (payload: string): boolean => {
          const size = payload.length;
          const at = cursor[Cursor.At];
          if (at + size >= cursor[Cursor.Stop] || !size || size >= RecordHeader.Long)
            return sendSlowly(payload, size);
          put(chr(size) + payload, at);
          cursor[Cursor.At] = at + size + 1;
          return true;
        },
    read_(offset: number, size: number): string {
      return (offset = (offset - lap + ringBytes) % ringBytes) + size > ringBytes
        ? readAround(offset, size)
        : read(offset, size);
    },
    watch_: watch,
    held_: held,
    append_: append,
    mark_(notice: string): void {
      append(notice);
      outbox.markEnd_ = lap + cursor[Cursor.At];
    },
    rewind_(front: string): void {
      lap += front.length - Math.max(outbox.base_, outbox.markEnd_);
      if (front) putAround(front, (ringBytes - lap) % ringBytes);
      outbox.base_ = cursor[Cursor.Stop] = 0;
      outbox.markEnd_ = front.length;
      watched = 0;
    },
  };
  return outbox;
}
