/** Describes captured wire bytes frame by frame, following the sessions that it sees open. */

import { epochOf, unwrap } from "../../shared/gdp/sequence.js";
import { Urgent } from "../../shared/gdp/urgent-format.js";
import { type Check, holds } from "../../shared/link/check.js";
import { Padding, Poll, ReportField, Role, Word } from "../../shared/link/control.js";
import { createDeframer } from "../../shared/link/deframer.js";
import { sessionNameOf } from "../../shared/link/session.js";
import { isLong, readStatus } from "../../shared/link/status.js";
import { readStatusV1 } from "../../shared/link/status-v1.js";
import { splitTrain } from "../../shared/link/train.js";
import { Domain, FrameType, Greeting, Keyed, Layout, Sequence, Unit, Wire } from "../../shared/link/wire.js";
import { createDialect, type Dialect, readBeacon } from "../../shared/session/dialect.js";
import { createDialectV1 } from "../../shared/session/dialect-v1.js";
import { nameFromWire } from "../../shared/session/name.js";
import { createV8Check, readUint, toBytes, toText, v8Platform } from "../../shared/v8-platform.js";

type Direction = "up" | "down";

export interface DissectedFrame {
  /** `data`, `wdp`, `report`, `query`, `poll`, `status`, `padding`, `sync`, `clock`, `call`, `open`, `answer`, `beacon`, or `damaged`. */
  type: string;
  /** Its check holds, under one of the sessions seen. */
  valid: boolean;
  /** Unescaped, with the check. */
  length: number;
  summary: string;
}

export interface Dissector {
  push(direction: Direction, bytes: Uint8Array): DissectedFrame[];
}

const SESSIONS_KEPT = 4;
const STEP_BYTES = 512;
const SHOWN_BYTES = 16;

interface SeenSession {
  salt: string;
  check: Check;
  version: number;
  /** It is one of two paths. */
  paired?: boolean;
  /** The highest data offset so far. */
  up: number;
  down: number;
}

function hex(text: string): string {
  const shown = Array.from(toBytes(text.slice(0, SHOWN_BYTES)), (byte) => byte.toString(16).padStart(2, "0"));
  return shown.join("") + (text.length > SHOWN_BYTES ? "..." : "");
}

function nameOf(name: number): string {
  return name ? name.toString(16).padStart(8, "0") : "none";
}

function describeReport(body: string, version: number): string {
  const field = (index: number): number => readUint(body, Layout.StampedBytes + 2 * index, 2);
  const allowance = field(ReportField.Allowance);
  const turnMs = Math.round(field(ReportField.Mode) ** 2 / Poll.TurnScale);
  const terms =
    body.charCodeAt(0) !== FrameType.Poll
      ? `credit ${allowance}`
      : allowance
        ? `grant ${allowance & ~Poll.PauseMask}, turn ${turnMs} ms`
        : "probe";
  let summary =
    `released ${field(0)} (${field(1)} messages), ${terms}, ` +
    `${field(ReportField.Rate) * Unit.RateBytesPerSecond} B/s, frames of ${body.charCodeAt(1) * Unit.FrameBytes || "a train"}`;
  const first: number = version === Wire.Version ? ReportField.Ranges : ReportField.Mode;
  const words = (body.length - Layout.StampedBytes) / 2;
  const end = (words - first) % 2 === 1 ? words - Urgent.ReceiptWords : words;
  for (let index = first; index < end; index += 2) {
    summary += `, resend ${(field(0) + field(index)) & 0xffff}+${field(index + 1)}`;
  }
  return end < words ? `${summary}, urgent received ${field(end + 1)}, released ${field(end + 2)}` : summary;
}

function describeStatus(body: string, version: number): string {
  const words = new Uint16Array(Word.Head + Math.ceil(body.length / 2));
  new Uint8Array(words.buffer).set(toBytes(body), 2 * Word.Head);
  const status = (version === Wire.Version ? readStatus : readStatusV1)(words, body.length);
  if (!status) return "too short";
  const blocks = status.blocks.map((block) => `, holds ${block.start}+${block.end - block.start}`).join("");
  const flags =
    (status.waiting ? ", waiting" : "") +
    (status.deaf ? ", deaf" : "") +
    (status.end ? ", ends its turn" : "");
  const backlog = isLong(status) ? `, backlog ${status.backlogBytes}` : "";
  return `sent ${status.sent}${backlog}, acknowledges ${status.acknowledged}${blocks}${flags}`;
}

