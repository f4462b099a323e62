/** What a board prints on Espruino's console, as plain lines. */

import { stripVTControlCharacters } from "node:util";

/** Starts a line that Espruino runs without echoing it. */
export const NO_ECHO = "\x10";
/** A line that grows past this is passed on as it is. */
const MAX_LINE_CHARS = 65_536;

export class ConsoleLines {
  private unfinished = "";

  /** The lines that this text completes, but for empty ones. */
  take(text: string): string[] {
    const lines = (this.unfinished + text).split("\n");
    this.unfinished = lines[lines.length - 1].length > MAX_LINE_CHARS ? "" : (lines.pop() ?? "");
    return lines.map(withoutPrompt).filter((line) => line !== "");
  }
}

/** Espruino wipes its prompt with a carriage return or a backspace before it prints. */
function withoutPrompt(raw: string): string {
  return stripVTControlCharacters(
    raw
      .trimEnd()
      .split(/[\r\b]/)
      .at(-1) ?? "",
  ).replace(/^>/, "");
}
