import { DIRECTIONS, directionSettings, leastDelayMs, type Radio } from "../ether/index.js";

/** The soonest that a frame of so many bytes can cross. The radio's slower direction sets the standard for both. */
export function leastDelayOn(radio: Radio): (frameBytes: number) => number {
  const [up, down] = DIRECTIONS.map((direction) => directionSettings(radio, direction));
  return (frameBytes) => Math.max(leastDelayMs(radio, up, frameBytes), leastDelayMs(radio, down, frameBytes));
}
