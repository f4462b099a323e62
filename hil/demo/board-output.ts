/** Sorts what the demo's board prints into plain lines, of which it passes on only so many, and errors. */

import type { FirmwareBundle } from "../../host/build/bundle.js";
import { findBoardError } from "../../host/flash/board-error.js";
import { textOf } from "../../host/messages/board-text.js";
import type { Rig } from "../rig/rig.js";

const MAX_LINES_A_SECOND = 20;
const MAX_LINE_CHARS = 500;
/** An error's stack trace follows it within this time, in no more lines than this. */
const STACK_MS = 100;
const MAX_STACK_LINES = 100;
const STACK_LINE = /^\s|^(in function|at) /;
const CARET_LINE = /^\s*\^\s*$/;

export interface OutputListener {
  onPrint(text: string): void;
  /** In one line, with its place in the TypeScript. */
  onError(text: string): void;
}

export class BoardOutput {
  /** The error that is being printed. */
  private error: string[] = [];
  private linesThisSecond = 0;

  constructor(
    private readonly rig: Rig,
    private readonly bundle: () => FirmwareBundle,
    private readonly listener: OutputListener,
  ) {
    rig.every(1000, () => this.endSecond());
  }

  /** Says how many lines were left out, and lets more through. */
  endSecond(): void {
    const leftOut = this.linesThisSecond - MAX_LINES_A_SECOND;
    if (leftOut > 0) this.listener.onPrint(`(${leftOut} more lines in this second are left out)`);
    this.linesThisSecond = 0;
  }

  take(line: string): void {
    if (findBoardError(this.bundle(), line) !== undefined) {
      this.endError();
      const error = [line];
      this.error = error;
      this.rig.after(STACK_MS, () => this.error === error && this.endError());
    } else if (this.error.length === 0) {
      this.print(line);
    } else if (this.error.push(line) > MAX_STACK_LINES) {
      this.endError();
    }
  }

  private endError(): void {
    const lines = this.error;
    this.error = [];
    const text = findBoardError(this.bundle(), lines.join("\n"));
    if (text !== undefined) this.listener.onError(text);
    // Espruino quotes the failing code above a caret. Whatever else came meanwhile, the app printed.
    lines.forEach((line, at) => {
      const isTrace =
        at === 0 || STACK_LINE.test(line) || [line, lines[at + 1]].some((each) => CARET_LINE.test(each));
      if (!isTrace) this.print(line);
    });
  }

  private print(line: string): void {
    if (++this.linesThisSecond <= MAX_LINES_A_SECOND)
      this.listener.onPrint(textOf(line.slice(0, MAX_LINE_CHARS)));
  }
}
