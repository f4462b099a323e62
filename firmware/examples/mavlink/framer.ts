/** Finds whole MAVLink frames in a UART's bytes, at a few statements a frame and none a byte. */

import { Mavlink, mavlinkFrameBytes, Overhead } from "../../../shared/messages/mavlink.js";

const STARTS = String.fromCharCode(Mavlink.Start1, Mavlink.Start2);
/** COMMAND_INT, COMMAND_LONG and COMMAND_ACK are 75 to 77. */
const COMMAND_ID = /[KLM]/;

/** Takes one or more of the whole frames that start at `at`, and returns where they end. */
export type RunTaker = (data: string, at: number) => number;

/** Passes on each run of whole frames, and apart from it those that may be commands or their acknowledgements. */
export function takeAsTheyAre(onFrames: (frames: string, count: number, commands: string) => void): RunTaker {
  return (data, from) => {
    const total = data.length;
    let at = from;
    /** The low byte of each frame's id. */
    let ids = "";
    let end = frameEnd(data, at);
    while (end > at && end <= total) {
      // Runs through unsigned frames at half the cost of the outer loop, which takes whatever gives NaN.
      do {
        ids += data[at + (data[at] === "\xfe" ? 5 : 7)];
        at = end;
        end +=
          data.charCodeAt(at + 1) +
          (data[at] === "\xfe"
            ? Overhead.Version1
            : data[at] + data[at + 2] === "\xfd\0"
              ? Overhead.Version2
              : NaN);
      } while (end <= total);
      if (!end) end = frameEnd(data, at);
    }
    onFrames(data.substring(from, at), ids.length, COMMAND_ID.test(ids) ? commandsIn(data, from, ids) : "");
    return at;
  };
}

/** Of the frames from `at` on, which have these ids. */
function commandsIn(data: string, at: number, ids: string): string {
  const skips = ids.split(COMMAND_ID).slice(0, -1);
  return skips.reduce((commands, skipped) => {
    for (let left = skipped.length; left--; ) at = frameEnd(data, at);
    const start = at;
    at = frameEnd(data, at);
    return commands + data.substring(start, at);
  }, "");
}

/**
 * Returns the function to pass bytes to. It keeps back at most one unfinished frame, unless `isCutShort` says that
 * bytes may be missing after these: that frame is then junk.
 */
export function createFramer(
  takeRun: RunTaker,
  onJunk: (bytes: number) => void,
): (bytes: string, isCutShort?: boolean) => void {
  let unfinished = "";
  let inStep = false;
  return (bytes, isCutShort) => {
    const data = unfinished ? unfinished + bytes : bytes;
    const total = data.length;
    let at = 0;
    while (at + Mavlink.PrefixBytes <= total) {
      const end = frameEnd(data, at);
      if (end > total) break;
      // Payloads hold start bytes too, so after junk a frame counts only if another, or a pause, follows it.
      inStep = end > at && (inStep || end === total || STARTS.includes(data[end]));
      const next = inStep ? takeRun(data, at) : nextStart(data, at + 1);
      if (!inStep) onJunk(next - at);
      at = next;
    }
    unfinished = data.substr(at);
    if (isCutShort) {
      onJunk(unfinished.length);
      unfinished = "";
      inStep = false;
    }
  };
}

/** `at` itself if no frame starts there. */
export function frameEnd(data: string, at: number): number {
  return at + mavlinkFrameBytes(data.charCodeAt(at), data.charCodeAt(at + 1), data.charCodeAt(at + 2));
}

/** The length of the data if there is none. */
function nextStart(data: string, from: number): number {
  const padded = data + STARTS;
  return Math.min(padded.indexOf(STARTS[0], from), padded.indexOf(STARTS[1], from));
}
