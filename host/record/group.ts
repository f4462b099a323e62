/**
 * A group is one synced write: a private record with a checksum for each of the records that follow it. After a
 * power cut, a record of the right length can still hold zeros.
 */

import {
  CRC_BYTES,
  checksum,
  OFFSET_BYTES,
  PrivateOpcode,
  RECORD_PREFIX_BYTES,
  writePrefix,
} from "./format.js";
import type { Source } from "./source.js";

/** A private record's body follows its own checksum. */
const BODY_AT = RECORD_PREFIX_BYTES + CRC_BYTES;

/** It names its tail, since an earlier tail has lain at the same offsets. */
export function writeGroup(records: readonly Buffer[], fileOffset: number, tailOffset: number): Buffer {
  const checks = Buffer.alloc(BODY_AT + OFFSET_BYTES + records.length * CRC_BYTES);
  const body = checks.subarray(BODY_AT);
  body.writeUIntLE(tailOffset, 0, OFFSET_BYTES);
  let offset = fileOffset + checks.length;
  for (const [index, record] of records.entries()) {
    body.writeUInt32LE(checksum(record, offset), OFFSET_BYTES + index * CRC_BYTES);
    offset += record.length;
  }
  writePrefix(checks, PrivateOpcode.CHECKS);
  checks.writeUInt32LE(checksum(body, fileOffset), RECORD_PREFIX_BYTES);
  return Buffer.concat([checks, ...records]);
}

/** The body of the private record at `offset`, and where that ends, if it is intact. */
export function checkedAt(source: Source, offset: number, opcode: number) {
  const record = source.recordAt(offset, opcode);
  if (!record || record.length <= BODY_AT) return undefined;
  const body = record.subarray(BODY_AT);
  const isIntact = record.readUInt32LE(RECORD_PREFIX_BYTES) === checksum(body, offset);
  return isIntact ? { body, end: offset + record.length } : undefined;
}

/**
 * A group ends early where one of its records fails, or where a restart went on after a cut. One of a tail that
 * began before `tailFloor` is left over from before that tail was compressed. Format 1's name no tail.
 */
export function groupAt(source: Source, offset: number, opcode: number, tailFloor: number) {
  const checks = checkedAt(source, offset, opcode);
  if (!checks) return undefined;
  let { body, end } = checks;
  if (opcode === PrivateOpcode.CHECKS) {
    if (body.length < OFFSET_BYTES || body.readUIntLE(0, OFFSET_BYTES) < tailFloor) return undefined;
    body = body.subarray(OFFSET_BYTES);
  }
  const records: Buffer[] = [];
  for (let at = 0; at + CRC_BYTES <= body.length; at += CRC_BYTES) {
    const record = source.recordAt(end);
    if (!record || checksum(record, end) !== body.readUInt32LE(at)) break;
    records.push(record);
    end += record.length;
  }
  return { end, records };
}
