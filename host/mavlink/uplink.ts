/**
 * MAVLink on its way up to a bridge, in the order that a pilot needs.
 *
 * - A command goes to the link at once. Of each sender's heartbeats the newest goes, about once a turn.
 * - Other frames wait here, and the link holds only as many of them as it carries in a second or a turn, so that
 *   a command finds little before it.
 * - A correction goes last, and whole or not at all. A stale one gives way to a newer.
 * - A frame expires as a command does, counted from when it was given. Every other loss is reported.
 */

import type { MessageInfo } from "../../shared/messages/catalog.js";
import { MavlinkId, mavlinkIdOf } from "../../shared/messages/mavlink.js";
import type { LinkTiming } from "../../shared/types.js";
import { expiryOn, type Settle } from "../messages/commands.js";
import { hasOwnExpiry } from "../messages/parse.js";
import { type Correction, CorrectionGatherer, isCorrection } from "./corrections.js";
import { type Carrier, senderOf } from "./frames.js";

const COMMAND_IDS: readonly number[] = [
  MavlinkId.SetMode,
  MavlinkId.CommandInt,
  MavlinkId.CommandLong,
  MavlinkId.CommandAck,
  MavlinkId.CommandCancel,
];

/** On a quick link. A ground program has sent the frame again by then. */
const EXPIRY_MS = 2000;
/** Of commands, of corrections and of the rest. */
const MAX_WAITING_BYTES = 4096;
const MAX_HEARTBEAT_SENDERS = 16;
/** A base station renews its corrections this often. One that the link needs longer for is of little use. */
const CORRECTION = { freshMs: 1000, longestMs: 10_000 };
/** Together these leave some of the aircraft's command slots, so that commands always find one. */
const MAX_OPEN = { batches: 4, heartbeats: 2 };
/** The bytes of bulk data that may await their outcome. The window halves when an outcome is slow. */
const WINDOW = { firstBytes: 280, stepBytes: 70, maxBytes: 840, slowMs: 1000 };
/** Under the rate at which a bridge writes to its controller, whose queue would otherwise overflow. */
const BULK_BYTES_PER_MS = 2.8;
const REPORT_EVERY_MS = 10_000;

interface Waiting {
  frame: Uint8Array;
  givenMs: number;
  bytes: number;
  /** Of a correction's frame: how long all of that correction is expected to take. */
  takesMs?: number;
}

export interface CommandLink {
  /** False if too many commands are open. Otherwise `settle` follows, once. */
  send(message: MessageInfo, frames: Uint8Array, nowMs: number, expiresMs: number, settle: Settle): boolean;
  onProblem(text: string): void;
}

/** What one call of `dispatch` sends with. */
interface DispatchContext extends Carrier {
  timing: LinkTiming;
  nowMs: number;
}

export class MavlinkUplink {
  readonly #commands: Waiting[] = [];
  readonly #bulk: Waiting[] = [];
  readonly #corrections: Correction[] = [];
  /** The rest of the correction that has begun to go. */
  readonly #begun: Waiting[] = [];
  /** By sender, the one that has waited longest first. */
  readonly #heartbeats = new Map<number, Waiting>();
  readonly #gatherer = new CorrectionGatherer(MAX_WAITING_BYTES, (whole) => this.#addCorrection(whole));
  readonly #lost = new Map<string, number>();
  readonly #open = { batches: 0, bytes: 0, heartbeats: 0 };
  #windowBytes = WINDOW.firstBytes;
  #pacedUntilMs = -Infinity;
  #heartbeatMs = -Infinity;
  #reportedMs = -Infinity;

  constructor(private readonly link: CommandLink) {}

