/**
 * MAVLink on its way up to a bridge, in the order that a pilot needs.
 *
 * - A command goes to the link at once. Other frames wait here, and the link holds only as many of them as
 *   it carries in about a second, so that a command finds little before it.
 * - Corrections go last, and a stale one gives way to a newer.
 * - A frame expires as a command does, counted from when it was given. Every other loss is reported.
 */

import type { MessageInfo } from "../../shared/messages/catalog.js";
import { MavlinkId, mavlinkIdOf } from "../../shared/messages/mavlink.js";
import type { Settle } from "../messages/commands.js";

const COMMAND_IDS: readonly number[] = [
  MavlinkId.Heartbeat,
  MavlinkId.SetMode,
  MavlinkId.CommandInt,
  MavlinkId.CommandLong,
  MavlinkId.CommandAck,
  MavlinkId.CommandCancel,
];
const CORRECTION_IDS: readonly number[] = [MavlinkId.GpsInjectData, MavlinkId.GpsRtcmData];

/** Of each of the three kinds of frame. */
const MAX_WAITING_BYTES = 4096;
const MAX_CORRECTION_WAIT_MS = 1000;
/** Half of the aircraft's command slots, so that commands always find one. */
const MAX_OPEN_BATCHES = 4;
/** The bytes of bulk data that may await their outcome. The window halves when an outcome is slow. */
const WINDOW = { firstBytes: 280, stepBytes: 70, maxBytes: 840, slowMs: 1000 };
/** Under the rate at which a bridge writes to its controller, whose queue would otherwise overflow. */
const BULK_BYTES_PER_MS = 2.8;
const REPORT_EVERY_MS = 10_000;

interface Waiting {
  frame: Uint8Array;
  givenMs: number;
}

export interface CommandLink {
  /** False if too many commands are open. Otherwise `settle` follows, once. */
  send(message: MessageInfo, frames: Uint8Array, expiresMs: number, settle: Settle): boolean;
  onProblem(text: string): void;
}

class Queue {
  readonly items: Waiting[] = [];
  bytes = 0;

  push(item: Waiting): void {
    this.items.push(item);
    this.bytes += item.frame.length;
  }

  /** Removes frames from the front for as long as `test` holds. */
  takeWhile(test: (item: Waiting) => boolean): Waiting[] {
    const taken: Waiting[] = [];
    while (this.items.length > 0 && test(this.items[0])) {
      this.bytes -= this.items[0].frame.length;
      taken.push(...this.items.splice(0, 1));
    }
    return taken;
  }
}

/** The message of a bridge that takes MAVLink frames up, and the most bytes that it holds. */
export interface Carrier {
  message: MessageInfo;
  maxBytes: number;
}

export class MavlinkUplink {
  readonly #link: CommandLink;
  readonly #commands = new Queue();
  readonly #bulk = new Queue();
  readonly #corrections = new Queue();
  readonly #lost = new Map<string, number>();
  #open = { batches: 0, bytes: 0 };
  #windowBytes = WINDOW.firstBytes;
  #pacedUntilMs = -Infinity;
  #reportedMs = -Infinity;

  constructor(link: CommandLink) {
    this.#link = link;
  }

