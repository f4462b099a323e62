/**
 * Reed-Solomon parity for frames: the twin of firmware/kernels/reed-solomon.h. docs/internals/kernels.md has the format.
 *
 * - A frame of strength t carries 2t + 1 parity bytes. The last corrects nothing: it exposes wrong corrections.
 * - Each strength's roots begin with those of the weaker ones, so the syndromes show which was used.
 */

export const enum Parity {
  BlockBytes = 255,
  MaxStrength = 20,
  /** What an aircraft corrects. */
  MaxUplinkStrength = 6,
  /** A frame shorter than this gets half the strength, rounded up. */
  ShortBytes = 64,
  /** From this first byte on a frame is a greeting, which an end that expects no parity must be able to read. */
  FirstGreeting = 0xf0,
  /** x^8 + x^4 + x^3 + x^2 + 1, of which x is a primitive root. */
  FieldPolynomial = 0x11d,
}

const EXP = new Uint8Array(2 * Parity.BlockBytes);
const LOG = new Uint8Array(256);
for (let power = 0, value = 1; power < Parity.BlockBytes; power++) {
  EXP[power] = EXP[power + Parity.BlockBytes] = value;
  LOG[value] = power;
  value = (value << 1) ^ (value & 0x80 ? Parity.FieldPolynomial : 0);
}

const PRODUCTS = new Uint8Array(256 * 256);
for (let a = 1; a < 256; a++) for (let b = 1; b < 256; b++) PRODUCTS[256 * a + b] = EXP[LOG[a] + LOG[b]];

const multiply = (a: number, b: number): number => PRODUCTS[(a << 8) | b];
const divide = (a: number, b: number): number => (a ? EXP[LOG[a] + Parity.BlockBytes - LOG[b]] : 0);

function codesOf(text: string): number[] {
  const codes: number[] = [];
  for (let at = 0; at < text.length; at++) codes.push(text.charCodeAt(at));
  return codes;
}

/** One term of the product of two polynomials. */
function termOf(a: number[], b: number[], degree: number): number {
  let sum = 0;
  for (let at = 0; at < a.length && at <= degree; at++) sum ^= multiply(a[at], b[degree - at]);
  return sum;
}

/** The value at `x` of a polynomial whose lowest term comes first. */
function evaluate(terms: number[], x: number): number {
  let sum = 0;
  for (let at = terms.length - 1; at >= 0; at--) sum = multiply(x, sum) ^ terms[at];
  return sum;
}

/** The strength that a frame of this length gets when `strength` is asked for. 0: it goes bare. */
export function strengthFor(frameBytes: number, strength: number): number {
  const used = frameBytes < Parity.ShortBytes ? (strength + 1) >> 1 : strength;
  return strength <= Parity.MaxStrength && frameBytes + 2 * used < Parity.BlockBytes ? used : 0;
}

export function parityBytesOf(strength: number): number {
  return strength && 2 * strength + 1;
}

const generators: number[][] = [[1]];

/** The product of (x + 2^i) for i below `count`, highest term first. */
function generatorOf(count: number): number[] {
  for (let root = generators.length - 1; root < count; root++) {
    const last = generators[root];
    generators.push([...last, 0].map((term, at) => term ^ multiply(last[at - 1] ?? 0, EXP[root])));
  }
  return generators[count];
}

export function protect(frame: string, strength: number): string {
  const count = parityBytesOf(strengthFor(frame.length, strength));
  if (!count || frame.charCodeAt(0) >= Parity.FirstGreeting) return frame;
  const generator = generatorOf(count);
  const rest = new Array<number>(count + 1).fill(0);
  for (const byte of codesOf(frame)) {
    const quotient = byte ^ rest[0];
    for (let at = 0; at < count; at++) rest[at] = rest[at + 1] ^ multiply(quotient, generator[at + 1]);
  }
  return frame + String.fromCharCode(...rest.slice(0, count));
}

export interface Decoded {
  frame: string;
  strength: number;
  /** The bytes that were wrong, those of the parity included. */
  errors: number;
}

/** A way to explain the syndromes: the errors' places, counted from the end, are the roots of the locator. */
interface Reading {
  strength: number;
  locator: number[];
  places: number[];
}

function placesOf(locator: number[], size: number): number[] {
  const places: number[] = [];
  for (let at = 0; at < size && places.length < locator.length - 1; at++) {
    if (!evaluate(locator, EXP[Parity.BlockBytes - at])) places.push(at);
  }
  return places;
}

/** Berlekamp and Massey's algorithm. Of its readings, the one with most strength to spare wins, then the strongest. */
function locate(syndromes: number[], size: number, weight: number): Reading | undefined {
  let found: Reading | undefined;
  let locator = [1];
  /** The locator before it last grew, what it missed by then, and at which step. */
  let earlier = locator;
  let earlierMiss = 1;
  let earlierStep = -1;
  for (let step = 0; step < syndromes.length; step++) {
    const miss = termOf(locator, syndromes, step);
    if (miss) {
      const next = locator.slice();
      const factor = divide(miss, earlierMiss);
      const shift = step - earlierStep;
      while (next.length < shift + earlier.length) next.push(0);
      for (let at = 0; at < earlier.length; at++) next[shift + at] ^= multiply(factor, earlier[at]);
      if (next.length > locator.length) {
        earlier = locator;
        earlierMiss = miss;
        earlierStep = step;
      }
      locator = next;
    }
    const strength = step / 2;
    const spare = strength - (locator.length - 1);
    if (!step || step % 2 || spare < (found ? found.strength - found.places.length : 0)) continue;
    // Zeros are a codeword, and no frame. A frame with few other bytes must not be corrected to them.
    if (locator.length > weight) continue;
    const places = found?.locator === locator ? found.places : placesOf(locator, size);
    if (places.length === locator.length - 1) found = { strength, locator, places };
  }
  return found;
}

/** Undefined if the bytes are no frame with parity of at most `maxStrength`, or are damaged beyond it. */
export function decode(bytes: string, maxStrength: number = Parity.MaxStrength): Decoded | undefined {
  const size = bytes.length;
  if (size > Parity.BlockBytes) return undefined;
  const terms = codesOf(bytes).reverse();
  const syndromes = new Array<number>(Math.max(0, Math.min(parityBytesOf(maxStrength), size - 1))).fill(0);
  // All at once, so that no product waits for the one before.
  for (let at = size - 1; at >= 0; at--) {
    const term = terms[at];
    for (let root = 0; root < syndromes.length; root++)
      syndromes[root] = multiply(EXP[root], syndromes[root]) ^ term;
  }
  const found = locate(syndromes, size, terms.filter(Boolean).length);
  if (!found) return undefined;
  const { strength, locator, places } = found;
  const evaluator = locator.map((_, degree) => termOf(locator, syndromes, degree));
  const oddTerms = locator.map((term, at) => (at % 2 ? term : 0));
  // Forney's formula.
  for (const at of places) {
    const x = EXP[Parity.BlockBytes - at];
    terms[at] ^= divide(evaluate(evaluator, x), evaluate(oddTerms, x));
  }
  const frame = String.fromCharCode(...terms.slice(parityBytesOf(strength)).reverse());
  return { frame, strength, errors: places.length };
}
