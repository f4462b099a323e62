/** Finds whole MAVLink frames in a UART's bytes, at a few statements a frame and none a byte. */

import { Mavlink, mavlinkFrameBytes, Overhead } from "../../../shared/messages/mavlink.js";

const STARTS = String.fromCharCode(Mavlink.Start1, Mavlink.Start2);

export interface FramerListener {
  /** `count` whole frames, end to end. */
  onFrames(frames: string, count: number): void;
  onJunk(bytes: number): void;
}

/** Returns the function to pass bytes to. It keeps back at most one unfinished frame. */
export function createFramer(listener: FramerListener): (bytes: string) => void {
  let unfinished = "";
  let inStep = false;
  return (bytes) => {
    let at = 0;
    let end = 0;
    let count = 0;
    const data = unfinished + bytes;
    const total = data.length;
    let from = 0;
    while (at + Mavlink.PrefixBytes <= total) {
      end = at + mavlinkFrameBytes(data.charCodeAt(at), data.charCodeAt(at + 1), data.charCodeAt(at + 2));
      if (end > total) break;
      // Payloads hold start bytes too, so after junk a frame counts only if another, or a pause, follows it.
      inStep = end > at && (inStep || end === total || STARTS.includes(data[end]));
      if (inStep) {
        // Runs through unsigned frames at half the cost of the outer loop, which takes whatever gives NaN.
        do {
          at = end;
          count++;
          end +=
            data.charCodeAt(at + 1) +
            (data[at] === "\xfe"
              ? Overhead.Version1
              : data[at] + data[at + 2] === "\xfd\0"
                ? Overhead.Version2
                : NaN);
        } while (end <= total);
      } else {
        if (count) listener.onFrames(data.substring(from, at), count);
        count = 0;
        from = nextStart(data, at + 1);
        listener.onJunk(from - at);
        at = from;
      }
    }
    if (count) listener.onFrames(data.substring(from, at), count);
    unfinished = data.substr(at);
  };
}

/** The length of the data if there is none. */
function nextStart(data: string, from: number): number {
  const padded = data + STARTS;
  return Math.min(padded.indexOf(STARTS[0], from), padded.indexOf(STARTS[1], from));
}
