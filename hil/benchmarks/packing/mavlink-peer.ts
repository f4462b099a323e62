/**
 * MAVLink 2 as a peer, at its best: each sample is one SCALED_IMU frame, as `node-mavlink` makes it. The sender is
 * told the radio's true rate, nothing goes up, and every frame that crosses the ether whole counts.
 */
import { common, MavLinkProtocolV2 } from "node-mavlink";
import { carriedBytesPerSecond, type Radio } from "../../ether/index.js";
import { Rig } from "../../rig/rig.js";
import type { Reading } from "./readings.js";

/** Frames are written in runs of this long, so that a radio which sends at each pause fills its packets. */
const WRITE_EVERY_MS = 100;
/** Of the rate that the radio carries. The best is taken. */
const PACES = [1, 0.95, 0.85];
/** For the last frames to arrive. */
const TAIL_MS = 20_000;
/** The start byte, the length, two of flags, the sequence, the sender, the message's id and the time. */
const NAMING_BYTES = 14;
const START = 0xfd;

export function measureMavlink(radio: Radio, rows: Reading[], seed: number, runMs: number) {
  const rate = carriedBytesPerSecond(radio, "down");
  const frames = makeFrames(rows, (rate * runMs) / 1000);
  const counts = PACES.map((pace) => send(new Rig({ radio, seed }), frames, pace * rate, runMs));
  return counts.reduce((best, count) => (count.arrived > best.arrived ? count : best));
}

function makeFrames(rows: Reading[], totalBytes: number): Buffer[] {
  const protocol = new MavLinkProtocolV2();
  const frames: Buffer[] = [];
  for (let bytes = 0; bytes < totalBytes; bytes += frames[frames.length - 1].length) {
    const [xgyro, ygyro, zgyro, xacc, yacc, zacc, xmag, ymag, zmag] =
      rows[frames.length % rows.length].values;
    const values = { timeBootMs: frames.length, xgyro, ygyro, zgyro, xacc, yacc, zacc, xmag, ymag, zmag };
    frames.push(protocol.serialize(Object.assign(new common.ScaledImu(), values), frames.length % 256));
  }
  return frames;
}

function send(rig: Rig, frames: readonly Buffer[], bytesPerSecond: number, runMs: number) {
  const pieces: Uint8Array[] = [];
  let sent = 0;
  let sentBytes = 0;
  rig.parties.up = { receive: (bytes) => pieces.push(bytes) };
  const stop = rig.every(WRITE_EVERY_MS, () => {
    for (; sent < frames.length && sentBytes < (bytesPerSecond * rig.nowMs) / 1000; sent++) {
      rig.transmit("down", frames[sent]);
      sentBytes += frames[sent].length;
    }
  });
  rig.run(runMs);
  stop();
  rig.run(TAIL_MS);
  return { sent, arrived: countWhole(Buffer.concat(pieces), frames) };
}

/** No parser finds more: a real one also loses the frame behind one whose length was damaged. */
function countWhole(received: Buffer, frames: readonly Buffer[]): number {
  const whole = new Set<number>();
  for (let at = received.indexOf(START); at >= 0 && at + NAMING_BYTES <= received.length; ) {
    const number = received.readUInt32LE(at + NAMING_BYTES - 4);
    if (frames[number]?.equals(received.subarray(at, at + frames[number].length))) whole.add(number);
    at = received.indexOf(START, at + 1);
  }
  return whole.size;
}
