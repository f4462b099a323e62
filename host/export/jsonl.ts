import { isBookkeeping } from "../entries/entry.js";
import { printable } from "../printable.js";
import type { Format } from "./format.js";

/** Every entry, exactly as recorded, one a line. */
export function jsonLinesFormat(): Format {
  return {
    whenEmpty: "holds no entries",
    encode: (entry) => (isBookkeeping(entry) ? [] : [`${printable(JSON.stringify(entry))}\n`]),
  };
}
