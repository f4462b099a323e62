/** Gives a region's entries, with an event in the place of those that cannot be read. */

import { crc32 } from "node:zlib";
import type { Entry, EntryKind } from "../entries/entry.js";
import { checkpointAt } from "./checkpoint.js";
import { mendBit, readChunk } from "./chunk.js";
import type { Contents } from "./contents.js";
import { entryOf } from "./messages.js";
import type { Source } from "./source.js";
import { Walker } from "./walk.js";

/** A stretch of the file that is read in one go. */
export interface Region {
  offset: number;
  end: number;
  contents: Contents;
  /** A segment whose checkpoint lists its chunks needs none. */
  walker?: Walker;
}

/** `damaged` is set also for damage that cost no entry. */
export function readRegion(source: Source, region: Region, kinds?: readonly EntryKind[]) {
  const entries: Entry[] = [];
  let damaged = false;
  const take = (records: readonly Buffer[]): void => {
    for (const record of records) {
      const entry = entryOf(record, kinds);
      if (entry) entries.push(entry);
    }
  };
  const lose = (timeMs: number, offset: number, what: string): void => {
    const text = `The recording is damaged at byte ${offset}; ${what} could not be read`;
    entries.push({ kind: "event", timeMs, level: "error", code: "recording-damaged", text });
  };

  const checkpoint = !region.walker && checkpointAt(source, region.offset);
  if (checkpoint) {
    for (const { offset, lengthBytes, crc, entryCount, startMs, endMs } of checkpoint.chunks) {
      const bytes = source.read(offset, lengthBytes);
      const records = readChunk(bytes) ?? readChunk(mendBit(bytes, crc) ?? bytes);
      damaged ||= crc32(bytes) !== crc;
      if (records) take(records);
      else
        lose(startMs, offset, `${entryCount} entries of the next ${((endMs - startMs) / 1000).toFixed(1)} s`);
    }
  } else {
    const { walker = new Walker(source, 2, region.offset), contents } = region;
    for (const { kind, offset, records = [], flawed = false } of walker.blocks(region.offset, region.end)) {
      damaged ||= flawed;
      if (kind === "damage") lose(entries.at(-1)?.timeMs ?? contents.startMs, offset, "entries there");
      take(records);
    }
  }
  return { entries, damaged };
}
