/**
 * A train is several short data frames sent as one, with a coupler between them in place of a delimiter. A board makes
 * it for little more than one frame costs, and a lost packet takes only the frames that it touches.
 */

import { Train, TrainText } from "./control.js";
import { FrameType, Layout } from "./wire.js";

/** Cuts a run that failed its check into the frames that lie whole between couplers, and what is left between those. */
export function splitTrain(run: string, checkBytes: number): string[] {
  const frameBytes = Layout.OffsetBytes + Train.FrameBytes + checkBytes;
  let headBytes = run.charCodeAt(0) === FrameType.Marked ? Layout.MarkerBytes : 0;
  if (run.charCodeAt(headBytes) === FrameType.Timed) headBytes += Layout.TimedBytes;
  const pieces: string[] = [];
  let taken = 0;
  for (let at = 0; at >= 0; ) {
    const end = at + frameBytes + (at ? 0 : headBytes);
    const whole = end === run.length || run[end] === TrainText.Coupler;
    if (whole) {
      if (at > taken) pieces.push(run.slice(taken, at - 1));
      pieces.push(run.slice(at, end));
      taken = end + 1;
    }
    at = whole ? taken : run.indexOf(TrainText.Coupler, at) + 1 || -1;
  }
  return taken < run.length ? [...pieces, run.slice(taken)] : pieces;
}
