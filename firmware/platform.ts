/** The core's platform on Espruino. Each function is a native one, or one call around it. */

import type { Platform } from "../shared/platform.js";
import type { EspruinoUtilities } from "./espruino.js";

declare const E: EspruinoUtilities;

export function createPlatform(): Platform {
  const text = E.toString;
  return {
    chr_: String.fromCharCode,
    crc32_: E.CRC32,
    text_: text,
    words_: (words) => text(new Uint16Array(words).buffer),
    // Espruino's `set` takes a string, and stops at the array's end.
    writer_: (target) => target.set.bind(target) as unknown as (bytes: string, at: number) => void,
  };
}
