import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { tempDir } from "../../support/cli.js";

/** One pixel. */
export const TILE = Buffer.from(
  "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNkaPj/HwAEggJ/59habAAAAABJRU5ErkJggg==",
  "base64",
);

function varint(value: number): number[] {
  return value < 128 ? [value] : [(value % 128) | 128, ...varint(Math.floor(value / 128))];
}

/** A PMTiles version 3 archive in which every tile down to zoom 12 is that pixel. */
export function tileArchive(tileType = 2): Buffer {
  const directory = gzipSync(Buffer.from([1, 0, (4 ** 13 - 1) / 3, TILE.length, 1].flatMap(varint)));
  const metadata = gzipSync(JSON.stringify({ attribution: '<a href="x">&copy; Survey office</a>' }));
  const header = Buffer.alloc(127);
  header.write("PMTiles\x03");
  let offset = header.length;
  for (const [at, { length }] of [directory, metadata, [], TILE].entries()) {
    header.writeBigUInt64LE(BigInt(offset), 8 + 16 * at);
    header.writeBigUInt64LE(BigInt(length), 16 + 16 * at);
    offset += length;
  }
  // Clustered; the directory in gzip; tiles as they are; their type; the least and the greatest zoom.
  header.set([1, 2, 1, tileType, 0, 12], 96);
  return Buffer.concat([header, directory, metadata, TILE]);
}

export function tileFile(bytes: Uint8Array | string = tileArchive()): string {
  const path = join(tempDir(), "field.pmtiles");
  writeFileSync(path, bytes);
  return path;
}
