/**
 * Corrects frames that carry parity, and passes the others as they are. Nothing tells it which are which.
 *
 * - Each run of bytes gives exactly one frame, so the check is tried once on it, as without correction.
 * - A bare frame looks like one damaged to its full strength about once in 150. So such a reading is believed only
 *   shortly after one that left parity to spare, which chance gives once in six million.
 */

import { type Decoded, decode } from "../kernels/reed-solomon.js";
import type { DeframerFactory } from "../platform.js";
import { createDeframer } from "./deframer.js";

/** How many frames that do not decode it takes to end that belief. firmware/kernels/reader.h has the same. */
const TRUST_FRAMES = 8;

export interface CorrectorOptions {
  /** The greatest strength to look for. With 0, frames pass at no cost. */
  maxStrength(): number;
  /** Is told of each frame before it is passed on. */
  onFrame?(size: number, decoded: Decoded | undefined): void;
}

export function correctingDeframer(options: CorrectorOptions): DeframerFactory {
  return (platform, maxRun, onFrame, onOverrun) => {
    let trust = 0;
    const correct = (bytes: string): void => {
      const maxStrength = options.maxStrength();
      let decoded = maxStrength ? decode(bytes, maxStrength) : undefined;
      if (decoded && decoded.errors < decoded.strength) trust = TRUST_FRAMES;
      else if (!trust) decoded = undefined;
      else if (!decoded) trust--;
      options.onFrame?.(bytes.length, decoded);
      onFrame(decoded?.frame ?? bytes);
    };
    return createDeframer(platform, maxRun, correct, onOverrun);
  };
}
