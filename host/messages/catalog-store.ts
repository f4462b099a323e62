/** The definitions that the ground knows, and those that it is putting together from their pieces. */

import { deflateRawSync, inflateRawSync } from "node:zlib";
import type { Catalog } from "../../shared/messages/catalog.js";
import { Bulletin, Limit, Size, Tag } from "../../shared/messages/wire.js";
import { BoundedMap } from "../collections.js";
import { idAfterTag, viewOf } from "./codec.js";
import { catalogId, parseCatalog } from "./parse.js";

const MAX_KNOWN = 16;
const MAX_PARTIAL = 4;

/** The first byte of definitions that are deflated, which no JSON starts with. */
const DEFLATED = "\x01";
/** Deflate's preset dictionary. It is part of the wire format. */
const DICTIONARY = Buffer.from(
  '"format":"mavlink","hazardous":true,"expiryMs":"reply":{"parameters","default":"axis":"roll"pitch"yaw"throttle"' +
    '"role":"latitude"longitude"altitude"heading","nullable":true,"count":3,"string","bytes","maxBytes":"bool"},' +
    '"enum","values":["alarm":{"below":"warn":{"above":{"kind":"live",{"kind":"control",{"kind":"command",' +
    '"description":"{"type":"f32"{"type":"i32"{"type":"u32"{"type":"u8",{"type":"u16",' +
    '":{"kind":"telemetry","fields":{"":{"type":"i16","scale":0.001,"min":0,"max":1,"unit":"',
);

/** The definitions' text in the form that the pieces carry, one character a byte. */
export function deflated(text: string): string {
  const bytes = deflateRawSync(Buffer.from(text, "latin1"), { dictionary: DICTIONARY, level: 9 });
  return DEFLATED + bytes.toString("latin1");
}

function inflated(carried: string): string {
  if (!carried.startsWith(DEFLATED)) return carried;
  try {
    const options = { dictionary: DICTIONARY, maxOutputLength: Limit.DefinitionsBytes };
    return inflateRawSync(Buffer.from(carried.slice(1), "latin1"), options).toString("latin1");
  } catch {
    return carried;
  }
}

export interface CatalogPiece {
  id: string;
  totalBytes: number;
  index: number;
  /** Of a greeting: the running build's id, which an aircraft of wire version 1 does not give. */
  text: string;
}

/** Reads a piece of definitions, or the greeting. */
export function readPiece(payload: Uint8Array): CatalogPiece | undefined {
  if (payload[0] !== Tag.Piece || payload.length < Size.PieceHeader) return undefined;
  const totalBytes = viewOf(payload).getUint16(5, true);
  const index = payload[7];
  const text = Buffer.from(payload.subarray(Size.PieceHeader)).toString("latin1");
  const expectedBytes = Math.min(Size.Piece, totalBytes - index * Size.Piece);
  const fits =
    index === Bulletin.GreetingPiece
      ? /^([0-9a-f]{8})?$/.test(text)
      : text !== "" && text.length === expectedBytes;
  if (!fits || totalBytes === 0 || totalBytes > Limit.DefinitionsBytes) return undefined;
  return { id: idAfterTag(payload), totalBytes, index, text };
}

export class CatalogStore {
  /** An error stands for definitions that arrived whole and were rejected. Least recently added first. */
  readonly #known = new BoundedMap<string, Catalog | Error>(MAX_KNOWN);
  readonly #partial = new BoundedMap<string, (string | undefined)[]>(MAX_PARTIAL);

  /** `texts` are definitions from an earlier run. */
  constructor(texts: readonly string[] = []) {
    for (const text of texts) this.#learn(catalogId(text), text);
  }

  get(id: string): Catalog | Error | undefined {
    return this.#known.get(id);
  }

  /** The indexes of the pieces still wanted of definitions that have been named. */
  missing(id: string): number[] {
    return this.#partial.get(id)?.flatMap((text, index) => (text === undefined ? [index] : [])) ?? [];
  }

  add(piece: CatalogPiece): void {
    const known = this.#known.get(piece.id);
    if (known) {
      this.#known.renew(piece.id, known);
      return;
    }
    const count = Math.ceil(piece.totalBytes / Size.Piece);
    let texts = this.#partial.get(piece.id);
    if (texts?.length !== count) texts = new Array<string | undefined>(count).fill(undefined);
    this.#partial.renew(piece.id, texts);
    if (piece.index < count) texts[piece.index] = piece.text;
    if (texts.includes(undefined)) return;

    const text = inflated(texts.join(""));
    if (catalogId(text) === piece.id) this.#learn(piece.id, text);
    else this.#known.renew(piece.id, new Error("the definitions fail their checksum"));
    this.#partial.delete(piece.id);
  }

  #learn(id: string, text: string): void {
    try {
      this.#known.renew(id, parseCatalog(text));
    } catch (error) {
      this.#known.renew(id, error as Error);
    }
  }
}
