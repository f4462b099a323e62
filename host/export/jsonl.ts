import { isBookkeeping } from "../record/entry.js";
import { printable } from "../terminal/printable.js";
import type { Format } from "./format.js";

/** Every entry, exactly as recorded, one a line. */
export function jsonLinesFormat(): Format {
  return {
    whenEmpty: "holds no entries",
    encode: (entry) => (isBookkeeping(entry) ? [] : [`${printable(JSON.stringify(entry))}\n`]),
  };
}
