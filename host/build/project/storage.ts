/** What a build puts in a board's Storage. */

/** Storage's header for each file. */
export const FILE_HEADER_BYTES = 32;
export const BOOT_FILE = ".bootcde";

/** A file of a fixed size, and the parts of it that are written. The rest stays erased. */
export interface StoredFile {
  name: string;
  sizeBytes: number;
  /** One character a byte. */
  parts: { at: number; bytes: string }[];
}

export function wholeFile(name: string, bytes: string): StoredFile {
  return { name, sizeBytes: bytes.length, parts: [{ at: 0, bytes }] };
}

/** What a file of this length takes of Storage, at most: boards align files to 4 or 8 bytes. */
export function storedSize(lengthBytes: number): number {
  return FILE_HEADER_BYTES + Math.ceil(lengthBytes / 8) * 8;
}

/** A build that is too large for its board's Storage. */
export class NoRoom extends Error {}
