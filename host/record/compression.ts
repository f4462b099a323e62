/** The compressions that MCAP names. Node 20 has none of them. */

import zstd from "@foxglove/wasm-zstd";
import { decodeLz4 } from "./lz4.js";

/** Higher levels gain almost nothing. Large chunks come from a fast link, where time counts for more. */
const SMALL_CHUNK = { bytes: 128 * 1024, level: 6 };
const LARGE_CHUNK_LEVEL = 1;

/** Wait for this before the first use of the others. */
export const compressionLoaded: Promise<unknown> = zstd.isLoaded;

export function compress(bytes: Buffer): Buffer {
  return zstd.compress(bytes, bytes.length <= SMALL_CHUNK.bytes ? SMALL_CHUNK.level : LARGE_CHUNK_LEVEL);
}

/** Undefined unless the bytes decode, to exactly `sizeBytes`. */
export function decompress(compression: string, bytes: Buffer, sizeBytes: number): Buffer | undefined {
  let plain: Buffer | undefined;
  try {
    if (compression === "") plain = bytes;
    else if (compression === "zstd") plain = zstd.decompress(bytes, sizeBytes);
    else if (compression === "lz4") plain = decodeLz4(bytes, sizeBytes);
  } catch {
    return undefined;
  }
  return plain?.length === sizeBytes ? plain : undefined;
}
