/**
 * The checkpoints of recording format 1, which are only read:
 *
 *     segment = head, group..., message indexes, checkpoint
 *
 * The head was a private record while the segment grew, and then the header of one uncompressed chunk.
 */

import { Opcode } from "@mcap/core";
import type { Checkpoint } from "./checkpoint.js";
import { type Contents, count } from "./contents.js";
import { PrivateOpcode, writePrefix } from "./format.js";
import { checkedAt } from "./group.js";
import { entryOf } from "./messages.js";
import { kindOfChannel } from "./schemas.js";
import type { Source } from "./source.js";

export const OLD_HEAD = Buffer.alloc(49);
writePrefix(OLD_HEAD, PrivateOpcode.OLD_HEAD);

interface Stored extends Omit<Contents, "counts">, Pick<Checkpoint, "offset" | "memory"> {
  channels: [id: number, count: number][];
  /** The segment's schema, channel and definitions records, in base64. */
  landmarks: string[];
}

/** What the checkpoint record at `at` says of the segment that it ends, as far as a reader needs it. */
export function oldCheckpointAt(source: Source, at: number): Checkpoint | undefined {
  const record = checkedAt(source, at, PrivateOpcode.OLD_CHECKPOINT);
  if (!record) return undefined;
  const { offset, memory, channels, landmarks, ...times }: Stored = JSON.parse(record.body.toString());
  const contents = { ...times, entryCount: 0, counts: {} };
  for (const [id, messages] of channels) count(contents, kindOfChannel(id), messages);
  const catalogs = landmarks
    .map((text) => entryOf(Buffer.from(text, "base64")))
    .flatMap((entry) => (entry?.kind === "definitions" ? entry.catalog : []));
  return { offset, end: record.end, contents, chunks: [], declarations: [], catalogs, memory };
}

/** The segment that starts at `offset`, if the lengths of its chunk and indexes lead to its checkpoint. */
export function oldSegmentAt(source: Source, offset: number): Checkpoint | undefined {
  const indexesAt = source.skip(offset, [Opcode.CHUNK]);
  const segment = oldCheckpointAt(source, source.skip(indexesAt, [Opcode.MESSAGE_INDEX]));
  return segment?.offset === offset ? segment : undefined;
}
