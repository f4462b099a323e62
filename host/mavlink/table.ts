/** The ground's copy of the table against which a bridge packs its MAVLink frames. */

import {
  Mavlink,
  mavlinkCrc,
  mavlinkCrcStep,
  mavlinkFrameBytes,
  Overhead,
} from "../../shared/messages/mavlink.js";
import { Code, Form, Slot, Table } from "../../shared/messages/mavlink-packing.js";

interface SlotState {
  /** The slot's bytes before its payload. */
  head: Uint8Array;
  payload: Uint8Array;
}

interface PackedFrame {
  slot: SlotState;
  sequenceStep: number;
  /** To XOR into the payload. As long as this frame's payload. */
  change: Uint8Array;
  checksum: Uint8Array | undefined;
  signature: Uint8Array;
}

/** Every method throws a RangeError for bytes that the packer cannot have made, and leaves the table spoilt. */
export class MavlinkTable {
  private constructor(
    private sequence: number,
    private readonly slots: SlotState[],
  ) {}

  /** The table as the bridge sent it. */
  static parse(bytes: Uint8Array): MavlinkTable {
    const reader = new Reader(bytes);
    const head = reader.take(Table.FirstSlot);
    const slots = Array.from({ length: head[Table.Slots] }, () => {
      const slotHead = reader.take(Slot.Payload);
      return { head: slotHead, payload: reader.take(slotHead[Slot.Capacity]) };
    });
    return new MavlinkTable(head[Table.Sequence], slots);
  }

  /** The table with which the bridge went on after it sent these bytes. */
  static after(bytes: Uint8Array): MavlinkTable {
    return bytes[Table.Overflowed] ? new MavlinkTable(0, []) : MavlinkTable.parse(bytes);
  }

  /** The frames of the next message, end to end. */
  unpack(packed: Uint8Array): Uint8Array {
    const frames: Uint8Array[] = [];
    const addSlot = (head: Uint8Array): SlotState => {
      if (this.slots.length >= Table.MaxSlots) throw new RangeError("it makes more slots than a table has");
      this.slots.push({ head, payload: new Uint8Array(head[Slot.Capacity]) });
      return this.slots[this.slots.length - 1];
    };
    for (const step of this.read(packed, addSlot)) {
      if (!(step instanceof Uint8Array)) this.apply(step, 1);
      frames.push(step instanceof Uint8Array ? step : this.frameOf(step));
    }
    return Buffer.concat(frames);
  }

  /** Makes this the table as it was before `messages`, which are the ones that led to it. */
  rewind(messages: readonly Uint8Array[]): void {
    const made = new Set<SlotState>();
    const findSlot = (head: Uint8Array): SlotState => {
      const slot = this.slots.find((each) => Buffer.compare(each.head, head) === 0);
      if (!slot) throw new RangeError("it makes a slot that the table lacks");
      made.add(slot);
      return slot;
    };
    for (const packed of messages) {
      for (const step of this.read(packed, findSlot)) if (!(step instanceof Uint8Array)) this.apply(step, -1);
    }
    this.slots.length -= made.size;
  }

  private *read(
    packed: Uint8Array,
    onNewSlot: (head: Uint8Array) => SlotState,
  ): Generator<PackedFrame | Uint8Array> {
    const reader = new Reader(packed);
    while (reader.at < packed.length) {
      const [code, second, third] = packed.subarray(reader.at);
      const index = code >> Code.SlotShift;
      if (index === Code.Plain) {
        yield reader.take(mavlinkFrameBytes(code, second, third) || Infinity);
        continue;
      }
      reader.byte();
      const slot = index === Code.NewSlot ? onNewSlot(reader.take(Slot.Payload)) : this.slots[index];
      const sequenceStep = 1 + (code & Code.HasSequence ? reader.byte() : 0);
      const size = code & Code.HasLength ? reader.byte() : slot?.payload.length;
      if (!slot || size > slot.payload.length) throw new RangeError("it does not fit the table");
      const checksum = code & Code.HasChecksum ? reader.take(Overhead.Checksum) : undefined;
      const change = new Uint8Array(size);
      for (let at = 0, mask = 0; at < size; at++, mask >>= 1) {
        if (at % 8 === 0) mask = reader.byte();
        if (mask & 1) change[at] = reader.byte();
      }
      const signature = reader.take(slot.head[Slot.Form] === Form.Signed ? Overhead.Signature : 0);
      yield { slot, sequenceStep, change, checksum, signature };
    }
  }

  private apply({ slot, change, sequenceStep }: PackedFrame, direction: 1 | -1): void {
    for (const [at, byte] of change.entries()) slot.payload[at] ^= byte;
    this.sequence = (this.sequence + direction * sequenceStep) & 0xff;
  }

  private frameOf({ slot: { head, payload }, change, checksum, signature }: PackedFrame): Uint8Array {
    const sender = [this.sequence, head[Slot.System], head[Slot.Component], head[Slot.IdLow]];
    const header =
      head[Slot.Form] === Form.Version1
        ? [Mavlink.Start1, change.length, ...sender]
        : [Mavlink.Start2, change.length, signature.length ? 1 : 0, 0, ...sender, head[Slot.IdHigh], 0];
    const body = [...header, ...payload.subarray(0, change.length)];
    const crc = mavlinkCrcStep(mavlinkCrc(body, 1, body.length), head[Slot.DialectByte]);
    return Uint8Array.of(...body, ...(checksum ?? [crc & 0xff, crc >> 8]), ...signature);
  }
}

class Reader {
  at = 0;

  constructor(private readonly bytes: Uint8Array) {}

  /** A copy of the next bytes. */
  take(length: number): Uint8Array {
    if (!(this.at + length <= this.bytes.length)) throw new RangeError("it is cut short");
    this.at += length;
    return Uint8Array.from(this.bytes.subarray(this.at - length, this.at));
  }

  byte(): number {
    if (this.at >= this.bytes.length) throw new RangeError("it is cut short");
    return this.bytes[this.at++];
  }
}