  /** The share of the queue that is free, as RADIO_STATUS gives it. */
  get freePercent(): number {
    const usedBytes = Math.max(this.#bulk.bytes, this.#corrections.bytes);
    return Math.floor(100 - (100 * usedBytes) / MAX_WAITING_BYTES);
  }

  /** False if too much of its kind waits. */
  add(frame: Uint8Array, nowMs: number): boolean {
    const id = mavlinkIdOf(frame);
    const queue = COMMAND_IDS.includes(id)
      ? this.#commands
      : CORRECTION_IDS.includes(id)
        ? this.#corrections
        : this.#bulk;
    const isFull = (): boolean => queue.bytes + frame.length > MAX_WAITING_BYTES;
    if (queue === this.#corrections) this.#lose("stale corrections", queue.takeWhile(isFull));
    if (isFull()) return false;
    queue.push({ frame: frame.slice(), givenMs: nowMs });
    return true;
  }

  /** Hands the link what may go now. Without a carrier, all that waits is lost. */
  dispatch(carrier: Carrier | undefined, nowMs: number): void {
    const expiryMs = carrier?.message.expiryMs ?? 0;
    const olderThan = (ageMs: number) => (item: Waiting) => nowMs - item.givenMs >= ageMs;
    for (const queue of [this.#commands, this.#bulk])
      this.#lose("expired", queue.takeWhile(olderThan(expiryMs)));
    const stale = this.#corrections.takeWhile(olderThan(Math.min(expiryMs, MAX_CORRECTION_WAIT_MS)));
    this.#lose("stale corrections", stale);
    if (carrier) {
      this.#commands.takeWhile((item) => this.#sendCommand(carrier, item));
      while (this.#sendBatch(carrier, nowMs));
    }
    this.#report(nowMs);
  }

  #sendCommand({ message }: Carrier, item: Waiting): boolean {
    return this.#link.send(message, item.frame, item.givenMs + message.expiryMs, (outcome, reason) => {
      // A refused frame was not written, so it may go again until it expires. A new session ends it.
      if (outcome === "refused" && reason?.includes("busy")) this.#commands.push(item);
      else if (outcome !== "done") this.#lose(describe(outcome, reason), [item]);
    });
  }

  #sendBatch({ message, maxBytes }: Carrier, nowMs: number): boolean {
    const queue = this.#bulk.bytes > 0 ? this.#bulk : this.#corrections;
    if (this.#open.batches >= MAX_OPEN_BATCHES || nowMs < this.#pacedUntilMs) return false;
    let bytes = 0;
    const items = queue.takeWhile(({ frame }) => {
      const isAlone = bytes + this.#open.bytes === 0;
      const roomBytes = Math.min(maxBytes, this.#windowBytes - this.#open.bytes);
      if (!isAlone && bytes + frame.length > roomBytes) return false;
      bytes += frame.length;
      return true;
    });
    if (items.length === 0) return false;
    const frames = Buffer.concat(items.map(({ frame }) => frame));
    const sent = this.#link.send(
      message,
      frames,
      items[0].givenMs + message.expiryMs,
      (outcome, reason, atMs) => {
        this.#open = { batches: this.#open.batches - 1, bytes: this.#open.bytes - bytes };
        const isQuick = outcome === "done" && atMs - nowMs < WINDOW.slowMs;
        this.#windowBytes = isQuick
          ? Math.min(WINDOW.maxBytes, this.#windowBytes + WINDOW.stepBytes)
          : this.#windowBytes / 2;
        if (outcome !== "done") this.#lose(describe(outcome, reason), items);
      },
    );
    if (sent) {
      this.#open = { batches: this.#open.batches + 1, bytes: this.#open.bytes + bytes };
      this.#pacedUntilMs =
        Math.max(this.#pacedUntilMs, nowMs - WINDOW.firstBytes / BULK_BYTES_PER_MS) +
        bytes / BULK_BYTES_PER_MS;
    } else this.#lose("too many commands were open", items);
    return sent;
  }

  #lose(cause: string, items: Waiting[]): void {
    if (items.length > 0) this.#lost.set(cause, (this.#lost.get(cause) ?? 0) + items.length);
  }

  #report(nowMs: number): void {
    if (this.#lost.size === 0 || nowMs - this.#reportedMs < REPORT_EVERY_MS) return;
    const counts = [...this.#lost].map(([cause, count]) => `${count} ${cause}`);
    this.#lost.clear();
    this.#reportedMs = nowMs;
    this.#link.onProblem(
      `MAVLink frames that may not have reached the flight controller: ${counts.join("; ")}`,
    );
  }
}

function describe(outcome: string, reason: string | undefined): string {
  return reason ? `${outcome} (${reason})` : outcome;
}
