/** Files on the wire, as docs/internals/wire.md lays them out. */

import type { Platform } from "../platform.js";

/** The kinds of notice that carry files. Each has a kind (2), a token (2) and a number (4) before its rest. */
export const enum FileNotice {
  /** An offset, and the bytes from there. */
  Piece = 3,
  /** The next piece's offset, which is the size after the last; the size (4), the hash (4) and the name. */
  Head,
  /** A size and a name. An empty name ends the list. */
  Listed,
  /** The reason. It ends the file or the list. */
  Failed,
}

/** A GDP message: the prefix, four numbers of 32 bits, and a name. The numbers are these, a token, an offset and a hash. */
export const enum FileRequest {
  List,
  /** It goes on from the offset if what lies before that has the hash. Without a name, it only ends the last. */
  Fetch,
}

export const enum Files {
  RequestPrefix = "\x01KLF",
  RequestNumbersAt = 4,
  RequestNameAt = 20,
  NoticeHeadBytes = 8,
  MostBytes = 0x400000,
  MostListed = 256,
  NameBytes = 64,
  BlockBytes = 512,
}

/** A file's hash is a chain from 0: each CRC-32 is of the one before and the next block. Not every board has SHA-256. */
export function hashBlock(platform: Platform, hash: number, block: string): number {
  return platform.crc32_(platform.words_([hash, hash >> 16]) + block) | 0;
}
