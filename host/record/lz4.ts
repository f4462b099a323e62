/**
 * Decodes an LZ4 frame, for recordings that another tool compressed. Foxglove's decoder would do, but after one
 * damaged frame it fails every later one. The frame's own checksums are skipped, as the chunk has a CRC.
 */

const MAGIC = 0x184d2204;
const Flag = { DICTIONARY: 1, CONTENT_SIZE: 8, BLOCK_CHECKSUM: 16 } as const;
const STORED_BLOCK = 2 ** 31;
const MIN_MATCH_BYTES = 4;

/** Throws if the frame is malformed, or holds more than `sizeBytes`. */
export function decodeLz4(frame: Buffer, sizeBytes: number): Buffer {
  const flags = frame[4];
  if (frame.readUInt32LE(0) !== MAGIC || flags & Flag.DICTIONARY) throw new Error("not a plain LZ4 frame");
  const output = Buffer.alloc(sizeBytes);
  let at = flags & Flag.CONTENT_SIZE ? 15 : 7;
  let filled = 0;

  const copyLiterals = (count: number): void => {
    output.set(frame.subarray(at, at + count), filled);
    at += count;
    filled += count;
  };
  /** A length of 15 goes on in the next bytes, for as long as they are 255. */
  const readLength = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15 ? 255 : 0; more === 255; length += more) more = frame.readUInt8(at++);
    return length;
  };

  for (let header = frame.readUInt32LE(at); header !== 0; header = frame.readUInt32LE(at)) {
    at += 4;
    const end = at + (header % STORED_BLOCK);
    if (header >= STORED_BLOCK) copyLiterals(end - at);
    while (at < end) {
      const token = frame.readUInt8(at++);
      copyLiterals(readLength(token >> 4));
      if (at >= end) break;
      const distance = frame.readUInt16LE(at);
      at += 2;
      const matchEnd = filled + readLength(token & 15) + MIN_MATCH_BYTES;
      if (distance === 0 || distance > filled || matchEnd > sizeBytes) throw new Error("a bad LZ4 match");
      for (; filled < matchEnd; filled++) output[filled] = output[filled - distance];
    }
    if (flags & Flag.BLOCK_CHECKSUM) at += 4;
  }
  return output.subarray(0, filled);
}
