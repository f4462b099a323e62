/**
 * Where offered files are. Storage is read by name each time: its strings point into flash, which a compaction moves.
 */

import { Files } from "../../shared/gdp/file-format.js";

declare function require(name: "Storage"): {
  read(name: string, offset?: number, length?: number): string | undefined;
  list(pattern: RegExp, only: { sf: boolean }): string[];
  open(name: string, mode: "r"): { getLength(): number };
};
declare function require(name: "fs"): {
  readdirSync(folder: string): string[] | undefined;
  statSync(path: string): { size: number; dir: boolean } | undefined;
};
declare const E: {
  openFile(path: string, mode: "r"): { seek(at: number): void; read(size: number): string; close(): void };
};

export interface Offer {
  /** The files of Storage whose names match, StorageFiles included. Never one that starts with "." or "kl.". */
  storage?: RegExp;
  /** The files directly in this folder of the SD card, which the app has connected. "" is its root. */
  card?: string;
}

export interface OpenFile {
  size_: number;
  /** Gives less, or nothing, if the file has shrunk or gone. */
  read_(at: number, size: number): string | undefined;
  close_?(): void;
}

/** Gives nothing for a folder. */
type Open = (name: string) => OpenFile | undefined;

export type Offered = [name: string, open: Open];

function openPlain(name: string): OpenFile {
  const read = (at: number, size: number): string | undefined => require("Storage").read(name, at, size);
  let size = 0;
  // The Linux build would copy a whole file, and a small board cuts a string off at 64 KB.
  for (let step = Files.MostBytes / 2; step; step >>= 1) if (read(size + step - 1, 1)) size += step;
  return { size_: size, read_: read };
}

/** A StorageFile cannot seek, so this reads its chunks: files of one size, with their number after the name. */
function openChunked(name: string): OpenFile {
  const storage = require("Storage");
  const chunkBytes = (storage.read(name + "\x01") || "").length;
  function read(at: number, size: number): string | undefined {
    const part = storage.read(name + String.fromCharCode(1 + at / chunkBytes), at % chunkBytes, size);
    return part && part.length < size ? part + (read(at + part.length, size - part.length) || "") : part;
  }
  return { size_: storage.open(name, "r").getLength(), read_: read };
}

function openOnCard(path: string): OpenFile | undefined {
  const stats = require("fs").statSync(path);
  if (!stats || stats.dir) return undefined;
  const file = E.openFile(path, "r");
  return {
    size_: stats.size,
    read_(at: number, size: number): string {
      file.seek(at);
      return file.read(size);
    },
    close_: () => file.close(),
  };
}

/** If the card cannot be read, the last has no name, and throws the reason when it is opened. */
export function listOffered(offer: Offer): Offered[] {
  const offered: Offered[] = [];
  const add = (names: string[], open: Open): void =>
    names.forEach((name) => {
      const isOwn = name[0] === "." || name.startsWith("kl.");
      if (!isOwn && name.length <= Files.NameBytes) offered.push([name, open]);
    });
  if (offer.storage) {
    add(require("Storage").list(offer.storage, { sf: false }), openPlain);
    add(require("Storage").list(offer.storage, { sf: true }), openChunked);
  }
  try {
    if (offer.card !== undefined)
      add(require("fs").readdirSync(offer.card) || [], (name) =>
        openOnCard(offer.card ? offer.card + "/" + name : name),
      );
  } catch (error) {
    add([""], () => {
      throw error;
    });
  }
  return offered;
}