  /** The share of the queue that is free, as RADIO_STATUS gives it. */
  get freePercent(): number {
    const usedBytes = Math.max(bytesIn(this.#bulk), bytesIn(this.#corrections));
    return Math.floor(100 - (100 * usedBytes) / MAX_WAITING_BYTES);
  }

  /** False if too much of its kind waits. */
  add(given: Uint8Array, nowMs: number): boolean {
    const frame = Uint8Array.from(given);
    const item = { frame, givenMs: nowMs, bytes: frame.length };
    if (isCorrection(frame)) this.#gatherer.add(frame, nowMs);
    else if (mavlinkIdOf(frame) === MavlinkId.Heartbeat) {
      const sender = senderOf(frame);
      if (!this.#heartbeats.has(sender) && this.#heartbeats.size >= MAX_HEARTBEAT_SENDERS) return false;
      this.#heartbeats.set(sender, item);
    } else {
      const queue = isCommand(frame) ? this.#commands : this.#bulk;
      if (bytesIn(queue) + frame.length > MAX_WAITING_BYTES) return false;
      queue.push(item);
    }
    return true;
  }

  /** Hands the link what may go now. Without a carrier, all that waits is lost. */
  dispatch(carrier: Carrier | undefined, timing: LinkTiming, nowMs: number): void {
    const context = carrier && { ...carrier, timing, nowMs };
    this.#gatherer.tick(nowMs);
    for (const queue of [this.#commands, this.#bulk, this.#begun]) {
      const expired = takeWhile(queue, (item) => !context || nowMs >= expiresMs(context, item));
      this.#lose("expired", expired.length);
    }
    this.#dropCorrections(({ givenMs }) => nowMs - givenMs >= CORRECTION.freshMs);
    if (context) {
      takeWhile(this.#commands, (item) => this.#send(context, [item]));
      this.#sendHeartbeats(context);
      while (this.#sendBatch(context));
    } else this.#heartbeats.clear();
    this.#report(nowMs);
  }

  #addCorrection(correction: Correction): void {
    if (correction.isBroken) this.#lose("of corrections that lacked a fragment", correction.frames.length);
    else this.#corrections.push(correction);
    this.#dropCorrections(() => bytesIn(this.#corrections) > MAX_WAITING_BYTES);
  }

  #dropCorrections(isStale: (correction: Correction) => boolean): void {
    for (const { frames } of takeWhile(this.#corrections, isStale))
      this.#lose("stale corrections", frames.length);
  }

  /** Those that wait go as one command. Two in one turn would arrive together, and say no more than one. */
  #sendHeartbeats(context: DispatchContext): void {
    const { timing, nowMs } = context;
    const isDue = nowMs - this.#heartbeatMs >= timing.upMs(0) / 2;
    if (this.#heartbeats.size === 0 || !isDue || this.#open.heartbeats >= MAX_OPEN.heartbeats) return;
    const items = takeBytes([...this.#heartbeats.values()], context.maxBytes);
    if (!this.#send(context, items, () => this.#open.heartbeats--)) return;
    for (const { frame } of items) this.#heartbeats.delete(senderOf(frame));
    this.#open.heartbeats++;
    this.#heartbeatMs = nowMs;
  }

  #sendBatch(context: DispatchContext): boolean {
    const { timing, nowMs } = context;
    const open = this.#open;
    if (open.batches >= MAX_OPEN.batches || nowMs < this.#pacedUntilMs) return false;
    const slowMs = Math.max(WINDOW.slowMs, 1.5 * timing.answerMs(0, 0));
    const windowBytes = Math.min(this.#windowBytes, (timing.upBytesPerSecond * slowMs) / 1000);
    const roomBytes = Math.min(context.maxBytes, windowBytes - open.bytes);
    const fits = (frame?: Uint8Array): boolean => !!frame && (open.bytes === 0 || frame.length <= roomBytes);
    while (this.#begun.length + this.#bulk.length === 0 && fits(this.#corrections[0]?.frames[0]))
      this.#beginCorrection(context);
    const queue = this.#begun.length > 0 ? this.#begun : this.#bulk;
    if (!fits(queue[0]?.frame)) return false;

    const items = takeBytes(queue, roomBytes);
    const bytes = bytesIn(items);
    const isSent = this.#send(context, items, (outcome, _reason, atMs) => {
      open.batches--;
      open.bytes -= bytes;
      const isQuick = outcome === "done" && atMs - nowMs < slowMs;
      this.#windowBytes = isQuick
        ? Math.min(WINDOW.maxBytes, this.#windowBytes + WINDOW.stepBytes)
        : this.#windowBytes / 2;
    });
    if (isSent) {
      open.batches++;
      open.bytes += bytes;
      this.#pacedUntilMs =
        Math.max(this.#pacedUntilMs, nowMs - WINDOW.firstBytes / BULK_BYTES_PER_MS) +
        bytes / BULK_BYTES_PER_MS;
    } else this.#lose("too many commands were open", items.length);
    return isSent;
  }

  /** Only if the link can bring all of it in time, with each frame waiting for the outcome of the one before. */
  #beginCorrection(context: DispatchContext): void {
    const { frames, bytes, givenMs } = this.#corrections.shift() as Correction;
    const { timing, message, nowMs } = context;
    const takesMs = timing.upMs(bytes + this.#open.bytes) + (frames.length - 1) * timing.answerMs(0, 0);
    const items = frames.map((frame) => ({ frame, givenMs, bytes: frame.length, takesMs }));
    const limitMs = hasOwnExpiry(message) ? message.expiryMs : CORRECTION.longestMs;
    if (nowMs - givenMs + takesMs <= limitMs) this.#begun.push(...items);
    else this.#lose("of corrections that are too long for this radio", frames.length);
  }

  /** Sends the frames as one command of the link. */
  #send(context: DispatchContext, items: Waiting[], settle?: Settle): boolean {
    const frames = Buffer.concat(items.map(({ frame }) => frame));
    const untilMs = expiresMs(context, { ...items[0], bytes: frames.length });
    return this.link.send(context.message, frames, context.nowMs, untilMs, (outcome, reason, atMs) => {
      settle?.(outcome, reason, atMs);
      // A refused frame was not written, so a command may go again until it expires. A new session ends it.
      if (outcome === "refused" && reason?.includes("busy") && isCommand(frames))
        this.#commands.push(...items);
      else if (outcome !== "done") this.#lose(reason ? `${outcome} (${reason})` : outcome, items.length);
    });
  }

  #lose(cause: string, count: number): void {
    if (count > 0) this.#lost.set(cause, (this.#lost.get(cause) ?? 0) + count);
  }

  #report(nowMs: number): void {
    if (this.#lost.size === 0 || nowMs - this.#reportedMs < REPORT_EVERY_MS) return;
    const counts = [...this.#lost].map(([cause, count]) => `${count} ${cause}`);
    this.#lost.clear();
    this.#reportedMs = nowMs;
    this.link.onProblem(
      `MAVLink frames that may not have reached the flight controller: ${counts.join("; ")}`,
    );
  }
}

function isCommand(frame: Uint8Array): boolean {
  return COMMAND_IDS.includes(mavlinkIdOf(frame));
}

function expiresMs({ message, timing }: DispatchContext, { givenMs, bytes, takesMs = 0 }: Waiting): number {
  return (
    givenMs + (hasOwnExpiry(message) ? message.expiryMs : expiryOn(timing, bytes, EXPIRY_MS) + 2 * takesMs)
  );
}

function bytesIn(queue: readonly { bytes: number }[]): number {
  return queue.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** Removes items from the front for as long as `test` holds. */
function takeWhile<T>(queue: T[], test: (item: T) => boolean): T[] {
  const taken: T[] = [];
  while (queue.length > 0 && test(queue[0])) taken.push(queue.shift() as T);
  return taken;
}

/** The first frame, and those behind it that fit. */
function takeBytes(queue: Waiting[], roomBytes: number): Waiting[] {
  let bytes = 0;
  return takeWhile(queue, ({ frame }) => {
    bytes += frame.length;
    return bytes === frame.length || bytes <= roomBytes;
  });
}
