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
import type { Direction } from "../ether/index.js";

export interface DissectedFrame {
  /** As docs/internals/wire.md names the frame, or `unknown` or `damaged`. */
  type: string;
  /** Its check holds, under one of the sessions seen. */
  valid: boolean;
  /** Unescaped, with the check. */
  length: number;
  summary: string;
}

type Description = [type: string, summary: string];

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
  const shown = Buffer.from(text.slice(0, SHOWN_BYTES), "latin1").toString("hex");
  return text.length > SHOWN_BYTES ? `${shown}...` : shown;
}

function withSize(payload: string): string {
  return `${payload.length} bytes ${hex(payload)}`;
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
  const flags = [status.waiting && ", waiting", status.deaf && ", deaf", status.end && ", ends its turn"];
  const backlog = isLong(status) ? `, backlog ${status.backlogBytes}` : "";
  return `sent ${status.sent}${backlog}, acknowledges ${status.acknowledged}${blocks}${flags.filter(Boolean).join("")}`;
}

/** The summary is of what follows the stamp. */
function describeStamped(body: string, version: number): Description {
  const payload = body.slice(Layout.StampedBytes);
  switch (body.charCodeAt(0)) {
    case FrameType.Wdp:
      return ["wdp", `channel ${body.charCodeAt(1)}, ${withSize(payload)}`];
    case FrameType.Report:
      return ["report", describeReport(body, version)];
    case FrameType.Query:
      return ["query", describeReport(body, version)];
    case FrameType.Poll:
      return ["poll", describeReport(body, version)];
    case FrameType.Urgent:
      return ["urgent", `offset ${readUint(payload, 0, 4)}, ${withSize(body.slice(Urgent.FrameHeadBytes))}`];
    case Padding.Type:
      return ["padding", ""];
    case FrameType.Status:
      return ["status", describeStatus(body, version)];
    case FrameType.Sync:
      return ["sync", `has seen ${readUint(payload, 0, 4)}`];
    case FrameType.Clock:
      return ["clock", `rate ${(readUint(payload, 0, 2) / Unit.ClockRate).toFixed(3)}`];
    default:
      return ["unknown", hex(body)];
  }
}

/** An uplink frame's fields without what two paths add to them, and that in words. */
function unpair(head: string, fields: string): [fields: string, added: string] {
  if (head.charCodeAt(0) === FrameType.Clock) return [fields, ""];
  if (head.charCodeAt(0) === FrameType.Wdp)
    return [fields.slice(Layout.NumberBytes), `, number ${Buffer.from(fields, "latin1").readUInt32BE()}`];
  const role = readUint(fields, fields.length - 2, 2);
  const use = role & Role.InUse ? "in use" : "spare";
  return [fields.slice(0, -2), `, ${use} in term ${Math.floor(role / Role.Term)}`];
}

/** Frames of a session can be checked only if the capture holds its handshake or a beacon, and `key` is its key. */
export class Dissector {
  private readonly plain: Check;
  private readonly cipher: Check;
  private readonly sessions: SeenSession[] = [];
  private readonly frames: DissectedFrame[] = [];
  private readonly deframers = { up: this.deframerOf("up"), down: this.deframerOf("down") };

  constructor(key?: Uint8Array) {
    this.plain = createV8Check(key);
    this.cipher = createV8Check(key, true);
  }

  push(direction: Direction, bytes: Uint8Array): DissectedFrame[] {
    for (let at = 0; at < bytes.length; at += STEP_BYTES)
      this.deframers[direction](toText(bytes.subarray(at, at + STEP_BYTES)));
    return this.frames.splice(0);
  }

  private deframerOf(direction: Direction): (bytes: string) => void {
    const onRun = (run: string): void => {
      const whole = this.describe(direction, run);
      const parts = whole.valid ? [] : [this.plain, this.cipher].map(({ size_ }) => splitTrain(run, size_));
      const train = parts.find(({ length }) => length > 1);
      this.frames.push(...(train?.map((frame) => this.describe(direction, frame)) ?? [whole]));
    };
    const overrun = { type: "damaged", valid: false, length: Wire.MaxDownlinkRun, summary: "no delimiter" };
    return createDeframer(v8Platform, Wire.MaxDownlinkRun, onRun, () => this.frames.push(overrun));
  }

