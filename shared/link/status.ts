/** Reads what the aircraft says of itself: statuses, and the timing samples before data frames. */

import { StatusFields, StatusFlag, Word } from "./control.js";
import { FrameType } from "./wire.js";

/** One point of the downlink's timing. Both fields wrap at 16 bits. */
export interface Sample {
  /** The ground's stamp, as the aircraft reckons it from the reports that took least time. */
  echo: number;
  /** The bytes that the aircraft had written before this frame. */
  bytesSent: number;
}

/** What every status says. Counts and offsets wrap at 16 bits. */
export interface BriefStatus {
  waiting: boolean;
  deaf: boolean;
  /** It ends the aircraft's turn, and that because the grant was used up. */
  end: boolean;
  more: boolean;
  bytesSent: number;
  /** The offset up to which downlink data has been sent. */
  sent: number;
  /** Of the newest report: its stamp, the time since it arrived, and the frames accepted up to it. */
  reportStamp: number;
  heldMs: number;
  reportAccepted: number;
  /** Uplink bytes that were no valid frame. */
  rejectedBytes: number;
  /** The next uplink byte expected, and blocks beyond it. */
  acknowledged: number;
  blocks: { start: number; end: number }[];
}

export interface LongStatus extends BriefStatus, Sample {
  backlogBytes: number;
  reportLateMs: number;
  framesSent: number;
  overflows: number;
}

export type Status = BriefStatus | LongStatus;

export function isLong(status: Status): status is LongStatus {
  return "echo" in status;
}

export function readSample(frame: string): Sample | undefined {
  if (frame.charCodeAt(0) !== FrameType.Timed) return undefined;
  const word = (at: number): number => frame.charCodeAt(at) + 256 * frame.charCodeAt(at + 1);
  return { echo: word(1), bytesSent: word(3) };
}

/** `words` and `size` are as a control frame's receiver gives them. */
export function readStatus(words: Uint16Array, size: number): Status | undefined {
  if ((words[Word.Head] & 0xff) !== FrameType.Status) return undefined;
  return statusOf(words[Word.Head] >> 8, [...words.subarray(Word.FirstField, Word.Head + size / 2)]);
}

export function statusOf(flags: number, fields: readonly number[]): Status | undefined {
  const count = flags & StatusFlag.Long ? StatusFields.Long : StatusFields.Short;
  if (fields.length < count) return undefined;
  const blocks: BriefStatus["blocks"] = [];
  for (let at: number = count; at + 1 < fields.length; at += 2) {
    if (fields[at + 1] > 0) blocks.push({ start: fields[at], end: fields[at] + fields[at + 1] });
  }
  const brief: BriefStatus = {
    waiting: (flags & StatusFlag.Waiting) !== 0,
    deaf: (flags & StatusFlag.Deaf) !== 0,
    end: (flags & StatusFlag.End) !== 0,
    more: (flags & StatusFlag.More) !== 0,
    bytesSent: fields[0],
    sent: fields[1],
    acknowledged: fields[2],
    reportStamp: fields[3],
    heldMs: fields[4],
    reportAccepted: fields[5],
    rejectedBytes: fields[6],
    blocks,
  };
  if (count === StatusFields.Short) return brief;
  return {
    ...brief,
    echo: (brief.reportStamp + fields[7] + brief.heldMs) & 0xffff,
    reportLateMs: fields[7],
    backlogBytes: fields[8] + fields[9] * 0x10000,
    framesSent: fields[10],
    overflows: fields[11],
  };
}
