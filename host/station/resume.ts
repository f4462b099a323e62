/** What a station starts from. It follows the aircraft's streams, under whatever port they were recorded. */

import type { Memory } from "../entries/entry.js";

export interface Resumption extends Memory {
  /** Streams that only other ports' recordings know. They may be another aircraft's, which flies on. */
  borrowed: Set<number>;
}

/** `others` are oldest first, and all count as older than `own`. */
export function resumeFrom(own: Memory, others: readonly Memory[] = []): Resumption {
  const memories = [...others, own];
  const furthest = new Map<number, { index: number; memory: Memory }>();
  for (const memory of memories) {
    for (const { stream, index } of memory.lastIds) {
      const known = furthest.get(stream);
      furthest.delete(stream);
      furthest.set(stream, known && known.index > index ? known : { index, memory });
    }
  }
  return {
    ...own,
    lastIds: [...furthest].map(([stream, { index }]) => ({ stream, index })),
    definitions: memories.flatMap(({ definitions }) => definitions),
    anchors: memories.flatMap((memory) =>
      memory.anchors.filter(({ stream }) => (furthest.get(stream)?.memory ?? own) === memory),
    ),
    borrowed: new Set(
      [...furthest.keys()].filter((stream) => !own.lastIds.some((id) => id.stream === stream)),
    ),
  };
}
