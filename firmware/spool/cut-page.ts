import { FileNotice } from "../../shared/gdp/file-format.js";
import { RecordHeader } from "../../shared/link/wire.js";
import type { Page } from "./log.js";

declare const KITELINE_FILES: boolean;

/** The size of the record at `at` if it carries a file, which no spool keeps, and else 0. */
export function fileRecordBytes(bytes: string, at: number): number {
  const isFile = !bytes.charCodeAt(at) && bytes.charCodeAt(at + 2) >= FileNotice.Piece;
  return isFile ? bytes.charCodeAt(at + 1) + 2 : 0;
}

/** The size of the record at `at`, of any kind. NaN if its header is cut off. */
function recordBytes(bytes: string, at: number, first: number): number {
  if (first && first < RecordHeader.Long) return first + 1;
  return bytes.charCodeAt(at + 1) + 2 + (first && (first - RecordHeader.Long) * 256 + RecordHeader.Long);
}

/** The whole records at the front of `bytes` that fit `room`, with up to `most` messages; the first in any case. */
export function cutPage(bytes: string, room: number, most: number): Page {
  let size = 0;
  let count = 0;
  const limit = Math.min(bytes.length, Math.max(room, recordBytes(bytes, 0, bytes.charCodeAt(0))));
  while (count < most) {
    const first = bytes.charCodeAt(size);
    // Short messages are the common case, and a call would double their cost.
    const end = size + (first && first < RecordHeader.Long ? first + 1 : recordBytes(bytes, size, first));
    if (!(end <= limit) || (KITELINE_FILES && !first && fileRecordBytes(bytes, size))) break;
    size = end;
    if (first) count++;
  }
  return { home_: 0, index_: 0, count_: count, records_: bytes.substr(0, size) };
}
