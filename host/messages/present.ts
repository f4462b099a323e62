/** Reads the bulletin in which an aircraft that is behind sends its newest samples. */

import { Bulletin, Tag } from "../../shared/messages/wire.js";

/** Each is a tag and what follows a plain sample's id. Undefined if the payload is no such bulletin. */
export function readPresent(payload: Uint8Array): Uint8Array[] | undefined {
  if (payload[0] !== Tag.Command || payload[1] !== Bulletin.PresentSlot) return undefined;
  const samples: Uint8Array[] = [];
  let at = 2;
  for (; at < payload.length; at += payload[at] + 2)
    samples.push(payload.slice(at + 1, at + payload[at] + 2));
  return at === payload.length ? samples : undefined;
}

/** One of those as a plain sample of these definitions. */
export function withId(sample: Uint8Array, id: string): Uint8Array {
  return Uint8Array.of(sample[0], ...Buffer.from(id, "hex").reverse(), ...sample.subarray(1));
}
