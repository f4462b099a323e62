/**
 * Packs MAVLink frames against the last frame of their kind. This is the twin of the `mavlink` kernel, and
 * docs/internals/mavlink.md has the format.
 *
 * - Any frame comes back byte for byte: no dialect is known, and a checksum is left out only if it holds.
 * - A packed frame changes the table by XOR and by addition, and slots are only ever appended. So the table
 *   after a run of messages gives the table before it.
 */

import { Mavlink, MavlinkId, mavlinkCrc, mavlinkCrcStep, mavlinkFrameBytes, Overhead } from "./mavlink.js";

export const enum Table {
  /** The last sequence number. */
  Sequence = 0,
  Slots = 1,
  /** Set once a kind of frame has found no room. The table is then emptied after it has next been sent. */
  Overflowed = 2,
  FirstSlot = 3,
  Bytes = 1000,
  MaxSlots = 30,
}

/** A slot is these bytes, then the last payload. */
export const enum Slot {
  Capacity,
  Form,
  System,
  Component,
  IdLow,
  IdHigh,
  DialectByte,
  Payload,
}

export const enum Form {
  Version1,
  Version2,
  Signed,
}

/** A packed frame's first byte is its slot times 8, plus these. A frame left as it is starts with 0xfd or 0xfe. */
export const enum Code {
  HasSequence = 1,
  HasLength = 2,
  HasChecksum = 4,
  SlotShift = 3,
  NewSlot = 30,
  Plain = 31,
}

/** The kernel's buffer. */
export const enum Work {
  /** Two bytes: the length of the output. */
  OutputBytes = 0,
  /** Two more: the length of the frames that may go ahead, which are gathered at the front of the input. */
  AheadBytes = 2,
  TableAt = 4,
  /** Just after the table. */
  OutputAt = 1004,
  MaxOutputBytes = 1000,
  InputAt = OutputAt + MaxOutputBytes,
  MaxInputBytes = 984,
  Bytes = InputAt + MaxInputBytes,
  /** The most that packing adds to a frame: a new slot, and the mask of the longest payload. */
  MaxGrowthBytes = 36,
}

/** The kernel's result: the input bytes taken, plus these. */
export const enum Taken {
  BytesMask = 0xfff,
  MayGoAhead = 0x1000,
  FramesShift = 13,
}

/**
 * Packs the whole frames with which the input starts, as far as they fit in `roomBytes`. If not even the first
 * does, all of them are counted and none is packed. Input that is too long is not taken.
 */
export function packMavlink(work: Uint8Array, input: string, roomBytes: number): number {
  const end = Work.InputAt + (input.length > Work.MaxInputBytes ? 0 : input.length);
  for (let to: number = Work.InputAt; to < end; to++) work[to] = input.charCodeAt(to - Work.InputAt);
  const limit = Work.OutputAt + Math.min(roomBytes, Work.MaxOutputBytes);
  let at: number = Work.InputAt;
  let out: number = Work.OutputAt;
  let ahead: number = Work.InputAt;
  let taken = 0;
  let dropping = false;
  while (at + Mavlink.PrefixBytes <= end) {
    const length = mavlinkFrameBytes(work[at], work[at + 1], work[at + 2]);
    if (!length || at + length > end) break;
    if (!dropping && out + length + Work.MaxGrowthBytes > limit) {
      if (taken) break;
      dropping = true;
    }
    if (!dropping) out = packFrame(work, at, length, out);
    const id = work[at + (work[at] === Mavlink.Start1 ? 5 : 7)];
    if (id >= MavlinkId.CommandInt && id <= MavlinkId.CommandAck) {
      taken |= Taken.MayGoAhead;
      ahead = copy(work, at, length, ahead);
    }
    taken += length + (1 << Taken.FramesShift);
    at += length;
  }
  work[Work.OutputBytes] = out - Work.OutputAt;
  work[Work.OutputBytes + 1] = (out - Work.OutputAt) >> 8;
  work[Work.AheadBytes] = ahead - Work.InputAt;
  work[Work.AheadBytes + 1] = (ahead - Work.InputAt) >> 8;
  return taken;
}

/** Returns the end of the output. */
function packFrame(work: Uint8Array, at: number, length: number, start: number): number {
  const isV1 = work[at] === Mavlink.Start1;
  const size = work[at + 1];
  const sender = at + (isV1 ? 3 : 5);
  const payload = at + (isV1 ? Overhead.Version1 : Overhead.Version2) - Overhead.Checksum;
  const key = [
    isV1 ? Form.Version1 : Form.Version2 + work[at + 2],
    work[sender],
    work[sender + 1],
    work[sender + 2],
    isV1 ? 0 : work[sender + 3],
  ];
  const crc = mavlinkCrc(work, at + 1, payload + size);
  const checksum = work[payload + size] | (work[payload + size + 1] << 8);
  const plain = (): number => copy(work, at, length, start);
  if (!isV1 && (work[at + 3] || work[at + 9])) return plain();

  const slots = work[Work.TableAt + Table.Slots];
  let index = 0;
  let slot = Work.TableAt + Table.FirstSlot;
  while (index < slots && (work[slot] < size || key.some((byte, k) => work[slot + Slot.Form + k] !== byte))) {
    slot += Slot.Payload + work[slot];
    index++;
  }
  let out = start + 1;
  if (index === slots) {
    if (slots === Table.MaxSlots || slot + Slot.Payload + size > Work.OutputAt) {
      work[Work.TableAt + Table.Overflowed] = 1;
      return plain();
    }
    work.set([size].concat(key, dialectByte(crc, checksum)), slot);
    for (let k = 0; k < size; k++) work[slot + Slot.Payload + k] = 0;
    out = copy(work, slot, Slot.Payload, out);
  }

  const last = slot + Slot.Payload;
  const skipped = (work[sender - 1] - work[Work.TableAt + Table.Sequence] - 1) & 0xff;
  let code = (index === slots ? Code.NewSlot : index) << Code.SlotShift;
  if (skipped) {
    code |= Code.HasSequence;
    work[out++] = skipped;
  }
  if (size !== work[slot]) {
    code |= Code.HasLength;
    work[out++] = size;
  }
  if (mavlinkCrcStep(crc, work[slot + Slot.DialectByte]) !== checksum) {
    code |= Code.HasChecksum;
    out = copy(work, payload + size, Overhead.Checksum, out);
  }
  for (let k = 0, mask = 0; k < size; k++) {
    if (!(k & 7)) work[(mask = out++)] = 0;
    const change = work[payload + k] ^ work[last + k];
    if (change) {
      work[mask] |= 1 << (k & 7);
      work[out++] = change;
    }
  }
  if (key[0] === Form.Signed) out = copy(work, at + length - Overhead.Signature, Overhead.Signature, out);
  if (index < slots && out - start > length) return plain();

  work[start] = code;
  work[Work.TableAt + Table.Sequence] = work[sender - 1];
  if (index === slots) work[Work.TableAt + Table.Slots]++;
  copy(work, payload, size, last);
  return out;
}

function copy(work: Uint8Array, from: number, length: number, to: number): number {
  for (let k = 0; k < length; k++) work[to + k] = work[from + k];
  return to + length;
}

/** The byte that takes `crc` to `checksum`, if any does: a step's high byte gives its input away. */
function dialectByte(crc: number, checksum: number): number {
  const mixed = (checksum >> 8) ^ (checksum >> 13);
  return (mixed ^ (mixed << 4) ^ crc) & 0xff;
}
