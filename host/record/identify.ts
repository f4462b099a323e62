/** Finds out who laid a file out. The preamble cannot say: it may be damaged, and other tools may copy it. */

import { crc32 } from "node:zlib";
import { checkpointAt } from "./checkpoint.js";
import { mendBit } from "./chunk.js";
import {
  FORMAT_VERSION,
  type FormatVersion,
  isStartOf,
  MAGIC,
  NotARecordingError,
  PREAMBLE,
  preambleOf,
  SEGMENT_BYTES,
} from "./format.js";
import type { Source } from "./source.js";
import { Walker } from "./walk.js";

/** Far enough to reach the second segment when the first one's checkpoint is damaged. */
const EVIDENCE_BYTES = 3 * SEGMENT_BYTES;
const SMALLEST_SECTOR_BYTES = 512;
const FORMATS = [2, 1] as const;
const CURE = 'name an .mcap file from "kiteline ground"';

/** Undefined for MCAP in which Kiteline's checksums and checkpoints are missing, or not in their places. */
export function identify(source: Source, path: string): FormatVersion | undefined {
  const start = source.read(0, SMALLEST_SECTOR_BYTES);
  for (const format of FORMATS) if (isStartOf(preambleOf(format), start)) return format;
  const isMcap = MAGIC.filter((byte, at) => start[at] !== byte).length <= 1;
  if (!isMcap && start.some((byte) => byte !== 0)) throw notARecording(source, path);
  const declared = FORMATS.find((format) => isStartOf(start, preambleOf(format)));
  if (declared === undefined) return FORMATS.find((format) => fits(source, format));
  const first = new Walker(source, { format: undefined, tailFloor: 0 }).pieceAt(
    PREAMBLE.length,
    PREAMBLE.length + 1,
  );
  return first.kind !== "standard" || fits(source, declared) ? declared : undefined;
}

export function notARecording(source: Source, path: string): NotARecordingError {
  const start = source.read(0, PREAMBLE.length);
  const format = Number(start.toString("latin1", PREAMBLE.length - 1));
  if (format > FORMAT_VERSION && start.equals(preambleOf(format))) {
    return new NotARecordingError(
      `${path} has recording format ${format}, and this version knows only up to ${FORMAT_VERSION}; upgrade Kiteline`,
    );
  }
  const what = isStartOf(start, MAGIC) ? "is MCAP, but not" : "is not";
  return new NotARecordingError(`${path} ${what} a Kiteline recording; ${CURE}`);
}

function fits(source: Source, format: FormatVersion): boolean {
  const walker = new Walker(source, { format, tailFloor: 0 });
  const limit = Math.min(source.sizeBytes, EVIDENCE_BYTES);
  let offset = PREAMBLE.length;
  for (let piece = walker.resync(offset, limit); piece; piece = walker.resync(offset, limit)) {
    if (piece.kind === "group") return true;
    if (piece.kind === "checkpoint" && (format === 1 || describesItsChunks(source, piece.offset)))
      return true;
    // Format 1 has its groups inside its chunks.
    offset = format === 1 ? piece.offset + 1 : piece.end;
  }
  return false;
}

/** A tool that compresses anew may leave the first checkpoint where it was. */
function describesItsChunks(source: Source, offset: number): boolean {
  return (checkpointAt(source, offset)?.chunks ?? []).some((chunk) => {
    const bytes = source.read(chunk.offset, chunk.lengthBytes);
    return crc32(bytes) === chunk.crc || mendBit(bytes, chunk.crc) !== undefined;
  });
}
