/** Cuts the received bytes into frames. One damaged byte costs one frame, or two if it was a delimiter. */

import type { Platform } from "../platform.js";
import { Wire, WireText } from "./wire.js";

const enum Run {
  ShortBytes = 64,
}

/** Returns the function that takes received bytes. It holds at most twice `maxRun` of them. */
export function createDeframer(
  platform: Platform,
  maxRun: number,
  onFrame: (frame: string) => void,
  onOverrun: (run: string) => void,
): (bytes: string) => void {
  let open = "";
  /** The start of a frame that a WDP frame interrupted. */
  let paused = "";

  const takeRun = (run: string): unknown =>
    run && onFrame(paused || run.indexOf(WireText.Escape) >= 0 ? restore(run) : run);

  function restore(run: string): string {
    if (paused || run.length > Run.ShortBytes) return restoreAny(run);
    // In a short run, native passes for the usual two codes cost less than a call for each escape.
    // Espruino takes half a pair at a string's end for a whole one, and loops for ever: the space prevents that.
    const padded = (run + " ").replaceAll(WireText.EscapedDelimiter, WireText.Delimiter);
    if (padded.replaceAll(WireText.EscapedEscape, "").indexOf(WireText.Escape) >= 0) return restoreAny(run);
    return padded.replaceAll(WireText.EscapedEscape, WireText.Escape).slice(0, -1);
  }

  // Not by `split`, whose cost on Espruino grows with the square of the length.
  function restoreAny(run: string): string {
    let frame = paused;
    let at = 0;
    paused = "";
    for (let escapeAt = 0; (escapeAt = run.indexOf(WireText.Escape, at)) >= 0; at = escapeAt + 2) {
      const code = run.charCodeAt(escapeAt + 1);
      frame += run.substring(at, escapeAt);
      if (code === Wire.Interrupt) {
        paused = frame.substr(0, maxRun);
        frame = "";
      } else frame += platform.chr_(code ^ Wire.EscapeMask);
    }
    return frame + run.substr(at);
  }

  function hold(bytes: string): void {
    if ((open += bytes).length > maxRun) {
      onOverrun(open);
      open = "";
    }
  }

  function cut(runs: string[]): void {
    // A frame on an idle line starts with a delimiter, and the empty run before it is not worth a call.
    if (open || runs[0]) runs[0] = open + runs[0];
    else runs.shift();
    open = runs.pop() as string;
    runs.forEach(takeRun);
  }

  // An idle board is handed a byte or two at a time, so the path without a delimiter is kept bare.
  return (bytes) =>
    bytes.indexOf(WireText.Delimiter) < 0 ? hold(bytes) : cut(bytes.split(WireText.Delimiter));
}
