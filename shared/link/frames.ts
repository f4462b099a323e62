/** Reads the aircraft's frames. Their layouts are in docs/internals/wire.md. */

import { readUint } from "../v8-platform.js";
import { Word } from "./receiver.js";
import { FrameType, Layout, Limit, StatusFlag, Unit } from "./wire.js";

export interface Range {
  start: number;
  end: number;
}

/** One point of the downlink's timing. Both fields wrap at 16 bits. */
export interface Sample {
  /** The ground's stamp, as the aircraft reckons it from the reports that took least time. */
  echo: number;
  /** The bytes that the aircraft had written before this frame. */
  bytesSent: number;
}

export interface Status extends Sample {
  waiting: boolean;
  deaf: boolean;
  /** The low 32 bits of the offset up to which downlink data has been sent. */
  sent: number;
  backlogBytes: number;
  /** Of the newest report: its lateness, its stamp, and the frames accepted up to it. */
  reportLateMs: number;
  reportStamp: number;
  reportAccepted: number;
  /** Uplink bytes that were no valid frame. */
  rejectedBytes: number;
  framesSent: number;
  overflows: number;
  /** The next uplink byte expected, and blocks beyond it. Offsets wrap at 16 bits. */
  acknowledged: number;
  blocks: Range[];
}

export interface Answer {
  groundNonce: string;
  aircraftNonce: string;
  /** The time that the answered call carried. */
  callTime: number;
  /** The aircraft's clock when its stamps read 0. */
  originMs: number;
  stamp: number;
  sessionName: number;
  liveStream: number;
  lineBytesPerSecond: number;
  backlogBytes: number;
  windowBytes: number;
  frameGapMs: number;
  maxFrameBytes: number;
}

export function readSample(frame: string): Sample | undefined {
  if (frame.charCodeAt(0) !== FrameType.Timed) return undefined;
  return { echo: readUint(frame, 1, 2), bytesSent: readUint(frame, 3, 2) };
}

export function readStatus(words: Uint16Array, size: number): Status | undefined {
  if ((words[Word.Head] & 0xff) !== FrameType.Status || size < Layout.StatusBytes) return undefined;
  const flags = words[Word.Head] >> 8;
  const fields = words.subarray(Word.FirstField, Word.Head + size / 2);
  const blocks: Range[] = [];
  for (let at = 13; at + 1 < fields.length; at += 2) {
    blocks.push({ start: fields[at], end: fields[at] + fields[at + 1] });
  }
  return {
    waiting: (flags & StatusFlag.Waiting) !== 0,
    deaf: (flags & StatusFlag.Deaf) !== 0,
    echo: fields[0],
    bytesSent: fields[1],
    sent: fields[2] + fields[3] * 0x10000,
    backlogBytes: fields[4] + fields[5] * 0x10000,
    reportLateMs: fields[6],
    reportStamp: fields[7],
    reportAccepted: fields[8],
    rejectedBytes: fields[9],
    framesSent: fields[10],
    overflows: fields[11],
    acknowledged: fields[12],
    blocks,
  };
}

export function readAnswer(frame: string): Answer | undefined {
  if (frame.length < Layout.AnswerBytes) return undefined;
  const field = (at: number, size: number): number => readUint(frame, Layout.NonceEnd + at, size);
  return {
    groundNonce: frame.slice(Layout.GroundNonce, Layout.AircraftNonce),
    aircraftNonce: frame.slice(Layout.AircraftNonce, Layout.NonceEnd),
    callTime: field(0, 2),
    originMs: field(2, 4),
    stamp: field(6, 4),
    sessionName: field(10, 4),
    liveStream: field(14, 4),
    lineBytesPerSecond: Math.max(1, field(18, 2)) * Unit.RateBytesPerSecond,
    backlogBytes: field(20, 2),
    windowBytes: field(22, 2),
    frameGapMs: field(24, 2),
    maxFrameBytes: Math.min(field(26, 2), Limit.MaxDownlinkFrameBytes),
  };
}
