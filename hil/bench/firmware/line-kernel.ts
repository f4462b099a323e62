/**
 * Takes the place of firmware/kernels/line.ts on a simulated board, which cannot run Thumb code. The stand-in lends
 * the twins of the kernel's parity. Espruino's Linux build is too slow for them, and goes without.
 */

import type { Platform } from "../../../shared/platform.js";

/** The bundler shortens names that end in an underscore, so these have none. */
interface Twins {
  protect: Platform["protect_"];
  correct: Platform["correct_"];
}

export function addLineKernel(platform: Platform): void {
  const twins = (globalThis as { kitelineParity?: Twins }).kitelineParity;
  if (!twins) return;
  platform.protect_ = twins.protect;
  platform.correct_ = twins.correct;
}
