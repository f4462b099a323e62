/** Where the map's pictures come from: a PMTiles file on this computer, or an address that the user gave. */

import { type FileHandle, open } from "node:fs/promises";
import { errorText } from "../../errors.js";
import type { TileInfo } from "../protocol.js";
import { Reply } from "./replies.js";

const TILE_PATH = /^\/tiles\/(\d{1,2})\/(\d{1,9})\/(\d{1,9})$/;
const MAX_READ_BYTES = 16 * 1024 * 1024;
const USUAL_MAX_ZOOM = 19;
/** By the file's tile type. Type 1 is vector tiles, which would need a style and a renderer. */
const IMAGE_TYPES = [undefined, undefined, "image/png", "image/jpeg", "image/webp", "image/avif"];

export interface Tiles {
  info: TileInfo;
  /** What the page's content policy must allow images from. */
  origin?: string;
  /** Undefined where there is no such tile. */
  read?(path: string): Promise<Reply | undefined>;
  close(): Promise<void>;
}

/** Throws, naming the cause and the cure, for what the map could not show. */
export async function openTiles(source: string, credit?: string): Promise<Tiles> {
  if (/^[a-z]{2,}:\/\//i.test(source)) return remoteTiles(source, credit);
  const file = await open(source).catch((error) => {
    throw new Error(`cannot open the tile file ${source}: ${errorText(error)}; check --tiles`);
  });
  return fileTiles(file, source, credit).catch(async (error) => {
    await file.close();
    throw new Error(`cannot use ${source} as the map: ${errorText(error)}`);
  });
}

function remoteTiles(url: string, credit: string | undefined): Tiles {
  const [, scheme, subdomain, host] = /^(https?):\/\/(\{s\}\.)?([\w.-]+(?::\d+)?)\//i.exec(url) ?? [];
  const holes = new Set(url.replace("{-y}", "{y}").match(/\{[^}]*\}/g));
  const isWhole = ["{z}", "{x}", "{y}"].every((hole) => holes.delete(hole));
  if (!host || !isWhole || [...holes].some((hole) => hole !== "{s}" && hole !== "{r}")) {
    throw new Error(
      "--tiles needs a .pmtiles file, or an address such as https://tiles.example/{z}/{x}/{y}.png",
    );
  }
  return {
    info: { url, minZoom: 0, maxZoom: USUAL_MAX_ZOOM, credit: credit ?? host },
    origin: `${scheme}://${subdomain ? "*." : ""}${host}`,
    close: async () => {},
  };
}

async function fileTiles(file: FileHandle, path: string, credit: string | undefined): Promise<Tiles> {
  const getBytes = async (offset: number, length: number): Promise<{ data: ArrayBuffer }> => {
    if (length > MAX_READ_BYTES) throw new Error("it is damaged; copy it again");
    const { buffer, bytesRead } = await file.read(new Uint8Array(length), 0, length, offset);
    return { data: buffer.buffer.slice(0, bytesRead) };
  };
  const magic = Buffer.from((await getBytes(0, 7)).data).toString("latin1");
  if (magic === "SQLite ")
    throw new Error("it is MBTiles; convert it with: pmtiles convert map.mbtiles map.pmtiles");
  if (magic !== "PMTiles") throw new Error("it is not a PMTiles file");

  const { PMTiles } = await import("pmtiles");
  const archive = new PMTiles({ getKey: () => path, getBytes });
  const header = await archive.getHeader().catch(() => undefined);
  if (!header || (await file.stat()).size < header.tileDataOffset + (header.tileDataLength ?? 0)) {
    throw new Error("it is cut short or damaged; copy it again");
  }
  const type = IMAGE_TYPES[header.tileType];
  if (!type) throw new Error("it holds vector tiles; the map needs pictures (PNG, JPEG, WebP or AVIF)");
  const { attribution } = Object(await archive.getMetadata().catch(() => undefined));
  const itsCredit =
    typeof attribution === "string" ? attribution.replace(/<[^<>]*>/g, "").replaceAll("&copy;", "©") : "";
  const { minZoom, maxZoom } = header;
  return {
    info: { url: "tiles/{z}/{x}/{y}", minZoom, maxZoom, credit: (credit ?? itsCredit).slice(0, 200) },
    async read(tilePath) {
      const [zoom, x, y] = TILE_PATH.exec(tilePath)?.slice(1).map(Number) ?? [];
      if (!(zoom <= maxZoom && x < 2 ** zoom && y < 2 ** zoom)) return undefined;
      const tile = await archive.getZxy(zoom, x, y);
      return tile && new Reply(type, new Uint8Array(tile.data));
    },
    close: () => file.close(),
  };
}
