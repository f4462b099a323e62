/** MAVLink frames for tests, of any dialect. */

import fc from "fast-check";
import { x25crc } from "node-mavlink";

export const binary = (bytes) => Buffer.from(bytes).toString("latin1");

/** `form` is 1, 2 or "signed". A checksum of its own replaces the right one. */
export function frameOf({
  form = 2,
  id = 30,
  payload = [],
  sequence = 7,
  system = 1,
  checksum = undefined,
  compatible = 0,
}) {
  const sender = [sequence & 0xff, system, 1, id & 0xff];
  const head =
    form === 1
      ? [0xfe, payload.length, ...sender]
      : [0xfd, payload.length, +(form === "signed"), compatible, ...sender, (id >> 8) & 0xff, id >> 16];
  const body = Buffer.of(...head, ...payload, 0, 0);
  body.writeUInt16LE(checksum ?? x25crc(body, 1, 2, (id * 7 + 1) & 0xff), body.length - 2);
  return Uint8Array.of(...body, ...Array(form === "signed" ? 13 : 0).fill(0xfe));
}

/** Few kinds and few byte values, so that frames resemble each other, and now and then anything at all. */
export const anyFrame = fc
  .record({
    form: fc.constantFrom(1, 2, "signed"),
    id: fc.oneof({ weight: 4, arbitrary: fc.constantFrom(0, 30, 77, 11030) }, fc.nat(0xffffff)),
    payload: fc.oneof(
      { weight: 4, arbitrary: fc.array(fc.constantFrom(0, 0, 0, 1, 0xfe), { maxLength: 20, size: "max" }) },
      fc.array(fc.nat(255), { maxLength: 255, size: "max" }),
    ),
    sequence: fc.nat(3),
    checksum: fc.oneof({ weight: 4, arbitrary: fc.constant(undefined) }, fc.nat(0xffff)),
    compatible: fc.constantFrom(0, 0, 0, 0, 0, 0, 0, 1),
  })
  .map(frameOf);
