/** The GDP byte stream is a series of records: messages behind their length, and notices. */

import { NoticeKind, RecordHeader } from "../link/wire.js";
import type { Platform } from "../platform.js";

export function messageRecord(platform: Platform, payload: string): string {
  const beyond = payload.length - RecordHeader.Long;
  return (
    (beyond < 0 ? platform.chr_(payload.length) : platform.chr_(RecordHeader.Long + (beyond >> 8), beyond)) +
    payload
  );
}

function noticeRecord(platform: Platform, words: number[]): string {
  return platform.chr_(RecordHeader.Notice, words.length * 2) + platform.words_(words);
}

/** Names the next message. Every session's downlink begins with one. */
export function streamRecord(platform: Platform, stream: number, index: number): string {
  return noticeRecord(platform, [
    NoticeKind.Stream,
    stream,
    stream >> 16,
    index,
    index >> 16,
    index / 0x100000000,
  ]);
}

/** Says that `count` messages were refused at this point of the stream, between two times of the sender's clock. */
export function refusedRecord(platform: Platform, count: number, fromMs: number, toMs: number): string {
  return noticeRecord(platform, [
    NoticeKind.Refused,
    count,
    count >> 16,
    fromMs,
    fromMs >> 16,
    toMs,
    toMs >> 16,
  ]);
}

/** Returns a function that takes the stream's bytes, cut anywhere. It holds less than one record. */
export function createRecordReader(
  onRecord: (body: string, isNotice: boolean, recordBytes: number) => void,
): (bytes: string) => void {
  let held = "";
  return (bytes: string): void => {
    held += bytes;
    while (held) {
      const first = held.charCodeAt(0);
      const header = first && first < RecordHeader.Long ? 1 : 2;
      let size = first;
      if (header > 1) {
        size = held.charCodeAt(1) | 0;
        if (first) size += (first - RecordHeader.Long) * 256 + RecordHeader.Long;
      }
      if (held.length < header + size) return;
      const body = held.substr(header, size);
      held = held.substr(header + size);
      onRecord(body, !first, header + size);
    }
  };
}