function describeStamped(body: string, version: number): [type: string, summary: string] {
  const stamp = `stamp ${readUint(body, 2, 4)}`;
  const payload = body.slice(Layout.StampedBytes);
  switch (body.charCodeAt(0)) {
    case FrameType.Wdp:
      return ["wdp", `${stamp}, channel ${body.charCodeAt(1)}, ${payload.length} bytes ${hex(payload)}`];
    case FrameType.Report:
      return ["report", `${stamp}, ${describeReport(body, version)}`];
    case FrameType.Query:
      return ["query", `${stamp}, ${describeReport(body, version)}`];
    case FrameType.Poll:
      return ["poll", `${stamp}, ${describeReport(body, version)}`];
    case FrameType.Urgent: {
      const bytes = body.slice(Urgent.FrameHeadBytes);
      return ["urgent", `${stamp}, offset ${readUint(payload, 0, 4)}, ${bytes.length} bytes ${hex(bytes)}`];
    }
    case Padding.Type:
      return ["padding", stamp];
    case FrameType.Status:
      return ["status", `${stamp}, ${describeStatus(body, version)}`];
    case FrameType.Sync:
      return ["sync", `${stamp}, has seen ${readUint(payload, 0, 4)}`];
    case FrameType.Clock:
      return ["clock", `${stamp}, rate ${(readUint(payload, 0, 2) / Unit.ClockRate).toFixed(3)}`];
    default:
      return ["unknown", `${stamp}, ${hex(body)}`];
  }
}

/** An uplink frame's fields without what two paths add to them, and that in words. */
function unpair(head: string, fields: string): [fields: string, added: string] {
  if (head.charCodeAt(0) === FrameType.Clock) return [fields, ""];
  if (head.charCodeAt(0) === FrameType.Wdp)
    return [fields.slice(Layout.NumberBytes), `, number ${Buffer.from(fields, "latin1").readUInt32BE()}`];
  const role = readUint(fields, fields.length - 2, 2);
  return [
    fields.slice(0, -2),
    `, ${role & Role.InUse ? "in use" : "spare"} in term ${Math.floor(role / Role.Term)}`,
  ];
}

class SessionFollower {
  private sessions: SeenSession[] = [];

  /** That of the last greeting, which says whether its sender encrypts. */
  private check: Check;

  constructor(
    private readonly plain: Check,
    private readonly cipher: Check,
  ) {
    this.check = plain;
  }

  describe(direction: Direction, frame: string): DissectedFrame {
    for (const session of this.sessions) {
      const described = this.describeUnder(session, direction, frame);
      if (described) return { type: described[0], valid: true, length: frame.length, summary: described[1] };
    }
    this.check = frame.charCodeAt(2) === Keyed.Encrypts ? this.cipher : this.plain;
    const dialect = (frame.charCodeAt(1) === Wire.Version ? createDialect : createDialectV1)(this.check);
    const judged = dialect.greetings.judge_(frame);
    const isEcho = frame.charCodeAt(0) >= FrameType.Answer === (direction === "up");
    const problem = judged ?? (isEcho ? "echo" : undefined);
    const [type, summary] =
      problem === "noise" ? ["damaged", hex(frame)] : this.describeGreeting(frame, dialect);
    return {
      type,
      valid: !problem,
      length: frame.length,
      summary: problem && problem !== "noise" ? problem : summary,
    };
  }

