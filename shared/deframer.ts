/** Cuts the received bytes into frames. One damaged byte costs one frame, or two if it was a delimiter. */

import type { Platform } from "./platform.js";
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
  /** The start of a frame that a WDP frame interrupted, and what was that before the run in hand. */
  let paused = "";
  let resumed = "";

  const takeRun = (run: string): unknown =>
    run && onFrame(paused || run.indexOf(WireText.Escape) >= 0 ? restore(run) : run);

  function restore(run: string): string {
    if (paused || run.length > Run.ShortBytes) return restoreAny(run);
    // In a short run, native passes for the usual two codes cost less than a call for each escape.
    // Espruino takes half a pair at a string's end for a whole one, and loops for ever: the space prevents that.
    const padded = run + " ";
    const others = padded.replaceAll(WireText.EscapedDelimiter, "").replaceAll(WireText.EscapedEscape, "");
    if (others.indexOf(WireText.Escape) >= 0) return restoreAny(run);
    return padded
      .replaceAll(WireText.EscapedDelimiter, WireText.Delimiter)
      .replaceAll(WireText.EscapedEscape, WireText.Escape)
      .slice(0, -1);
  }

  function restoreAny(run: string): string {
    resumed = paused;
    paused = "";
    const frame = run.split(WireText.Escape).reduce(restorePart);
    return resumed + frame;
  }

  function restorePart(done: string, part: string): string {
    const code = part.charCodeAt(0);
    if (code !== Wire.Interrupt) return done + platform.chr_(code ^ Wire.EscapeMask) + part.substr(1);
    paused = (resumed + done).substr(0, maxRun);
    resumed = "";
    return part.substr(1);
  }

  function hold(bytes: string): void {
    if ((open += bytes).length > maxRun) {
      onOverrun(open);
      open = "";
    }
  }

  function cut(runs: string[]): void {
    if (open) runs[0] = open + runs[0];
    open = runs.pop() as string;
    runs.forEach(takeRun);
  }

  // An idle board is handed a byte or two at a time, so the path without a delimiter is kept bare.
  return (bytes) =>
    bytes.indexOf(WireText.Delimiter) < 0 ? hold(bytes) : cut(bytes.split(WireText.Delimiter));
}