  private describe(direction: Direction, frame: string): DissectedFrame {
    const { length } = frame;
    for (const session of this.sessions) {
      const described = describeUnder(session, direction, frame);
      if (described) return { type: described[0], valid: true, length, summary: described[1] };
    }
    const check = frame.charCodeAt(2) === Keyed.Encrypts ? this.cipher : this.plain;
    const dialect = (frame.charCodeAt(1) === Wire.Version ? createDialect : createDialectV1)(check);
    const isEcho = frame.charCodeAt(0) >= FrameType.Answer === (direction === "up");
    const problem = dialect.greetings.judge_(frame) ?? (isEcho ? "echo" : undefined);
    if (problem === "noise") return { type: "damaged", valid: false, length, summary: hex(frame) };
    const [type, summary] = this.describeGreeting(frame, dialect, check);
    return { type, valid: !problem, length, summary: problem ?? summary };
  }

  private describeGreeting(frame: string, dialect: Dialect, check: Check): Description {
    const answer = dialect.readAnswer(frame);
    const beacon = readBeacon(frame);
    const name = JSON.stringify(nameFromWire((answer ?? beacon)?.name) ?? "");
    if (answer) {
      const names = `in session ${nameOf(answer.sessionName)}, stream ${nameOf(answer.liveStream)}`;
      return ["answer", `${name} to ${hex(answer.groundNonce)}, ${names}`];
    }
    if (beacon) {
      const { offset, stream, index } = beacon.anchor;
      const session = this.follow({ salt: beacon.salt, check, version: Wire.Version, up: 0, down: offset });
      return ["beacon", `${name}, ${session}, message ${index} of ${nameOf(stream)} at ${offset}`];
    }
    if (frame.charCodeAt(0) === FrameType.Open) {
      const [version, salt] = [frame.charCodeAt(1), dialect.saltOf(frame)];
      const end = frame.length - Wire.CrcBytes - (frame.charCodeAt(2) && salt.length);
      const paired = version === Wire.Version && end > Greeting.Joins;
      const joins = paired && readUint(frame, Greeting.Joins, 4);
      const session = this.follow({ salt, check, version, paired, up: 0, down: 0 });
      return ["open", joins ? `${session}, joins ${nameOf(joins)}` : session];
    }
    const type = frame.charCodeAt(0) === FrameType.Call ? "call" : "unknown";
    return [type, `nonce ${hex(frame.substr(Greeting.Fields, Greeting.GroundNonceBytes))}`];
  }

  private follow(session: SeenSession): string {
    const known = this.sessions.find(({ salt }) => salt === session.salt);
    // On a spare, only beacons show how far the stream has come.
    if (known) known.down = Math.max(known.down, session.down);
    else if (this.sessions.unshift(session) > SESSIONS_KEPT) this.sessions.pop();
    return `session ${nameOf(sessionNameOf(v8Platform, session.salt))}`;
  }
}

/** Undefined if the frame's check does not hold in this session. */
function describeUnder(session: SeenSession, direction: Direction, frame: string): Description | undefined {
  const salt = (direction === "up" ? Domain.Uplink : Domain.Downlink) + session.salt;
  const { check } = session;
  const body = frame.slice(0, -check.size_);
  const marked = frame.charCodeAt(0) === FrameType.Marked ? Layout.MarkerBytes : 0;
  if (frame.charCodeAt(marked) > FrameType.Timed) {
    if (!holds(check, salt + frame)) return undefined;
    const fields = check.text_ ?? body.slice(Layout.StampedBytes);
    const head = body.slice(0, Layout.StampedBytes);
    const [plain, added] = session.paired && direction === "up" ? unpair(head, fields) : [fields, ""];
    const [type, rest] = describeStamped(head + plain, session.version);
    return [type, `stamp ${readUint(head, 2, 4)}${rest && `, ${rest}`}${added}`];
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
  const flags = `${at > marked ? ", timed" : ""}${marked ? ", marked" : ""}${again}`;
  return ["data", `offset ${valid}, ${size} bytes${flags}`];
}
