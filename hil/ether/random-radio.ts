import { randomInt, seededRandom } from "../random.js";
import type { DeafRadio, Radio } from "./settings.js";

const BAUDS = [9600, 19_200, 38_400, 57_600, 115_200];
const LORA_BANDWIDTHS_HZ = [250_000, 500_000];
const SLOWEST_FSK = 4800;
const FASTEST_FSK = 250_000;

/** A radio that does not take turns, drawn from the range that real modules are taken to span. None was measured. */
export function randomRadio(seed: number): Radio & { deaf: DeafRadio; packetDrop: number } {
  const random = seededRandom(seed, "radio");
  const between = (min: number, max: number): number => randomInt(random, min, max);
  const oneOf = (values: number[]): number => values[between(0, values.length - 1)];
  const lora = { spreadingFactor: between(7, 10), bandwidthHz: oneOf(LORA_BANDWIDTHS_HZ), overheadBytes: 5 };
  // Each doubling of the rate is as likely as the next.
  const fskRate = SLOWEST_FSK * (FASTEST_FSK / SLOWEST_FSK) ** random();
  const fsk = { bitsPerSecond: 100 * Math.round(fskRate / 100), overheadBytes: 10 };
  const packetBytes = between(32, 240);
  return {
    baud: oneOf(BAUDS),
    packetBytes,
    bufferBytes: between(Math.max(256, 2 * packetBytes), 1000),
    delayMs: between(2, 40),
    packetDrop: random() < 2 / 5 ? 0 : between(1, 100) / 1000,
    deaf: {
      modulation: random() < 1 / 2 ? lora : fsk,
      deafBeforeMs: between(1, 30),
      deafAfterMs: between(1, 30),
      ...(random() < 1 / 5 && { listenMs: 10 }),
    },
  };
}
