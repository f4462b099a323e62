/** Recordings as other programs see them: through the MCAP library's own readers. */

import { readFileSync } from "node:fs";
import zstd from "@foxglove/wasm-zstd";
import { McapIndexedReader, McapStreamReader } from "@mcap/core";
import { openRecording } from "../../host/record/reader.js";

await zstd.isLoaded;
export const decompressHandlers = { zstd: (bytes, size) => zstd.decompress(bytes, Number(size)) };

/** Reads from the start, checking checksums. `done` is whether the file had its footer. */
export function streamMcap(bytes: Uint8Array) {
  const reader = new McapStreamReader({ decompressHandlers });
  reader.append(bytes);
  const schemas = new Map();
  const channels = new Map();
  const messages = [];
  /** Those for Foxglove's panels, which are no entries. */
  const derived = [];
  for (let record = reader.nextRecord(); record; record = reader.nextRecord()) {
    if (record.type === "Schema") schemas.set(record.id, JSON.parse(Buffer.from(record.data).toString()));
    if (record.type === "Channel") channels.set(record.id, record);
    if (record.type !== "Message") continue;
    const { topic, schemaId } = channels.get(record.channelId);
    const entry = JSON.parse(Buffer.from(record.data).toString());
    (entry.kind ? messages : derived).push({ ...record, topic, schema: schemas.get(schemaId), entry });
  }
  return { messages, derived, entries: messages.map(({ entry }) => entry), done: reader.done() };
}

export function mcapEntries(path: string) {
  return streamMcap(readFileSync(path)).entries;
}

/** Reads through the summary and the indexes, as Foxglove does. */
export async function indexedMcap(path: string, query = {}) {
  const bytes = readFileSync(path);
  const reader = await McapIndexedReader.Initialize({
    decompressHandlers,
    readable: {
      size: async () => BigInt(bytes.length),
      read: async (offset, size) => bytes.subarray(Number(offset), Number(offset + size)),
    },
  });
  const entries = [];
  for await (const { data } of reader.readMessages({ validateCrcs: true, ...query })) {
    entries.push(JSON.parse(Buffer.from(data).toString()));
  }
  return { reader, entries: entries.filter(({ kind }) => kind) };
}

/** Reads with Kiteline's reader. */
export async function readEntries(path: string, query = {}) {
  const recording = await openRecording(path);
  try {
    const entries = [];
    for await (const batch of recording.batches(query)) entries.push(...batch);
    return entries;
  } finally {
    recording.close();
  }
}
