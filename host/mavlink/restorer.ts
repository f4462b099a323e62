/**
 * Turns a bridge's packed messages back into its `mavlink` message.
 *
 * - With the table in hand, each is restored as it comes.
 * - Without it they wait for the next table, and are worked back from that.
 */

import type { Catalog, MessageInfo } from "../../shared/messages/catalog.js";
import { Size, Tag } from "../../shared/messages/wire.js";
import { errorText } from "../errors.js";
import { claimedId } from "../messages/codec.js";
import type { Held, Restorer } from "../messages/restorer.js";
import { MavlinkTable } from "./table.js";

/** All three messages are a head, a time, and bytes behind their length. */
const LENGTH_AT = Size.Head + 4;
const BYTES_AT = LENGTH_AT + 2;

export class MavlinkRestorer implements Restorer {
  #table: MavlinkTable | undefined;
  #waiting: Held[] = [];

  take(held: Held, catalogOf: (id: string) => Catalog | undefined): void {
    const { payload } = held;
    const id = claimedId(payload);
    const messages = (id && catalogOf(id)?.messages) || [];
    const name = messages[payload[0] - Tag.FirstMessage]?.name;
    if (name !== "mavlinkPacked" && name !== "mavlinkTable") return;
    const plain = messages.find((message) => message.name === "mavlink");
    if (!plain) return;
    try {
      if (name === "mavlinkTable") this.#takeTable(held, plain);
      else if (this.#table) restore(held, this.#table, plain);
      else this.#waiting.push(Object.assign(held, { waits: true }));
    } catch (error) {
      const reason = `packed MAVLink that cannot be restored: ${errorText(error)}`;
      for (const each of [...this.#waiting, held])
        Object.assign(each, { waits: false, plain: undefined, reason });
      this.reset();
    }
  }

  reset(): void {
    this.#table = undefined;
    this.#waiting = [];
  }

  #takeTable(held: Held, plain: MessageInfo): void {
    const table = MavlinkTable.parse(bytesIn(held));
    table.rewind(this.#waiting.map(bytesIn));
    for (const each of this.#waiting) restore(each, table, plain);
    this.#waiting = [];
    this.#table = MavlinkTable.after(bytesIn(held));
    held.internal = true;
  }
}

function bytesIn({ payload }: Held): Uint8Array {
  return payload.subarray(BYTES_AT);
}

function restore(held: Held, table: MavlinkTable, message: MessageInfo): void {
  const frames = table.unpack(bytesIn(held));
  const plain = Buffer.concat([held.payload.subarray(0, BYTES_AT), frames]);
  plain[0] = Tag.FirstMessage + message.index;
  plain.writeUInt16LE(frames.length, LENGTH_AT);
  held.plain = plain;
  held.waits = false;
}
