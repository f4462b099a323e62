import { Update } from "../../../shared/updates/wire.js";

/** A copy is a request of its own, and cuts one of data in two: a shorter one would save nothing. */
const MIN_COPY_BYTES = 64;
/** Bounds the time for which one request holds the board. */
const MAX_COPY_BYTES = 8192;
const MAX_DATA_BYTES = 480;

/** `length` bytes of the new program from `at` on. With `from`, the running program has them there. */
export interface DeltaRange {
  at: number;
  length: number;
  from?: number;
}

/** The pieces that make `program` from `start` on, each of whole words, copying what `base` already holds. */
export function planPieces(program: string, start: number, base = ""): DeltaRange[] {
  const pieces: DeltaRange[] = [];
  for (let at = start; at < program.length; ) {
    const seed = program.slice(at, at + MIN_COPY_BYTES);
    const from = seed.length === MIN_COPY_BYTES ? base.indexOf(seed) : -1;
    const last = pieces.at(-1);
    let length: number = Update.WordBytes;
    if (from >= 0) {
      const most = Math.min(MAX_COPY_BYTES, program.length - at);
      for (length = MIN_COPY_BYTES; length < most && program[at + length] === base[from + length]; ) length++;
      length -= length % Update.WordBytes;
      pieces.push({ at, length, from });
    } else if (last && last.from === undefined && last.length < MAX_DATA_BYTES) last.length += length;
    else pieces.push({ at, length });
    at += length;
  }
  return pieces;
}
