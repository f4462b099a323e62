/** Frames in flight between the two ends of a search. */
import { Padding, ReportField } from "../../../shared/link/control.js";
import { DELIMITER, FrameType, Layout, Wire } from "../../../shared/link/wire.js";
import type { Direction } from "../../ether/index.js";

export interface Frame {
  /** Counts the run's frames, so that a trace shows which one comes late or again. */
  number: number;
  direction: Direction;
  path: number;
  fromNeighbour: boolean;
  bytes: Uint8Array;
  /** What its sender wrote before it. */
  previous: Uint8Array;
  arrivesMs: number;
}

/** Cuts written bytes after each delimiter that ends something. Returns the frames, then the unfinished rest. */
export function cutFrames(rest: Uint8Array, written: Uint8Array): [frames: Uint8Array[], rest: Uint8Array] {
  const bytes = rest.length > 0 ? Buffer.concat([rest, written]) : written;
  const frames: Uint8Array[] = [];
  let start = 0;
  for (let at = 1; at < bytes.length; at++) {
    if (bytes[at] !== DELIMITER || at === start || bytes[at - 1] === DELIMITER) continue;
    frames.push(start === 0 && at === bytes.length - 1 ? bytes : bytes.subarray(start, at + 1));
    start = at + 1;
  }
  return [frames, bytes.subarray(start)];
}

const TYPE_NAMES: Readonly<Record<number, string>> = {
  [FrameType.Wdp]: "WDP",
  [FrameType.Report]: "report",
  [FrameType.Query]: "query",
  [FrameType.Status]: "status",
  [FrameType.Sync]: "sync",
  [FrameType.Poll]: "poll",
  [Padding.Type]: "padding",
  [FrameType.Urgent]: "urgent",
  [FrameType.Clock]: "clock",
  [FrameType.Beacon]: "beacon",
  [FrameType.Call]: "call",
  [FrameType.Open]: "open",
  [FrameType.Answer]: "answer",
};

function isInterrupted(bytes: Uint8Array): boolean {
  return bytes.some((byte, at) => byte === Wire.Escape && bytes[at + 1] === Wire.Interrupt);
}

function unescaped(bytes: Uint8Array): number[] {
  return [...bytes]
    .map((byte, at) => (bytes[at - 1] === Wire.Escape ? byte ^ Wire.EscapeMask : byte))
    .filter((_, at) => bytes[at] !== Wire.Escape && bytes[at] !== DELIMITER);
}

/** A poll that grants nothing. The ground sends it into the aircraft's turn on purpose, to test the radio. */
export function isProbe({ bytes }: Frame): boolean {
  const body = unescaped(bytes);
  const at = Layout.StampedBytes + 2 * ReportField.Allowance;
  return body[0] === FrameType.Poll && body[at] === 0 && body[at + 1] === 0;
}

/** The frame with so many of the bytes past its first third changed. Its delimiters and escapes stay as they are. */
export function damaged(frame: Frame, count: number): Frame {
  const isFraming = (byte: number): boolean => byte === DELIMITER || byte === Wire.Escape;
  let left = count;
  const bytes = frame.bytes.map((byte, at, all) =>
    at < all.length / 3 || [all[at - 1], byte, byte ^ 1].some(isFraming) || left-- <= 0 ? byte : byte ^ 1,
  );
  return { ...frame, bytes };
}

/** By its first bytes alone: a trace must also name the frames that no session would accept. */
export function nameFrame(frame: Frame): string {
  if (frame.path) return `${nameFrame({ ...frame, path: 0 })} by the second radio`;
  const { number, bytes, previous } = frame;
  if (isProbe(frame)) return `#${number} probe`;
  if (isInterrupted(bytes)) return `#${number} WDP within a frame`;
  if (isInterrupted(previous)) return `#${number} rest of that frame`;
  const body = unescaped(bytes);
  if (body[0] > FrameType.Timed) return `#${number} ${TYPE_NAMES[body[0]] ?? "piece"}`;
  const at = body[0] === FrameType.Timed ? Layout.TimedBytes : 0;
  return `#${number} data at ${body[at] * 256 + body[at + 1]}`;
}
