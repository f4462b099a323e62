/** Writes message records in place: the library's builder would copy each of thousands a second twice. */

import { Opcode } from "@mcap/core";
import { MessageField, writePrefix } from "./format.js";
import { GAVE_UP, writeJson } from "./json-bytes.js";

const SLAB_BYTES = 64 * 1024;
/** A slab with less room than this is left for a new one. */
const USUAL_RECORD_BYTES = 2048;

/** Records are cut from this, which saves measuring each first. No part of it is used twice. */
let slab = { bytes: Buffer.alloc(0), at: 0 };
const last: { value?: object; record: Buffer } = { record: slab.bytes };

/** A new record that holds `value` as JSON. `addressed` fills in its head. */
export function draftRecord(value: object): Buffer {
  if (slab.at + USUAL_RECORD_BYTES > slab.bytes.length)
    slab = { bytes: Buffer.allocUnsafeSlow(SLAB_BYTES), at: 0 };
  const { bytes, at } = slab;
  const end = writeJson(value, bytes, at + MessageField.DATA);
  if (end !== GAVE_UP) slab.at = end;
  last.record =
    end === GAVE_UP
      ? Buffer.concat([Buffer.alloc(MessageField.DATA), Buffer.from(JSON.stringify(value))])
      : bytes.subarray(at, end);
  last.value = value;
  return last.record;
}

/** The output wants an entry as JSON just after the recorder did, and gets the same bytes. Entries never change. */
export function jsonBytesOf(value: object): Buffer {
  return (value === last.value ? last.record : draftRecord(value)).subarray(MessageField.DATA);
}

export function addressed(
  draft: Buffer,
  channelId: number,
  sequence: number,
  logMs: number,
  publishMs: number,
): Buffer {
  writePrefix(draft, Opcode.MESSAGE);
  draft.writeUInt16LE(channelId, MessageField.CHANNEL);
  draft.writeUInt32LE(sequence >>> 0, MessageField.SEQUENCE);
  writeNanoseconds(draft, logMs, MessageField.LOG_TIME);
  writeNanoseconds(draft, publishMs, MessageField.PUBLISH_TIME);
  return draft;
}

/** As `toNanoseconds`, in two halves that each stay exact without a `bigint`. */
function writeNanoseconds(record: Buffer, ms: number, at: number): void {
  const microseconds = Math.max(0, Math.round(ms * 1000));
  const high = Math.floor(microseconds / 2 ** 32);
  const low = (microseconds - high * 2 ** 32) * 1000;
  record.writeUInt32LE(low >>> 0, at);
  record.writeUInt32LE(high * 1000 + Math.floor(low / 2 ** 32), at + 4);
}
