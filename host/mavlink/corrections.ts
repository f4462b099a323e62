/**
 * RTK corrections on their way up. An RTCM message that lacks a byte is useless to the receiver, so the frames that
 * carry one are gathered, and then go or are dropped together.
 */

import { MavlinkId, mavlinkIdOf } from "../../shared/messages/mavlink.js";
import { payloadOf } from "./frames.js";

/** Where each message's payload has the length of its data, which follows. */
const LENGTH_AT: Record<number, number> = { [MavlinkId.GpsRtcmData]: 1, [MavlinkId.GpsInjectData]: 2 };
/** GPS_RTCM_DATA cuts a message into so many fragments at most. A shorter one is the last. */
const FRAGMENTS = 4;
const FRAGMENT_BYTES = 180;
/** An RTCM 3 message is this byte, a length of ten bits in two bytes, its body and three bytes of check. */
const RTCM_PREAMBLE = 0xd3;
const RTCM_OVERHEAD_BYTES = 6;
/** A program sends the frames of one message at once. Some leave out the empty fragment that ends a full one. */
const QUIET_MS = 250;

export interface Correction {
  frames: Uint8Array[];
  bytes: number;
  /** When its last frame was given. */
  givenMs: number;
  /** A fragment never came from the program. */
  isBroken: boolean;
}

interface Fragment {
  index: number;
  sequence: number;
}

export function isCorrection(frame: Uint8Array): boolean {
  return mavlinkIdOf(frame) in LENGTH_AT;
}

export class CorrectionGatherer {
  #open: Correction | undefined;
  /** The fragment that is expected next, and the bytes that the last RTCM message still lacks. */
  #next: Fragment | undefined;
  #owedBytes = 0;

  constructor(
    private readonly maxBytes: number,
    private readonly onGathered: (correction: Correction) => void,
  ) {}

  add(frame: Uint8Array, nowMs: number): void {
    const { data, fragment } = partOf(frame);
    const next = this.#next;
    const follows = !!fragment && fragment.sequence === next?.sequence && fragment.index >= next.index;
    if (next && !follows) this.#close();
    this.#open ??= { frames: [], bytes: 0, givenMs: nowMs, isBroken: false };
    const open = this.#open;
    open.frames.push(frame);
    open.bytes += frame.length;
    open.givenMs = nowMs;
    open.isBroken ||= !!fragment && fragment.index !== (follows ? next.index : 0);
    this.#owedBytes = owedAfter(data, this.#owedBytes);
    const hasMore = fragment && fragment.index < FRAGMENTS - 1 && data.length === FRAGMENT_BYTES;
    this.#next = hasMore ? { ...fragment, index: fragment.index + 1 } : undefined;
    const isOver = !hasMore && (open.isBroken || this.#owedBytes === 0);
    if (isOver || open.bytes > this.maxBytes) this.#close();
  }

  tick(nowMs: number): void {
    if (this.#open && nowMs - this.#open.givenMs >= QUIET_MS) this.#close();
  }

  #close(): void {
    const open = this.#open as Correction;
    // Fragments that stop short of their message's end.
    open.isBroken ||= !!this.#next && this.#owedBytes > 0;
    this.#open = this.#next = undefined;
    this.#owedBytes = 0;
    this.onGathered(open);
  }
}

function partOf(frame: Uint8Array): { data: Uint8Array; fragment?: Fragment } {
  const id = mavlinkIdOf(frame);
  // MAVLink 2 leaves out a payload's trailing zeros.
  const payload = new Uint8Array(0xff);
  payload.set(payloadOf(frame));
  const [flags, dataAt] = [payload[0], LENGTH_AT[id] + 1];
  const isFragment = id === MavlinkId.GpsRtcmData && (flags & 1) === 1;
  return {
    data: payload.subarray(dataAt, dataAt + payload[dataAt - 1]),
    fragment: isFragment ? { index: (flags >> 1) & 3, sequence: flags >> 3 } : undefined,
  };
}

/** How many bytes of an RTCM message are still to come after `data`, if `owedBytes` were before it. */
function owedAfter(data: Uint8Array, owedBytes: number): number {
  let at = owedBytes;
  while (at + 2 < data.length && data[at] === RTCM_PREAMBLE && data[at + 1] < 4)
    at += RTCM_OVERHEAD_BYTES + data[at + 1] * 256 + data[at + 2];
  return Math.max(0, at - data.length);
}
