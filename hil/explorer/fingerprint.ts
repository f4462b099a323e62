/**
 * 64-bit fingerprints of plain data, and a table that numbers them.
 *
 * Field names are left out for speed. So objects that can stand in the same place must have the same fields in
 * the same order, or differ in a tag.
 */

export type Fingerprint = readonly [high: number, low: number];

const enum Tag {
  Undefined = 0x51ed_2701,
  False,
  True,
  Fraction,
  String,
  Open,
  Close,
}

const fraction = new Float64Array(1);
const fractionWords = new Int32Array(fraction.buffer);
let high = 0;
let low = 0;

function mix(word: number): void {
  high = Math.imul(high ^ word, 0x85eb_ca6b);
  high ^= high >>> 15;
  low = Math.imul(low + word + high, 0xc2b2_ae35);
  low ^= low >>> 13;
}

function walk(value: unknown): void {
  if (typeof value === "number") {
    if ((value | 0) === value) {
      mix(value);
    } else {
      fraction[0] = value;
      mix(Tag.Fraction);
      mix(fractionWords[0]);
      mix(fractionWords[1]);
    }
  } else if (typeof value === "object" && value !== null) {
    mix(Tag.Open);
    if (Array.isArray(value) || value instanceof Uint8Array)
      for (let i = 0; i < value.length; i++) walk(value[i]);
    else for (const field in value) walk((value as Record<string, unknown>)[field]);
    mix(Tag.Close);
  } else if (typeof value === "string") {
    mix(Tag.String);
    for (let i = 0; i < value.length; i++) mix(value.charCodeAt(i));
    mix(Tag.Close);
  } else if (typeof value === "boolean") {
    mix(value ? Tag.True : Tag.False);
  } else {
    mix(Tag.Undefined);
  }
}

export function fingerprint(value: unknown): Fingerprint {
  high = 0x243f_6a88;
  low = 0x1319_8a2e;
  walk(value);
  return [high, low];
}

/** Orders values arbitrarily but consistently. Zero means equal. */
export function compareValues(a: unknown, b: unknown): number {
  const [first, second] = [fingerprint(a), fingerprint(b)];
  return first[0] - second[0] || first[1] - second[1];
}

const SLOT_WORDS = 3;

/** Gives each distinct value the next number from 0. It keeps fingerprints only, in 24 to 48 bytes a value. */
export class Numbering {
  size = 0;
  /** Open addressing. A slot holds the fingerprint, then the number plus one, so that zero means empty. */
  private slots = new Int32Array(1024 * SLOT_WORDS);

  numberOf(value: unknown): number {
    const [highWord, lowWord] = fingerprint(value);
    const at = this.find(highWord, lowWord);
    if (this.slots[at + 2] !== 0) return this.slots[at + 2] - 1;
    this.fill(at, highWord, lowWord, ++this.size);
    if (this.size * 2 * SLOT_WORDS > this.slots.length) this.grow();
    return this.size - 1;
  }

  private find(highWord: number, lowWord: number): number {
    const { slots } = this;
    const mask = slots.length / SLOT_WORDS - 1;
    for (let slot = lowWord & mask; ; slot = (slot + 1) & mask) {
      const at = slot * SLOT_WORDS;
      if (slots[at + 2] === 0 || (slots[at] === highWord && slots[at + 1] === lowWord)) return at;
    }
  }

  private fill(at: number, highWord: number, lowWord: number, count: number): void {
    this.slots[at] = highWord;
    this.slots[at + 1] = lowWord;
    this.slots[at + 2] = count;
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Int32Array(old.length * 2);
    for (let at = 0; at < old.length; at += SLOT_WORDS) {
      if (old[at + 2] !== 0) this.fill(this.find(old[at], old[at + 1]), old[at], old[at + 1], old[at + 2]);
    }
  }
}
