/** Keeps chosen byte values off the wire. Only the sender needs to know them. */

import { Wire, WireText } from "./wire.js";

/** In its default mode a SiK radio stalls after these, waiting for the rest of a MAVLink frame. */
export const SIK_AVOID_BYTES: readonly number[] = [0xfd, 0xfe];

/** Returns a function that escapes `values` in bytes whose delimiters and escapes are already escaped. */
export function createAvoider(values: readonly number[]): (bytes: string) => string {
  const framing =
    WireText.EscapedDelimiter + WireText.EscapedEscape + WireText.Interrupt + WireText.Delimiter;
  const pairs = values.map((value) => {
    const byte = String.fromCharCode(value);
    const code = String.fromCharCode(value ^ Wire.EscapeMask);
    if (
      (value & 0xff) !== value ||
      framing.indexOf(byte) >= 0 ||
      framing.indexOf(code) >= 0 ||
      values.indexOf(value ^ Wire.EscapeMask) >= 0
    ) {
      throw new Error("avoidBytes cannot hold " + value + ": it is no byte, or escaping needs it");
    }
    return [byte, WireText.Escape + code];
  });
  // A "$" that ends a replacement stands for itself, so no code needs quoting.
  const replace = (bytes: string, pair: string[]): string => bytes.replaceAll(pair[0], pair[1]);
  return (bytes) => pairs.reduce(replace, bytes);
}
