/** MAVLink frames for tests, of any dialect. */

import fc from "fast-check";
import { x25crc } from "node-mavlink";
import { expect } from "vitest";
import { createFramer, takeAsTheyAre } from "../../firmware/examples/mavlink/framer.js";
import { splitFrames } from "../../host/mavlink/frames.js";
import { MavlinkId } from "../../shared/messages/mavlink.js";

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
  dialectByte = (id * 7 + 1) & 0xff,
}) {
  const sender = [sequence & 0xff, system, 1, id & 0xff];
  const head =
    form === 1
      ? [0xfe, payload.length, ...sender]
      : [0xfd, payload.length, +(form === "signed"), compatible, ...sender, (id >> 8) & 0xff, id >> 16];
  const body = Buffer.of(...head, ...payload, 0, 0);
  body.writeUInt16LE(checksum ?? x25crc(body, 1, 2, dialectByte), body.length - 2);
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

/** An RTCM 3 message of this length, filled with its number. */
export function rtcmMessage(number, bytes) {
  return [0xd3, (bytes - 6) >> 8, (bytes - 6) & 0xff, ...Array(bytes - 3).fill(1 + (number % 200))];
}

/** That message in GPS_RTCM_DATA frames, cut as ground programs cut it. */
export function rtcmFrames(number, bytes) {
  const message = rtcmMessage(number, bytes);
  return Array.from({ length: Math.ceil(bytes / 180) }, (_, index) => {
    const data = message.slice(180 * index, 180 * (index + 1));
    const flags = +(bytes >= 180) + 2 * index + 8 * (number % 32);
    return frameOf({ id: MavlinkId.GpsRtcmData, system: 255, payload: [flags, data.length, ...data] });
  });
}

/** Calls `onFrame` with each frame that the bridge writes to the flight controller. */
export function listenAsController(flight, onFrame) {
  flight.board.evaluate("Serial2.write = note");
  const push = createFramer(
    takeAsTheyAre((frames) => splitFrames(Buffer.from(frames, "latin1")).forEach(onFrame)),
    (bytes) => expect(bytes).toBe(0),
  );
  return (forMs) => {
    flight.run(forMs);
    for (const { value } of flight.notes.splice(0)) push(value);
  };
}
