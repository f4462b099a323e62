/** Finds whole MAVLink frames in one sender's datagrams, which a serial-to-UDP relay cuts anywhere. */

import { Mavlink } from "../../shared/messages/mavlink.js";
import { mavlinkFrameLength, mayBeIntact, splitFrames } from "./frames.js";

/** How long the start of a frame waits for its rest. */
const TIMEOUT_MS = 1000;

export class DatagramJoiner {
  /** Bytes that were no frame, or whose frame was never completed. */
  junkBytes = 0;
  /** Less than one frame. */
  private unfinished: Uint8Array = new Uint8Array(0);
  private lastMs = 0;

  push(datagram: Uint8Array, nowMs: number): Uint8Array[] {
    if (nowMs - this.lastMs > TIMEOUT_MS || startsAfresh(datagram)) {
      this.junkBytes += this.unfinished.length;
      this.unfinished = new Uint8Array(0);
    }
    this.lastMs = nowMs;
    const heldBytes = this.unfinished.length;
    const bytes = Buffer.concat([this.unfinished, datagram]);
    const frames: Uint8Array[] = [];
    let at = 0;
    let inStep = heldBytes === 0;
    while (at < bytes.length) {
      const mayStart = bytes[at] === Mavlink.Start1 || bytes[at] === Mavlink.Start2;
      const length = mavlinkFrameLength(bytes, at);
      if (mayStart && at + (length ?? Mavlink.PrefixBytes) > bytes.length) break;
      // A datagram can be lost, so a frame that was joined, or found after junk, must prove itself.
      inStep = length !== undefined && (inStep || mayBeIntact(bytes.subarray(at)));
      const end = inStep && length ? at + length : at + 1;
      if (inStep) frames.push(bytes.subarray(at, end));
      else this.junkBytes++;
      at = end;
    }
    this.unfinished = bytes.subarray(at);
    return frames;
  }
}

/** Whether the datagram is whole frames from end to end, and so continues nothing. */
function startsAfresh(datagram: Uint8Array): boolean {
  const wholeBytes = splitFrames(datagram).reduce((sum, frame) => sum + frame.length, 0);
  return wholeBytes > 0 && wholeBytes === datagram.length && mayBeIntact(datagram);
}
