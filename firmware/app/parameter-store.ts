/**
 * Parameters in flash: two files that take turns, each a row of checked records that is only ever added to.
 *
 * - A file's first record holds every stored value, and each later one a change. A file counts only once its
 *   first record is whole, and of two the later generation holds.
 * - The file that holds is never erased, and no word is written twice. So a power cut takes only the change
 *   that was being written.
 * - No file is made without free room for it, since Espruino would compact Storage to find some.
 */

import { Wire } from "../../shared/link/wire.js";
import type { EspruinoStorage, EspruinoUtilities } from "../espruino.js";
import { inRam } from "../in-ram.js";

declare const E: EspruinoUtilities;
declare function require(name: "Storage"): EspruinoStorage & {
  compact(): void;
  getStats(): { freeBytes: number };
};

const enum File {
  Name = "kl.par",
  /** It takes a quarter of the free Storage, within these, or more for many values. */
  LeastBytes = 256,
  UsualBytes = 1024,
  /** A record's length and generation, and its CRC-32. */
  Overhead = 8,
  /** Room for Storage's own header, and for the longest change. */
  SpareBytes = 128,
  ErasedWord = "\xff\xff\xff\xff",
}

export interface ParameterStore {
  /** Encoded values by name, as they were at boot. */
  found_: Record<string, string> | undefined;
  /** Whether a change, which would leave `all`, can be written now. If not, and `mayCompact`, it soon can. */
  hasRoom_(change: string, all: string): boolean;
  write_(change: string, all: string): void;
}

/** An empty value stands for the default. */
export function entryOf(name: string, value: string): string {
  return E.toString(name.length, name, value.length, value);
}

export function openParameterStore(mayCompact: (() => boolean) | undefined): ParameterStore {
  const storage = require("Storage");
  let generation = 0;
  let writeAt = 0;
  let endAt = 0;

  const recordBytes = (entries: string): number => File.Overhead + ((entries.length + 3) & -4);
  const fileBytes = (all: string): number =>
    Math.max(
      File.LeastBytes,
      Math.min(File.UsualBytes, (storage.getStats().freeBytes / 4) & -4),
      2 * recordBytes(all),
    );

  function read(index: number): void {
    const bytes = storage.read(File.Name + index) || "";
    const word = (at: number): number => bytes.charCodeAt(at) + bytes.charCodeAt(at + 1) * 256;
    const values: Record<string, string> = {};
    let at = 0;
    for (let size = 0; at < bytes.length && bytes.substr(at, 4) !== File.ErasedWord; at += size) {
      size = File.Overhead + ((word(at) + 3) & -4);
      if (E.CRC32(bytes.substr(at, size)) !== Wire.CrcResidue) break;
      for (let name = at + 4; name < at + 4 + word(at); ) {
        const value = name + 1 + bytes.charCodeAt(name);
        const end = value + 1 + bytes.charCodeAt(value);
        values[bytes.substring(name + 1, value)] = inRam(bytes.substring(value + 1, end));
        name = end;
      }
    }
    if (!at || (store.found_ && (word(2) - generation) & 0x8000)) return;
    store.found_ = values;
    generation = word(2);
    writeAt = at;
    // Nothing is written behind a torn record: the next change starts the other file.
    endAt = bytes.substr(at) === File.ErasedWord.repeat((bytes.length - at) / 4) ? bytes.length : 0;
  }

  const store: ParameterStore = {
    found_: undefined,
    hasRoom_(change, all) {
      const left = endAt - writeAt - recordBytes(change);
      if (left >= File.SpareBytes) return true;
      const hasFree = storage.getStats().freeBytes >= fileBytes(all) + File.SpareBytes;
      if (!hasFree && mayCompact && mayCompact()) {
        storage.erase(File.Name + (~generation & 1));
        // Compaction may move the program, so none of the program's functions may be running.
        setTimeout(storage.compact.bind(storage), 0);
      }
      return hasFree || left >= 0;
    },
    write_(change, all) {
      const isFirst = writeAt + recordBytes(change) > endAt;
      const entries = isFirst ? all : change;
      const next = isFirst ? (generation + 1) & 0xffff : generation;
      const name = File.Name + (next & 1);
      const at = isFirst ? 0 : writeAt;
      const size = isFirst ? fileBytes(all) : endAt;
      const body =
        E.toString(new Uint16Array([entries.length, next]).buffer) +
        entries +
        File.ErasedWord.substr(0, -entries.length & 3);
      // If the write throws, this file takes no more.
      endAt = 0;
      if (isFirst) storage.erase(name);
      const record = body + E.toString(new Uint32Array([E.CRC32(body)]).buffer);
      if (!storage.write(name, record, at, size)) throw new Error("Storage refused the write");
      generation = next;
      writeAt = at + record.length;
      endAt = size;
    },
  };
  read(0);
  read(1);
  return store;
}
