/** One UART of an `Endpoint`: the driver of its link, what waits to be written, and what has come that was no frame. */

import type { Driver } from "./platform.js";
import { createStrays, noteStray } from "./session/diagnosis.js";
import type { Link } from "./session/link.js";
import type { LinkProblem, PathOptions } from "./types.js";
import { toBytes, toText } from "./v8-platform.js";

/** Keeps a wait from rounding to nothing on a clock that reads in the trillions. */
const ROUNDING_MS = 0.001;
const LONGEST_WAIT_MS = 60_000;
const RECEIVE_STEP_BYTES = 512;
/** This many bytes without a valid frame count as noise, delimiter or not. */
const NOISE_BYTES = 128;

export class Port implements Driver {
  readonly strays = createStrays();
  bytesReceived = 0;
  /** Its owner makes it, with this port for its driver. */
  link!: Link;
  private pumpMs = -Infinity;
  private output = "";
  private unframedBytes = 0;

  constructor(
    readonly options: PathOptions,
    readonly now_: () => number,
  ) {}

  get dueMs(): number {
    return this.output ? -Infinity : this.pumpMs;
  }

  readonly write_ = (bytes: string): void => {
    this.output += bytes;
  };

  wake_(): void {
    this.pumpMs = -Infinity;
  }

  pump(): void {
    const nowMs = this.now_();
    while (this.pumpMs <= nowMs) {
      // A caller that sleeps until `nextPollMs` is never given a time that it cannot sleep to.
      const waitMs = Math.min(this.link.line_.pump_(), LONGEST_WAIT_MS);
      this.pumpMs = waitMs > 0 ? nowMs + waitMs + ROUNDING_MS : nowMs;
    }
  }

  takeOutput(): Uint8Array | undefined {
    const { output } = this;
    this.output = "";
    return output ? toBytes(output) : undefined;
  }

  receive(bytes: Uint8Array, take: (text: string) => void): void {
    const accepted = this.link.session_.accepted_;
    this.unframedBytes += bytes.length;
    this.bytesReceived += bytes.length;
    for (let at = 0; at < bytes.length; at += RECEIVE_STEP_BYTES) take(toText(bytes, at, RECEIVE_STEP_BYTES));
    if (this.link.session_.accepted_ !== accepted) this.unframedBytes = 0;
    if (this.unframedBytes > NOISE_BYTES) this.noteStray("noise");
  }

  readonly noteStray = (problem: LinkProblem | undefined): void => {
    if (problem !== "noise") this.unframedBytes = 0;
    if (problem) noteStray(this.strays, problem, this.now_());
  };
}
