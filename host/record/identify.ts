/** Finds out who laid a file out. The preamble cannot say: it may be damaged, and other tools may copy it. */

import { crc32 } from "node:zlib";
import { checkpointAt } from "./checkpoint.js";
import { mendBit } from "./chunk.js";
import { FORMAT_VERSION, isStartOf, MAGIC, PREAMBLE, preambleOf, SEGMENT_BYTES } from "./format.js";
import type { Source } from "./source.js";
import { Walker } from "./walk.js";

/** Far enough to reach the second segment when the first one's checkpoint is damaged. */
const EVIDENCE_BYTES = 3 * SEGMENT_BYTES;
const SMALLEST_SECTOR_BYTES = 512;
const FORMATS = [2, 1];

/** A file that is no recording, or none that this version can use as it was asked to. */
export class NotARecordingError extends Error {}

export interface Origin {
  /** Undefined for MCAP in which Kiteline's checksums and checkpoints are missing, or not in their places. */
  format: number | undefined;
  /** It has neither those nor Kiteline's preamble. */
  isForeign: boolean;
  hasDamagedStart: boolean;
}

export function identify(source: Source, path: string): Origin {
  const declared = FORMATS.find((format) => isStartOf(preambleOf(format), source.read(0, PREAMBLE.length)));
  if (declared) {
    const isOurs =
      new Walker(source).intactAt(PREAMBLE.length)?.kind !== "standard" || fits(source, declared);
    return { format: isOurs ? declared : undefined, isForeign: false, hasDamagedStart: false };
  }
  const start = source.read(0, SMALLEST_SECTOR_BYTES);
  const wrongBytes = MAGIC.filter((byte, at) => start[at] !== byte).length;
  if (wrongBytes > 1 && start.some((byte) => byte !== 0)) throw notARecording(source, path);
  const format = FORMATS.find((each) => fits(source, each));
  return { format, isForeign: !format, hasDamagedStart: !!format || wrongBytes > 0 };
}

export function notARecording(source: Source, path: string): NotARecordingError {
  const start = source.read(0, PREAMBLE.length);
  const format = Number(start.toString("latin1", PREAMBLE.length - 1));
  const what = isStartOf(start, MAGIC) ? "is MCAP, but not" : "is not";
  return new NotARecordingError(
    format > FORMAT_VERSION && start.equals(preambleOf(format))
      ? `${path} has recording format ${format}, and this version knows only up to ${FORMAT_VERSION}; upgrade Kiteline`
      : `${path} ${what} a Kiteline recording; name an .mcap file from "kiteline ground"`,
  );
}

function fits(source: Source, format: number): boolean {
  for (const { kind, offset } of new Walker(source, format).search(PREAMBLE.length, EVIDENCE_BYTES)) {
    if (kind === "group") return true;
    if (kind === "checkpoint" && (format === 1 || describesItsChunks(source, offset))) return true;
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
