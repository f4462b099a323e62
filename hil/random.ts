/** Seeded randomness: one seed replays a whole simulation. */

import { Limit } from "../shared/link/wire.js";

export type Random = () => number;

/**
 * Numbers in [0, 1) from the sfc32 generator. Each `stream` name gives an unrelated sequence, so that
 * adding one fault to a run does not move the others.
 */
export function seededRandom(seed: number, stream = ""): Random {
  if (!Number.isSafeInteger(seed)) throw new RangeError(`the seed must be a whole number, not ${seed}`);
  let a = 0x811c9dc5;
  for (let at = 0; at < stream.length; at++) a = Math.imul(a ^ stream.charCodeAt(at), 0x01000193);
  let b = seed | 0;
  let c = Math.floor(seed / 2 ** 32) | 0;
  let counter = 1;
  const next = (): number => {
    const result = (a + b + counter) | 0;
    counter = (counter + 1) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + result) | 0;
    return (result >>> 0) / 2 ** 32;
  };
  // Neighbouring seeds give like numbers until the state has mixed.
  for (let round = 0; round < 16; round++) next();
  return next;
}

/** A whole number from `min` to `max`, both included. */
export function randomInt(random: Random, min: number, max: number): number {
  return min + Math.floor(random() * (max - min + 1));
}

export function randomBytes(random: Random, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  for (let at = 0; at < length; at++) bytes[at] = random() * 256;
  return bytes;
}

/** For a simulation that needs a key and is given none. It guards nothing: anyone can work it out. */
export function seededKey(seed: number): Uint8Array {
  return randomBytes(seededRandom(seed, "key"), Limit.KeyBytes);
}
