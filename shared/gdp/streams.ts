/**
 * Gives the downlink's records their identity, and decides what the aircraft may let go.
 *
 * - A message is delivered once, however often a new session or a spool sends it again.
 * - A record is released only when everything delivered up to it is committed.
 * - Every break in a stream is reported.
 */

import { NoticeKind } from "../link/wire.js";
import type { LossReport, MessageId } from "../types.js";
import { readUint } from "../v8-platform.js";
import { createRecordReader } from "./records.js";
import { isUrgent } from "./urgent-format.js";

/** How many streams are remembered, to recognise what a spool sends again. */
const MAX_STREAMS = 256;

interface Stream {
  /** The index of the first message not yet delivered. Unknown until the stream is first heard. */
  next: number | undefined;
  ended: boolean;
  /** The last refusal reported, which may be sent again. */
  refusal: string;
}

/** A point between records, in one session's downlink. */
export interface Border {
  offset: number;
  messages: number;
}

export interface StreamSink {
  onGdp(payload: string, id: MessageId): void;
  onLoss(report: LossReport): void;
  onFile?(notice: string): void;
}

export class Streams {
  /** How far the aircraft may release. */
  released: Border = { offset: 0, messages: 0 };
  /** Counts all that was handed to the sink. */
  receipt = 0;
  private committed = 0;
  /** Bounded by the window, since the aircraft stops when nothing is released. */
  private uncommitted: (Border & { receipt: number })[] = [];
  private parsed: Border = this.released;
  private readonly known = new Map<number, Stream>();
  private liveStream = 0;
  /** The identity of the next message in the session. */
  private cursor: MessageId = { stream: 0, index: 0 };
  private read: (bytes: string) => void = () => undefined;

  constructor(
    private readonly sink: StreamSink,
    private readonly durable: boolean,
    resume: readonly MessageId[],
  ) {
    const lastBoot = resume.findLast(({ stream }) => !isUrgent(stream))?.stream;
    for (const id of resume) {
      const stream = this.streamOf(id.stream);
      stream.next = Math.max(stream.next ?? 0, id.index + 1);
      stream.ended = id.stream !== lastBoot;
      if (!isUrgent(id.stream)) this.cursor = { stream: id.stream, index: stream.next };
    }
  }

  beginSession(liveStream: number): void {
    this.liveStream = liveStream;
    this.streamOf(liveStream).ended = false;
    this.released = this.parsed = { offset: 0, messages: 0 };
    this.uncommitted = [];
    this.read = createRecordReader((body, isNotice, size) => this.takeRecord(body, isNotice, size));
  }

  /** Takes the session's next bytes. */
  push(bytes: string): void {
    this.read(bytes);
  }

  commit(receipt: number): void {
    this.committed = Math.max(this.committed, receipt);
    const last = this.uncommitted.findLastIndex((border) => border.receipt <= this.committed);
    if (last < 0) return;
    this.released = this.uncommitted[last];
    this.uncommitted.splice(0, last + 1);
  }

  isCommitted(receipt: number): boolean {
    return !this.durable || receipt <= this.committed;
  }

  /** Takes a record of the urgent stream, which names itself. */
  takeUrgent(payload: string, id: MessageId): void {
    const { next } = this.streamOf(id.stream);
    if (next !== undefined && id.index > next)
      this.report({ kind: "gap", stream: id.stream, fromIndex: next, toIndex: id.index });
    this.deliver(payload, id);
  }

  private takeRecord(body: string, isNotice: boolean, size: number): void {
    if (!isNotice) this.takeMessage(body);
    else if (readUint(body, 0, 2) === NoticeKind.Stream)
      this.enter(readUint(body, 2, 4), readUint(body, 6, 6));
    else if (readUint(body, 0, 2) === NoticeKind.Refused) this.takeRefusal(body);
    else this.sink.onFile?.(body);
    this.parsed = { offset: this.parsed.offset + size, messages: this.parsed.messages + (isNotice ? 0 : 1) };
    if (this.durable && this.receipt > this.committed)
      this.uncommitted.push({
        offset: this.parsed.offset,
        messages: this.parsed.messages,
        receipt: this.receipt,
      });
    else this.released = this.parsed;
  }

  private takeMessage(payload: string): void {
    const id = this.cursor;
    this.cursor = { stream: id.stream, index: id.index + 1 };
    this.deliver(payload, id);
  }

  private deliver(payload: string, id: MessageId): void {
    const stream = this.streamOf(id.stream);
    if (id.index < (stream.next ?? 0)) return;
    stream.next = id.index + 1;
    this.receipt++;
    this.sink.onGdp(payload, id);
  }

  private takeRefusal(body: string): void {
    const stream = this.streamOf(this.cursor.stream);
    const refusal = this.cursor.index + body;
    if (this.cursor.index < (stream.next ?? 0) || refusal === stream.refusal) return;
    stream.refusal = refusal;
    const [count, fromMs, toMs] = [2, 6, 10].map((at) => readUint(body, at, 4));
    this.report({ kind: "refused", ...this.cursor, count, fromMs, toMs });
  }

  private enter(name: number, index: number): void {
    const stream = this.streamOf(name);
    // Streams come oldest first and the live one last. An old one that comes again ends nothing.
    for (const [other, state] of this.known) {
      const over = name === this.liveStream || (other === this.cursor.stream && stream.next === undefined);
      if (other === name || other === this.liveStream || state.ended || !over) continue;
      state.ended = true;
      this.report({ kind: "stream-ended", stream: other, nextIndex: state.next ?? 0 });
    }
    if (stream.next !== undefined && index > stream.next) {
      this.report({ kind: "gap", stream: name, fromIndex: stream.next, toIndex: index });
    }
    stream.next = Math.max(stream.next ?? 0, index);
    this.cursor = { stream: name, index };
  }

  private report(report: LossReport): void {
    this.receipt++;
    this.sink.onLoss(report);
  }

  private streamOf(name: number): Stream {
    let stream = this.known.get(name);
    if (!stream) {
      // The end of a boot's ordinary stream speaks for its urgent one too.
      stream = { next: undefined, ended: isUrgent(name), refusal: "" };
      this.known.set(name, stream);
      if (this.known.size > MAX_STREAMS) this.known.delete(this.known.keys().next().value as number);
    }
    return stream;
  }
}
