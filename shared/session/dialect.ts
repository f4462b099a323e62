/** The greetings as the ground writes and reads them. Their layouts are in docs/internals/wire.md. */

import type { Anchor } from "../gdp/passive-receiver.js";
import type { Check } from "../link/check.js";
import { BeaconFlag, Domain, Feature, FrameType, Greeting, Limit, Timing, Unit, Wire } from "../link/wire.js";
import { readUint, v8Platform } from "../v8-platform.js";
import { createGreetings, type Greetings } from "./greeting.js";

const ANSWER_NAME_AT = Greeting.Clock + 30;
const BEACON_NAME_AT = Greeting.Fields + 32;
/** By `Keyed`. */
const SALT_BYTES = [Wire.CrcBytes, Wire.TagBytes, Wire.LongTagBytes];

export interface Answer {
  version: number;
  /** Of the call that it answers. A hello's are zeros. */
  groundNonce: string;
  callTime: number;
  aircraftNonce: string;
  /** The aircraft's clock when its stamps read 0, and its stamp on this answer. */
  originMs: number;
  stamp: number;
  /** UTF-8, or "" for none. */
  name: string;
  sessionName: number;
  liveStream: number;
  /** For how much longer it keeps to its station. Below 0, for how long it has been free. */
  heldMs: number;
  lineBytesPerSecond: number;
  backlogBytes: number;
  windowBytes: number;
  frameGapMs: number;
  maxFrameBytes: number;
  features: number;
  makesParity: boolean;
  corrects: boolean;
  /** 0: no limit. */
  intakeBytesPerSecond: number;
  budgetBytesPerMinute: number;
  /** The name of its session if a second path may join that, or else 0. */
  pairedSession: number;
}

export interface Beacon {
  name: string;
  salt: string;
  originMs: number;
  stamp: number;
  liveStream: number;
  anchor: Anchor;
  broadcast: boolean;
  /** The session's turn, or a broadcast's time between beacons. */
  cycleMs: number;
}

export interface Call {
  /** Eight bytes, of which a version may use the first six. */
  nonce: string;
  time: number;
  /** The name of the aircraft that is to answer, or "" for any. */
  wanted: string;
  /** An aircraft answers only if a random byte has none of these bits. */
  odds: number;
}

/** What differs between the wire's versions in the handshake. */
export interface Dialect {
  greetings: Greetings;
  /** The ground's stamp at the answer's arrival. */
  firstStamp: number;
  call(call: Call): string;
  /** `frame` need not be trusted. */
  readAnswer(frame: string): Answer | undefined;
  open(answer: Answer, stamp: number, joins?: number): string;
  /** Of the session that this open proposes. */
  saltOf(open: string): string;
}

type Sizes = Pick<
  Answer,
  | "sessionName"
  | "liveStream"
  | "lineBytesPerSecond"
  | "backlogBytes"
  | "windowBytes"
  | "frameGapMs"
  | "maxFrameBytes"
>;

/** The eighteen bytes that every version's answer has. */
export function readSizes(frame: string, at: number): Sizes {
  const word = (index: number): number => readUint(frame, at + 8 + 2 * index, 2);
  return {
    sessionName: readUint(frame, at, 4),
    liveStream: readUint(frame, at + 4, 4),
    lineBytesPerSecond: Math.max(1, word(0)) * Unit.RateBytesPerSecond,
    backlogBytes: word(1),
    windowBytes: word(2),
    frameGapMs: word(3),
    maxFrameBytes: Math.min(word(4), Limit.MaxDownlinkFrameBytes),
  };
}

/** The name behind its length, if the frame has room for it and a checksum. */
function readName(frame: string, at: number): string | undefined {
  const size = frame.charCodeAt(at);
  return size <= Limit.NameBytes && at + 1 + size + Wire.CrcBytes <= frame.length
    ? frame.substr(at + 1, size)
    : undefined;
}

function readAnswer(frame: string): Answer | undefined {
  const name = readName(frame, ANSWER_NAME_AT);
  if (frame.charCodeAt(0) !== FrameType.Answer || name === undefined) return undefined;
  const word = (index: number): number => readUint(frame, Greeting.HandshakeEnd + 18 + 2 * index, 2);
  return {
    version: Wire.Version,
    groundNonce: frame.substr(Greeting.Fields, Greeting.GroundNonceBytes),
    callTime: readUint(frame, Greeting.CallEnd - 2, 2),
    aircraftNonce: frame.slice(Greeting.AircraftNonce, Greeting.Clock),
    originMs: readUint(frame, Greeting.Clock, 4),
    stamp: 0,
    name,
    ...readSizes(frame, Greeting.HandshakeEnd),
    heldMs: ((word(0) << 16) >> 16) * Unit.TickMs,
    features: word(1),
    makesParity: (word(1) & Feature.MakesParity) !== 0,
    corrects: (word(1) & Feature.Corrects) !== 0,
    intakeBytesPerSecond: word(2) * Unit.RateBytesPerSecond,
    budgetBytesPerMinute: word(3),
    pairedSession: word(1) & Feature.SecondRadio ? readUint(frame, ANSWER_NAME_AT + 1 + name.length, 4) : 0,
  };
}

/** `frame` need not be trusted. */
export function readBeacon(frame: string): Beacon | undefined {
  const name = readName(frame, BEACON_NAME_AT);
  if (frame.charCodeAt(0) !== FrameType.Beacon || name === undefined) return undefined;
  const field = (at: number, size: number): number => readUint(frame, Greeting.Fields + at, size);
  return {
    name,
    salt: frame.substr(BEACON_NAME_AT + 1 + name.length, SALT_BYTES[frame.charCodeAt(2)]),
    originMs: field(0, 4),
    stamp: field(4, 4),
    liveStream: field(8, 4),
    anchor: { stream: field(12, 4), index: field(16, 6), offset: field(22, 6), notices: field(28, 1) },
    broadcast: (field(28, 2) & BeaconFlag.Broadcast) !== 0,
    cycleMs: field(30, 2) * Unit.TickMs,
  };
}

export function createDialect(check: Check): Dialect {
  const { chr_: chr, words_: words } = v8Platform;
  const greetings = createGreetings(v8Platform, check, Wire.Version);
  const handshakeOf = ({ groundNonce, callTime, aircraftNonce, originMs }: Answer): string =>
    groundNonce + words([callTime]) + aircraftNonce + words([originMs, originMs >> 16]);
  return {
    greetings,
    firstStamp: Timing.FirstStamp,
    call({ nonce, time, wanted, odds }) {
      const digest = wanted ? v8Platform.crc32_(chr(wanted.length) + wanted) : 0;
      return greetings.seal_(
        FrameType.Call,
        nonce.slice(0, Greeting.GroundNonceBytes) + words([time, digest, digest >> 16]) + chr(odds),
      );
    },
    readAnswer,
    open: (answer, stamp, joins) =>
      greetings.seal_(
        FrameType.Open,
        handshakeOf(answer) + words(joins === undefined ? [stamp] : [stamp, joins, joins >> 16]),
      ),
    saltOf: (open) => check.sign_(Domain.Handshake + open.slice(Greeting.Fields, Greeting.HandshakeEnd)),
  };
}
