/** The public types of `Endpoint`. */

import type { DutyCycle } from "./link/duty-cycle.js";
import type { RadioFindings } from "./path/findings.js";

export type { LinkTiming } from "./path/timing.js";

/** The two ends of a link. An endpoint may also be a listener. */
export type Role = "aircraft" | "ground";

/** Names one GDP message for good: no two messages share an identity. */
export interface MessageId {
  /**
   * An unsigned 32-bit number, new for each boot of the aircraft (and each session of the uplink). A boot's urgent
   * messages are a stream of their own, whose number is 2 ** 32 higher.
   */
  stream: number;
  /** Counts the stream's accepted messages from 0, without gaps. */
  index: number;
}

export type LossReport =
  /** On the ground: the aircraft restarted before acknowledging these. They are never resent. */
  | { kind: "possibly-lost"; messages: Uint8Array[] }
  /** The other end restarted: whatever it had accepted from `nextIndex` on will not arrive. */
  | { kind: "stream-ended"; stream: number; nextIndex: number }
  /** On the ground: the aircraft no longer holds the messages from `fromIndex` up to, not including, `toIndex`. */
  | { kind: "gap"; stream: number; fromIndex: number; toIndex: number }
  /** On the ground: a full spool refused `count` messages just before `index`. Times are on the aircraft's clock. */
  | { kind: "refused"; stream: number; index: number; count: number; fromMs: number; toMs: number };

/** A session has begun: on the first contact, and after either end restarted. */
export interface SessionInfo {
  /** The stream of the aircraft's present boot. Other streams that arrive come from its spool. */
  liveStream: number;
  /** The aircraft's, if it has one. */
  name?: string;
  /** The version of the wire that the aircraft speaks: 1 or 2. */
  wireVersion: number;
  broadcast: boolean;
  /** Bits of what the aircraft can do, as docs/internals/wire.md lists them. Only the ground is told. */
  features: number;
  /** The size of the aircraft's backlog, up to 65,535. Only the ground is told. */
  backlogBytes?: number;
}

/** One radio or modem, on a UART of its own. */
export interface PathOptions {
  baud: number;
  /** Its bytes cost money. The ground then uses it only while the other path fails, and checks it every 10 s. */
  paid?: boolean;
  /** As the endpoint's options of these names, which are the first path's default. */
  dutyCycle?: DutyCycle;
  avoidBytes?: readonly number[];
}

export interface EndpointOptions {
  /** A listener hears the downlink, and never writes a byte. */
  role: Role | "listener";
  /** Of the UART, 8N1. The air may be slower, and is not given. */
  baud: number;
  /** One or two, in place of `baud`. Of two like radios the first is preferred. The ends need not agree on the order. */
  paths?: readonly PathOptions[];
  /** An aircraft's own; on the ground or a listener, the aircraft to wait for. 1 to 32 bytes of UTF-8. */
  name?: string;
  /** Aircraft: send each message once, to listeners, and take no station. */
  broadcast?: boolean;
  /** Of a broadcast's radio, as its manual gives it: 300 for 2,400 bit/s. Default: the duty cycle's, or a low one. */
  airBytesPerSecond?: number;
  /** The share of each hour that this end may transmit. Default: no limit. */
  dutyCycle?: DutyCycle;
  /** 32 bytes. With it, every frame is authenticated. */
  key?: Uint8Array;
  /** Hide every message from those without the key. All ends must agree. */
  encrypt?: boolean;
  /** GDP data held until acknowledged, counting one or two bytes of header a message. Default 8192. */
  backlogBytes?: number;
  /** In [0, 1), for repeatable tests. The default is cryptographic. */
  random?: () => number;
  /**
   * Aircraft: a stored number that differs at every boot, for a `random` that may not. Without one, an encrypted
   * broadcast draws it cryptographically.
   */
  bootCount?: number;
  /** How much later than the link's least delay a WDP message may be delivered. Default 500, and a turn more
   * where turns are longer than that. */
  wdpMaxAgeMs?: number;
  /** Byte values that this end never writes, for radios that act on them. See `SIK_AVOID_BYTES`. */
  avoidBytes?: readonly number[];
  /** Aircraft: the most GDP frames to send in a second, for a slow processor. Default: no cap. */
  maxFramesPerSecond?: number;
  /** Ground: acknowledge GDP messages only once they are passed to `commit`. */
  durable?: boolean;
  /** Ground: the last message already stored of each recent stream, oldest first. These are not delivered again. */
  resume?: readonly MessageId[];
  onWdp?: (channel: number, payload: Uint8Array) => void;
  onGdp?: (payload: Uint8Array, id: MessageId) => void;
  onLoss?: (report: LossReport) => void;
  onSession?: (session: SessionInfo) => void;
  /** Ground or listener: a notice that carries part of a file, as docs/internals/wire.md lays it out. */
  onFile?: (notice: Uint8Array) => void;
}

