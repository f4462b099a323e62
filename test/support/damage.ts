import { randomInt } from "../../hil/random.js";
import { WireText } from "../../shared/link/wire.js";

/** Changes exactly `count` bytes of a binary string. */
export function damage(bytes, count, random) {
  const codes = Array.from(bytes, (byte) => byte.charCodeAt(0));
  const places = new Set();
  while (places.size < Math.min(count, codes.length)) places.add(randomInt(random, 0, codes.length - 1));
  for (const at of places) codes[at] ^= randomInt(random, 1, 255);
  return String.fromCharCode(...codes);
}

export function escaped(bytes) {
  return bytes
    .replaceAll(WireText.Escape, WireText.EscapedEscape)
    .replaceAll(WireText.Delimiter, WireText.EscapedDelimiter);
}
