/** What the commands that read a recording tell the user meanwhile. */

import type { Recording } from "../record/reader.js";
import { say } from "./output.js";

const TERMINAL_EVERY_MS = 100;
const LOG_EVERY_MS = 2000;
const CLEAR_LINE = "\r\x1b[K";

/** Progress on the standard error: one line that is rewritten on a terminal, and a line now and then in a log. */
export function progressLine(verb: string): { show(share: number): void; end(): void } {
  const { stderr } = process;
  let shownMs = performance.now();
  return {
    show(share) {
      if (performance.now() - shownMs < (stderr.isTTY ? TERMINAL_EVERY_MS : LOG_EVERY_MS)) return;
      shownMs = performance.now();
      const text = `${verb}: ${Math.floor(share * 100)}%`;
      stderr.write(stderr.isTTY ? CLEAR_LINE + text : `${text}\n`);
    },
    end() {
      if (stderr.isTTY) stderr.write(CLEAR_LINE);
    },
  };
}

/** Call it after reading, which is when damage is found. Silent for a recording that was closed properly. */
export function sayEnding({ ending, path }: Recording): void {
  if (ending === "open")
    say(`${path} was cut short or is still being written. Everything before that point was read.`);
  else if (ending !== "closed")
    say(`${path} is damaged. Everything intact was read, and its event log says where entries are missing.`);
}
