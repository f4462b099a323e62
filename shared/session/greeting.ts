/**
 * Greetings are the frames outside a session. They always end in a bare CRC-32, so that ends whose versions
 * or keys differ can tell that from noise; with a key, a tag comes before it.
 */

import { type Check, createChecksum, holds } from "../link/check.js";
import { Domain, FrameType, Greeting, Keyed, Wire } from "../link/wire.js";
import type { Platform } from "../platform.js";
import type { LinkProblem } from "../types.js";

export interface Greetings {
  seal_(type: FrameType, fields: string): string;
  /** "noise" if the frame is no greeting, another problem if it cannot be trusted, else `undefined`. */
  judge_(frame: string): LinkProblem | undefined;
}

export function createGreetings(platform: Platform, check: Check, version: number): Greetings {
  const checksum = createChecksum(platform);
  let keyed = check.size_ === Wire.TagBytes ? Keyed.Signs : Keyed.No;
  ENCRYPT: if (check.signature_) {
    check = check.signature_;
    keyed = Keyed.Encrypts;
  }
  return {
    seal_(type: FrameType, fields: string): string {
      let body = platform.chr_(type, version, keyed) + fields;
      if (keyed) body += check.sign_(Domain.Greeting + body);
      return body + checksum.sign_(body);
    },
    judge_(frame: string): LinkProblem | undefined {
      if (
        frame.charCodeAt(0) < FrameType.Call ||
        frame.length < Greeting.Fields + Wire.CrcBytes ||
        !holds(checksum, frame)
      ) {
        return "noise";
      }
      if (frame.charCodeAt(1) !== version) return "version-mismatch";
      HAS_KEY: if (keyed && frame.charCodeAt(2) === Keyed.Signs + Keyed.Encrypts - keyed)
        return "encryption-mismatch";
      if (
        frame.charCodeAt(2) !== keyed ||
        (keyed && !holds(check, Domain.Greeting + frame.slice(0, -Wire.CrcBytes)))
      ) {
        return "key-mismatch";
      }
      return undefined;
    },
  };
}