/** Why the link is not up. */
export type LinkProblem =
  /** No bytes arrive. */
  | "silence"
  /** Bytes arrive, but no valid frame: most often a wrong baud rate. */
  | "noise"
  /** This end hears its own frames. */
  | "echo"
  /** The keys differ, or only one end has a key. */
  | "key-mismatch"
  /** Both ends have a key, and only one encrypts. */
  | "encryption-mismatch"
  | "version-mismatch"
  /** The other end is heard, but does not hear this one.  */
  | "one-way"
  /** Only aircraft are heard that this end is not for. */
  | "other-aircraft"
  /** The aircraft is with another station, or was until a moment ago. */
  | "taken"
  /** On the ground: the aircraft only broadcasts. */
  | "broadcast"
  /** On a listener: the aircraft is waiting for a station. */
  | "no-station"
  /** Of a path: the other end uses only one radio. */
  | "one-radio";

/** An aircraft that is heard, and that this end is not for. */
export interface OtherAircraft {
  /** It comes off the air, unauthenticated if there is a `problem`. */
  name?: string;
  silentMs: number;
  /** It has a station. */
  taken: boolean;
  problem?: "key-mismatch" | "encryption-mismatch" | "version-mismatch";
}

/** Totals since the endpoint was made. */
export interface LinkCounters {
  bytesSent: number;
  bytesReceived: number;
  framesReceived: number;
  /** Runs of bytes between delimiters that failed their check. */
  framesRejected: number;
  wdpSent: number;
  wdpDelivered: number;
  /** Received intact, but too late or behind a newer message. */
  wdpDiscarded: number;
  gdpAccepted: number;
  gdpDelivered: number;
  gdpBytesResent: number;
  sessions: number;
}

/** One of two paths. It can be relied on while it is `up` and has no `problem`. */
export interface PathStatus
  extends Pick<
      LinkStatus,
      "state" | "problem" | "silentMs" | "turnMs" | "radio" | "roundTripMs" | "downlinkLoss" | "uplinkLoss"
    >,
    Pick<LinkCounters, "bytesSent" | "bytesReceived"> {
  /** It carries the telemetry and the commands. The other is the spare. */
  inUse: boolean;
  paid: boolean;
}

/** Figures that are `undefined` are not known yet, or are measured only on the ground. */
export interface LinkStatus {
  /** `connecting` until the first session; `down` when the other end has not been heard for two seconds
   * and four turns. A broadcasting aircraft is always `up`. */
  state: "connecting" | "up" | "down";
  /** Set whenever `state` is not `up`, and for `one-way`. */
  problem: LinkProblem | undefined;
  /** Time since the last valid frame. */
  silentMs: number | undefined;
  /** Ground: the link is up and the aircraft holds telemetry, but none has arrived for five seconds and four turns. */
  telemetryStalled: boolean;
  /** Of the present or the last session; an aircraft's own. */
  aircraftName: string | undefined;
  /** The only name that this end accepts: the one given, or else that of its first aircraft. */
  wantedName: string | undefined;
  /** Heard in the last 30 s, at most 8. */
  otherAircraft: OtherAircraft[];
  /** Ground: another station has called, or has held the aircraft, in the last 30 s. */
  otherStation: boolean;
  /** The aircraft broadcasts. */
  broadcast: boolean;
  /** On an aircraft that broadcasts and was given no air rate: the low one that it keeps to. */
  assumedAirBytesPerSecond?: number;
  /** The aircraft's milliseconds in one of the ground's. */
  clockRate: number | undefined;
  /** A whole cycle of turns, or 0 while both ends may speak at once. */
  turnMs: number;
  /** Ground: the link's least delay is still in so much doubt that WDP may be dropped although it is in time. */
  wdpInDoubt: boolean;
  /** Ground: what has been found out about the radio, a few turns into each session. `describeRadio` words it. */
  radio: RadioFindings | undefined;
  /** This end's unacknowledged GDP data. */
  backlogBytes: number;
  /** The aircraft's unacknowledged GDP data, its spool included, as last reported. */
  aircraftBacklogBytes: number | undefined;
  /** The age of that report. */
  aircraftReportAgeMs: number | undefined;
  /** Overflows of the board's UART input queue, as last reported. */
  aircraftOverflows: number | undefined;
  roundTripMs: number | undefined;
  /** The recent share of frames that did not arrive intact, from 0 to 1. */
  downlinkLoss: number | undefined;
  uplinkLoss: number | undefined;
  /** GDP payload delivered to this end over the last two seconds. */
  goodputBytesPerSecond: number | undefined;
  /** The rate and the GDP bytes a frame that the aircraft is told to use. */
  downlinkRateBytesPerSecond: number | undefined;
  downlinkFrameBytes: number | undefined;
  counters: LinkCounters;
  /** Only with two paths. The figures above are then of the one in use, and the counters of both. */
  paths?: PathStatus[];
}

/** What the aircraft's clock reads at some moment of the ground's. It wraps as an unsigned 32-bit number. */
export interface AircraftClock {
  /** The best estimate, for placing samples in time. */
  ms: number;
  /** A reading that the clock has surely reached, drift allowed for: safe for deadlines. */
  earliestMs: number;
  /** Its milliseconds in one of the ground's: the best estimate, and a rate that it surely has. */
  rate: number;
  leastRate: number;
}
