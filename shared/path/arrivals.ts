/**
 * Feeds received bytes to the deframer one run at a time, and notes when each frame began to arrive.
 * Delay is measured to a frame's first byte, so that it does not depend on the frame's length.
 */

import { WireText } from "../link/wire.js";

export interface FrameStart {
  atMs: number;
  /** The bytes received before it. */
  bytesBefore: number;
}

export class Arrivals {
  /** Of the frame that is being handled. */
  start: FrameStart = { atMs: 0, bytesBefore: 0 };
  private bytes = 0;
  private open = false;
  private interrupted = false;
  private lastByte = "";

  constructor(
    private readonly byteMs: number,
    private readonly feed: (bytes: string) => void,
  ) {}

  push(bytes: string, nowMs: number): void {
    for (let at = 0; at < bytes.length; ) {
      const delimiter = bytes.indexOf(WireText.Delimiter, at);
      const run = bytes.slice(at, delimiter < 0 ? undefined : delimiter + 1);
      // A chunk is handed over when its last byte is in.
      if (!this.open)
        this.start = { atMs: nowMs - (bytes.length - at) * this.byteMs, bytesBefore: this.bytes };
      this.interrupted ||= (this.lastByte + run).includes(WireText.Interrupt);
      this.lastByte = run.slice(-1);
      this.open = delimiter < 0 || this.interrupted;
      if (delimiter >= 0) this.interrupted = false;
      this.bytes += run.length;
      at += run.length;
      this.feed(run);
    }
  }
}
