/** Gives a span's entries, with an event in the place of those that cannot be read. */

import { crc32 } from "node:zlib";
import type { Entry, EntryKind, EventEntry } from "../entries/entry.js";
import { type Checkpoint, checkpointAt } from "./checkpoint.js";
import { mendBit, readChunk } from "./chunk.js";
import { entryOf } from "./messages.js";
import type { Span } from "./scan.js";
import type { Source } from "./source.js";
import { Walker } from "./walk.js";

export interface SpanEntries {
  entries: Entry[];
  /** Set also for damage that cost no entry. */
  damaged: boolean;
}

export function readSpan(source: Source, span: Span, kinds?: readonly EntryKind[]): SpanEntries {
  const result: SpanEntries = { entries: [], damaged: false };
  const take = (records: readonly Buffer[]): void => {
    for (const record of records) {
      const entry = entryOf(record, kinds);
      if (entry) result.entries.push(entry);
    }
  };

  const checkpoint = span.layout ? undefined : checkpointAt(source, span.offset);
  if (checkpoint) {
    for (const chunk of checkpoint.chunks) {
      const bytes = source.read(chunk.offset, chunk.lengthBytes);
      const isIntact = crc32(bytes) === chunk.crc;
      const records = readChunk(bytes) ?? readChunk(mendBit(bytes, chunk.crc) ?? bytes);
      result.damaged ||= !isIntact;
      if (records) take(records);
      else result.entries.push(damageEvent(chunk.startMs, chunk.offset, describeChunk(chunk)));
    }
    return result;
  }

  const walker = new Walker(source, span.layout ?? { format: 2, tailFloor: span.offset });
  for (let offset = span.offset; offset < span.end; ) {
    const piece = walker.pieceAt(offset, span.end);
    result.damaged ||= piece.kind === "damage" || piece.flawed === true;
    if (piece.kind === "damage")
      result.entries.push(damageEvent(result.entries.at(-1)?.timeMs ?? span.startMs, offset));
    take(piece.records ?? []);
    offset = piece.end;
  }
  return result;
}

function describeChunk({ entryCount, startMs, endMs }: Checkpoint["chunks"][number]): string {
  return `${entryCount} entries of the next ${((endMs - startMs) / 1000).toFixed(1)} s`;
}

function damageEvent(timeMs: number, offset: number, what = "entries there"): EventEntry {
  const text = `The recording is damaged at byte ${offset}; ${what} could not be read`;
  return { kind: "event", timeMs, level: "error", code: "recording-damaged", text };
}
