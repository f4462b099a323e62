/**
 * The checkpoints of recording format 1, which are only read:
 *
 *     segment = head, group..., message indexes, checkpoint
 *
 * The head was a private record while the segment grew, and then the header of one uncompressed chunk.
 */

import { Opcode } from "@mcap/core";
import type { Memory } from "../entries/entry.js";
import type { SegmentInfo } from "./checkpoint.js";
import type { Contents } from "./digest.js";
import {
  checkedBody,
  isDeclaration,
  MAX_RECORD_BYTES,
  PrivateOpcode,
  RECORD_PREFIX_BYTES,
  recordLength,
  writePrefix,
} from "./format.js";
import { entryOf } from "./messages.js";
import { kindOfChannel } from "./schemas.js";
import type { Source } from "./source.js";

export const OLD_HEAD = Buffer.alloc(49);
writePrefix(OLD_HEAD, PrivateOpcode.OLD_HEAD);

interface Stored extends Omit<Contents, "counts"> {
  offset: number;
  channels: [id: number, count: number][];
  /** The segment's schema, channel and definitions records, in base64. */
  landmarks: string[];
  memory: Memory;
}

/** What the checkpoint record at `offset` says of the segment that it ends, if it is intact. */
export function oldCheckpointAt(source: Source, offset: number): SegmentInfo | undefined {
  const prefix = source.read(offset, RECORD_PREFIX_BYTES);
  const length = recordLength(prefix);
  if (prefix[0] !== PrivateOpcode.OLD_CHECKPOINT || length > MAX_RECORD_BYTES) return undefined;
  const body = checkedBody(source.read(offset, length), offset);
  if (!body) return undefined;
  const stored: Stored = JSON.parse(body.toString());
  const { entryCount, startMs, endMs, sampleStartMs, sampleEndMs } = stored;
  const counts: Contents["counts"] = {};
  for (const [id, count] of stored.channels)
    counts[kindOfChannel(id)] = (counts[kindOfChannel(id)] ?? 0) + count;
  const landmarks = stored.landmarks.map((text) => Buffer.from(text, "base64"));
  return {
    offset: stored.offset,
    end: offset + length,
    contents: { entryCount, counts, startMs, endMs, sampleStartMs, sampleEndMs },
    declarations: landmarks.filter(isDeclaration),
    catalogs: landmarks
      .map((record) => entryOf(record))
      .flatMap((entry) => (entry?.kind === "definitions" ? [entry.catalog] : [])),
    memory: stored.memory,
  };
}

/** The segment that starts at `offset`, if the lengths of its chunk and indexes lead to its checkpoint. */
export function oldSegmentAt(source: Source, offset: number): SegmentInfo | undefined {
  let at = offset;
  for (
    let expected: number = Opcode.CHUNK;
    at - offset <= MAX_RECORD_BYTES;
    expected = Opcode.MESSAGE_INDEX
  ) {
    const prefix = source.read(at, RECORD_PREFIX_BYTES);
    if (prefix[0] !== expected) {
      const segment = oldCheckpointAt(source, at);
      return segment?.offset === offset ? segment : undefined;
    }
    at += recordLength(prefix);
  }
  return undefined;
}
