/** The ground's copy of the table against which a bridge packs its MAVLink frames. */

import { Mavlink, mavlinkFrameBytes, Overhead } from "../../shared/messages/mavlink.js";
import { Code, Form, Slot, Table } from "../../shared/messages/mavlink-packing.js";
import { withChecksum } from "./frames.js";

interface SlotState {
  /** The slot's bytes before its payload. */
  head: Uint8Array;
  payload: Uint8Array;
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
    const addSlot = (head: Uint8Array): SlotState => {
      if (this.slots.length >= Table.MaxSlots) throw new RangeError("it makes more slots than a table has");
      this.slots.push({ head, payload: new Uint8Array(head[Slot.Capacity]) });
      return this.slots[this.slots.length - 1];
    };
    return Buffer.concat(this.apply(packed, addSlot, 1));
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
    for (const packed of messages) this.apply(packed, findSlot, -1);
    this.slots.length -= made.size;
  }

  /** A change is an XOR, so applying it again takes it back. The frames that come of that mean nothing. */
  private apply(
    packed: Uint8Array,
    onNewSlot: (head: Uint8Array) => SlotState,
    direction: 1 | -1,
  ): Uint8Array[] {
    const frames: Uint8Array[] = [];
    const reader = new Reader(packed);
    while (reader.at < packed.length) {
      const [code, second, third] = packed.subarray(reader.at);
      const index = code >> Code.SlotShift;
      if (index === Code.Plain) {
        frames.push(reader.take(mavlinkFrameBytes(code, second, third) || Infinity));
        continue;
      }
      reader.byte();
      const slot = index === Code.NewSlot ? onNewSlot(reader.take(Slot.Payload)) : this.slots[index];
      const sequenceStep = 1 + (code & Code.HasSequence ? reader.byte() : 0);
      this.sequence = (this.sequence + direction * sequenceStep) & 0xff;
      const size = code & Code.HasLength ? reader.byte() : slot?.payload.length;
      if (!slot || size > slot.payload.length) throw new RangeError("it does not fit the table");
      const checksum = code & Code.HasChecksum ? reader.take(Overhead.Checksum) : undefined;
      const { head, payload } = slot;
      for (let at = 0, mask = 0; at < size; at++, mask >>= 1) {
        if (at % 8 === 0) mask = reader.byte();
        if (mask & 1) payload[at] ^= reader.byte();
      }
      const signature = reader.take(head[Slot.Form] === Form.Signed ? Overhead.Signature : 0);
      const sender = [this.sequence, head[Slot.System], head[Slot.Component], head[Slot.IdLow]];
      const header =
        head[Slot.Form] === Form.Version1
          ? [Mavlink.Start1, size, ...sender]
          : [Mavlink.Start2, size, signature.length ? 1 : 0, 0, ...sender, head[Slot.IdHigh], 0];
      const frame = Uint8Array.of(
        ...header,
        ...payload.subarray(0, size),
        ...(checksum ?? [0, 0]),
        ...signature,
      );
      frames.push(checksum ? frame : withChecksum(frame, head[Slot.DialectByte]));
    }
    return frames;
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
