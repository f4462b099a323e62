/** The core's platform on Espruino. Each function is a native one, or one call around it. */

import type { Platform } from "../shared/platform.js";
import type { EspruinoUtilities } from "./espruino.js";
import { addLineKernel } from "./kernels/line.js";

declare const E: EspruinoUtilities;
declare const KITELINE_LINE_KERNEL: boolean;

export function createPlatform(): Platform {
  // Given a whole array, this returns its own storage. Asked for a copy of some length, or for a new array,
  // Espruino searches for adjacent free blocks and often collects garbage to find them: `substr` does neither.
  const text = E.toString;
  const scratch = new Uint16Array(32);
  const platform: Platform = {
    chr_: String.fromCharCode,
    crc32_: E.CRC32,
    text_: (bytes, at, size) => text(bytes).substr(at, size),
    words_(words: number[]): string {
      scratch.set(words);
      return text(scratch.buffer).substr(0, words.length * 2);
    },
    // Espruino's `set` takes a string, and stops at the array's end.
    writer_: (target) => target.set.bind(target) as unknown as (bytes: string, at: number) => void,
  };
  if (KITELINE_LINE_KERNEL) addLineKernel(platform);
  return platform;
}
