/** The compressions that MCAP names. Node 20 has none of them. */

import zstd from "@foxglove/wasm-zstd";
import { decodeLz4 } from "./lz4.js";

/** Higher levels save another 1% of a chunk, in twice the time. */
const ZSTD_LEVEL = 6;

/** Wait for this before the first use of the others. */
export const compressionLoaded: Promise<unknown> = zstd.isLoaded;

export function compress(bytes: Buffer): Buffer {
  return zstd.compress(bytes, ZSTD_LEVEL);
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
