/** What a command tells its user. It may hold text from a file or an aircraft, which stays text. */

import { printable } from "../printable.js";

/** Lines of its result. Write one that may not apply as `condition && text`. */
export function print(...lines: (string | false | 0 | undefined)[]): void {
  for (const line of lines) if (line) console.log(printable(line));
}

/** A line on how its work goes. */
export function say(line: string): void {
  console.error(printable(line));
}