  private describeUnder(
    session: SeenSession,
    direction: Direction,
    frame: string,
  ): [string, string] | undefined {
    const salt = (direction === "up" ? Domain.Uplink : Domain.Downlink) + session.salt;
    const { check } = session;
    const body = frame.slice(0, -check.size_);
    const marked = frame.charCodeAt(0) === FrameType.Marked ? Layout.MarkerBytes : 0;
    if (frame.charCodeAt(marked) > FrameType.Timed) {
      if (!holds(check, salt + frame)) return undefined;
      const fields = check.text_ ?? body.slice(Layout.StampedBytes);
      const head = body.slice(0, Layout.StampedBytes);
      const [plain, added] = session.paired && direction === "up" ? unpair(head, fields) : [fields, ""];
      const [type, summary] = describeStamped(head + plain, session.version);
      return [type, summary + added];
    }
    const at = marked + (frame.charCodeAt(marked) === FrameType.Timed ? Layout.TimedBytes : 0);
    const low = frame.charCodeAt(at) * 256 + frame.charCodeAt(at + 1);
    const offset = unwrap(low, session[direction] - Sequence.Window, Sequence.Space);
    const valid = [offset, offset + Sequence.Space].find((candidate) =>
      holds(check, salt + epochOf(v8Platform, candidate) + frame),
    );
    if (valid === undefined) return undefined;
    const again = valid < session[direction] ? ", again" : "";
    const size = body.length - at - Layout.OffsetBytes;
    session[direction] = Math.max(session[direction], valid + size);
    return [
      "data",
      `offset ${valid}, ${size} bytes${at > marked ? ", timed" : ""}${marked ? ", marked" : ""}${again}`,
    ];
  }

  private describeGreeting(frame: string, dialect: Dialect): [string, string] {
    const answer = dialect.readAnswer(frame);
    const beacon = readBeacon(frame);
    const name = JSON.stringify(nameFromWire((answer ?? beacon)?.name) ?? "");
    if (answer) {
      const names = `in session ${nameOf(answer.sessionName)}, stream ${nameOf(answer.liveStream)}`;
      return ["answer", `${name} to ${hex(answer.groundNonce)}, ${names}`];
    }
    if (beacon) {
      const { offset, stream, index } = beacon.anchor;
      return [
        "beacon",
        `${name}, ${this.follow(beacon.salt, offset, Wire.Version)}, message ${index} of ${nameOf(stream)} at ${offset}`,
      ];
    }
    if (frame.charCodeAt(0) === FrameType.Open) {
      const [version, salt] = [frame.charCodeAt(1), dialect.saltOf(frame)];
      const end = frame.length - Wire.CrcBytes - (frame.charCodeAt(2) && salt.length);
      const paired = version === Wire.Version && end > Greeting.Joins;
      const joins = paired && readUint(frame, Greeting.Joins, 4);
      return ["open", this.follow(salt, 0, version, paired) + (joins ? `, joins ${nameOf(joins)}` : "")];
    }
    const type = frame.charCodeAt(0) === FrameType.Call ? "call" : "unknown";
    return [type, `nonce ${hex(frame.substr(Greeting.Fields, Greeting.GroundNonceBytes))}`];
  }

  private follow(salt: string, down: number, version: number, paired = false): string {
    const known = this.sessions.find((seen) => seen.salt === salt);
    // On a spare, only beacons show how far the stream has come.
    if (known) known.down = Math.max(known.down, down);
    else
      this.sessions = [{ salt, check: this.check, version, paired, up: 0, down }, ...this.sessions].slice(
        0,
        SESSIONS_KEPT,
      );
    return `session ${nameOf(sessionNameOf(v8Platform, salt))}`;
  }
}

/** Frames of a session can be checked only if the capture holds its handshake or a beacon, and `key` is its key. */
export function createDissector(key?: Uint8Array): Dissector {
  const checks = [createV8Check(key), createV8Check(key, true)] as const;
  const follower = new SessionFollower(...checks);
  let frames: DissectedFrame[] = [];
  const deframerOf = (direction: Direction): ((bytes: string) => void) =>
    createDeframer(
      v8Platform,
      Wire.MaxDownlinkRun,
      (run) => {
        const whole = follower.describe(direction, run);
        const parts = whole.valid ? [] : checks.map(({ size_ }) => splitTrain(run, size_));
        const train = parts.find(({ length }) => length > 1);
        frames.push(...(train?.map((frame) => follower.describe(direction, frame)) ?? [whole]));
      },
      () =>
        frames.push({ type: "damaged", valid: false, length: Wire.MaxDownlinkRun, summary: "no delimiter" }),
    );
  const deframers = { up: deframerOf("up"), down: deframerOf("down") };
  return {
    push(direction, bytes) {
      frames = [];
      for (let at = 0; at < bytes.length; at += STEP_BYTES)
        deframers[direction](toText(bytes.subarray(at, at + STEP_BYTES)));
      return frames;
    },
  };
}
