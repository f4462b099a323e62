/** Cuts the received bytes into frames. One damaged byte costs one frame, or two if it was a delimiter. */

import type { Platform } from "./platform.js";
import { Wire, WireText } from "./wire.js";

/** Returns the function that takes received bytes. It holds at most twice `maxRun` of them. */
export function createDeframer(
  platform: Platform,
  maxRun: number,
  onFrame: (frame: string) => void,
  onOverrun: () => void,
): (bytes: string) => void {
  let open = "";
  /** The start of a frame that a WDP frame interrupted. */
  let paused = "";

  function takeRun(run: string): void {
    if (paused || run.indexOf(WireText.Escape) >= 0) {
      const interrupt = run.lastIndexOf(WireText.Interrupt);
      if (interrupt < 0) {
        run = paused + run;
        paused = "";
      } else {
        paused += run.substr(0, interrupt);
        if (paused.length > maxRun) paused = "";
        run = run.substr(interrupt + 2);
      }
      run = run.split(WireText.Escape).reduce(restore);
    }
    if (run) onFrame(run);
  }

  function restore(done: string, part: string): string {
    return done + platform.chr_(part.charCodeAt(0) ^ Wire.EscapeMask) + part.substr(1);
  }

  function takeRuns(runs: string[]): void {
    runs[0] = open + runs[0];
    open = runs.pop() as string;
    runs.forEach(takeRun);
  }

  // An idle board is handed a byte or two at a time, so the path without a delimiter is kept bare.
  return (bytes: string): void => {
    if (bytes.indexOf(WireText.Delimiter) >= 0) {
      takeRuns(bytes.split(WireText.Delimiter));
      return;
    }
    open += bytes;
    if (open.length > maxRun) {
      open = "";
      onOverrun();
    }
  };
}
