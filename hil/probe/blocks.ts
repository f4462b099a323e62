/** The probe's numbered test blocks: how they are made, and how they are found again in what arrives. */
import { ByteLengthParser } from "@serialport/parser-byte-length";
import { randomBytes, seededRandom } from "../random.js";

export const BLOCK_BYTES = 32;
/** Unrelated bytes differ from a block in 128 bits, give or take 8. */
const MAX_WRONG_BITS = 24;
const FEED_BYTES = 1024;

export interface FoundBlock {
  number: number;
  /** Where it starts in what arrived. */
  offset: number;
  wrongBits: number;
}

export function blockMs(bytesPerSecond: number): number {
  return (1000 * BLOCK_BYTES) / bytesPerSecond;
}

/** `count` blocks, each its number and then random bytes. Those of one `series` are unlike any other's. */
export function makeBlocks(count: number, series: number): Buffer {
  const blocks = Buffer.from(randomBytes(seededRandom(series, "probe"), count * BLOCK_BYTES));
  for (let number = 0; number < count; number++) blocks.writeUInt32LE(number, number * BLOCK_BYTES);
  return blocks;
}

/** Cuts what arrived into blocks of the fixed length, and realigns wherever a lost or added byte has shifted them. */
export function findBlocks(received: Buffer, sent: Buffer): FoundBlock[] {
  const found: FoundBlock[] = [];
  for (let offset = realign(received, sent, 0); offset < received.length; ) {
    for (const block of cut(received.subarray(offset))) {
      // Where its number is damaged, a block is most likely the next one.
      const match =
        compare(block, sent, block.readUInt32LE(0)) ?? compare(block, sent, (found.at(-1)?.number ?? -1) + 1);
      if (!match) break;
      found.push({ ...match, offset });
      offset += BLOCK_BYTES;
    }
    // The last block may have passed with a few bytes of the next in place of lost ones.
    offset = realign(received, sent, offset - BLOCK_BYTES / 2);
  }
  return found;
}

function* cut(bytes: Buffer): Generator<Buffer> {
  const parser = new ByteLengthParser({ length: BLOCK_BYTES });
  for (let at = 0; at < bytes.length; at += FEED_BYTES) {
    parser.write(bytes.subarray(at, at + FEED_BYTES));
    while (parser.readableLength >= BLOCK_BYTES) yield parser.read(BLOCK_BYTES);
  }
}

/** The first offset from `from` on at which a block starts, or the end. */
function realign(received: Buffer, sent: Buffer, from: number): number {
  for (let offset = from; offset + BLOCK_BYTES <= received.length; offset++) {
    if (compare(received.subarray(offset), sent, received.readUInt32LE(offset))) return offset;
  }
  return received.length;
}

function compare(block: Buffer, sent: Buffer, number: number): Omit<FoundBlock, "offset"> | undefined {
  if ((number + 1) * BLOCK_BYTES > sent.length) return undefined;
  let wrongBits = 0;
  for (let at = 0; at < BLOCK_BYTES; at++) {
    for (let bits = block[at] ^ sent[number * BLOCK_BYTES + at]; bits !== 0; bits &= bits - 1) wrongBits++;
  }
  return wrongBits <= MAX_WRONG_BITS ? { number, wrongBits } : undefined;
}
