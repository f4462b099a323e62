/** Reads a recording, one segment at a time, whether it is closed, cut or still being written. */

import { closeSync, constants, fstatSync, openSync } from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { Opcode } from "@mcap/core";
import type { Catalog } from "../../shared/messages/catalog.js";
import { errorCode, errorText } from "../errors.js";
import { channelFilter } from "./channels.js";
import type { Memory } from "./entry.js";
import { type Entry, type EntryKind, type EventEntry, sampleTimeOf } from "./entry.js";
import { HEAD_BYTES, MessageField, NotARecordingError, PrivateOpcode, walkGroups } from "./format.js";
import { type Ending, Scan } from "./scan.js";
import { entryOf, type SegmentInfo } from "./segment.js";

export interface Query {
  /** Both ends are included. */
  fromMs?: number;
  toMs?: number;
  /** Which time the range means. Entries come in the order of their arrival either way. Default "receive". */
  by?: "receive" | "sample";
  /** Default: all. Others are skipped without being parsed. */
  kinds?: readonly EntryKind[];
  /** Called after each batch with the share of the work done, from 0 to 1. */
  onProgress?: (share: number) => void;
}

/** Throws, naming the cause, if the file is missing or is no recording. */
export async function openRecording(path: string): Promise<Recording> {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = fstatSync(descriptor);
    if (!stats.isFile() || stats.size === 0) {
      const what = stats.isFile() ? "empty" : stats.isDirectory() ? "a folder" : "not an ordinary file";
      throw new NotARecordingError(`${path} is ${what}; name an .mcap file from "kiteline ground"`);
    }
    return new Recording(path, descriptor);
  } catch (error) {
    if (descriptor !== undefined) closeSync(descriptor);
    if (!errorCode(error)) throw error;
    throw new Error(`cannot open the recording ${path}: ${errorText(error)}; check the path`, {
      cause: error,
    });
  }
}

export class Recording {
  private readonly scan: Scan;
  private foundDamage = false;
  private closed = false;

  /** Use `openRecording`. */
  constructor(
    readonly path: string,
    private readonly descriptor: number,
  ) {
    this.scan = new Scan(descriptor, path);
  }

  /** Damage inside a sealed segment shows only once that segment has been read. */
  get ending(): Ending {
    return this.foundDamage ? "damaged" : this.scan.ending;
  }

  get sizeBytes(): number {
    return this.scan.sizeBytes;
  }

  get entryCount(): number {
    return this.scan.segments.reduce((sum, segment) => sum + segment.entryCount, 0);
  }

  /** Each distinct set of definitions, in order of first appearance. */
  get catalogs(): Catalog[] {
    return this.scan.catalogs;
  }

  /** What a station that went on from here would need to know. */
  get memory(): Memory {
    return structuredClone(this.scan.tail.memory);
  }

  /** The four times are undefined while there are no entries. */
  get startMs(): number | undefined {
    return this.extreme("startMs", Math.min);
  }

  get endMs(): number | undefined {
    return this.extreme("endMs", Math.max);
  }

  get sampleStartMs(): number | undefined {
    return this.extreme("sampleStartMs", Math.min);
  }

  get sampleEndMs(): number | undefined {
    return this.extreme("sampleEndMs", Math.max);
  }

  /** Takes in what has been written since the recording was opened. */
  refresh(): void {
    this.requireOpen();
    this.scan.advance();
  }

  /**
   * The matching entries, in one array for each segment. Where damaged bytes had to be skipped, an error
   * event with the code "recording-damaged" stands in for them.
   */
  async *batches(query: Query = {}): AsyncGenerator<Entry[]> {
    const { fromMs = Number.NEGATIVE_INFINITY, toMs = Number.POSITIVE_INFINITY, kinds } = query;
    const bySample = query.by === "sample";
    const wantsChannel = kinds ? channelFilter(kinds) : () => true;
    const wantsEntry = (entry: Entry): boolean => {
      const timeMs = bySample ? sampleTimeOf(entry) : entry.timeMs;
      return timeMs >= fromMs && timeMs <= toMs && (!kinds || kinds.includes(entry.kind));
    };
    const segments = this.scan.segments.filter((segment) =>
      bySample
        ? segment.sampleEndMs >= fromMs && segment.sampleStartMs <= toMs
        : segment.endMs >= fromMs && segment.startMs <= toMs,
    );
    const { ending, endOffset } = this.scan;
    const last = ending === "damaged" ? [damageEvent(this.endMs ?? 0, endOffset)].filter(wantsEntry) : [];
    for (const [index, segment] of segments.entries()) {
      // A long read shares its thread with the link.
      await nextTurn();
      const batch = this.readSegment(segment, wantsChannel).filter(wantsEntry);
      if (batch.length > 0) yield batch;
      query.onProgress?.((index + 1) / segments.length);
    }
    if (last.length > 0) yield last;
  }

  async *entries(query: Query = {}): AsyncGenerator<Entry> {
    for await (const batch of this.batches(query)) yield* batch;
  }

  close(): void {
    if (!this.closed) closeSync(this.descriptor);
    this.closed = true;
  }

  private readSegment(segment: SegmentInfo, wantsChannel: (channelId: number) => boolean): Entry[] {
    this.requireOpen();
    const offset = segment.offset + HEAD_BYTES;
    const bytes = this.scan.read(offset, segment.lengthBytes);
    const entries: Entry[] = [];
    const visit = (record: Buffer): void => {
      if (record[0] !== Opcode.MESSAGE || !wantsChannel(record.readUInt16LE(MessageField.CHANNEL))) return;
      entries.push(entryOf(record) as Entry);
    };
    for (let at = walkGroups(bytes, offset, visit); at < segment.lengthBytes; ) {
      this.foundDamage = true;
      entries.push(damageEvent(entries.at(-1)?.timeMs ?? segment.startMs, offset + at));
      // Checksums depend on the offset, so only the true start of a later group can pass.
      let intactBytes = 0;
      while (intactBytes === 0) {
        at = bytes.indexOf(PrivateOpcode.CHECKS, at + 1);
        if (at < 0) return entries;
        intactBytes = walkGroups(bytes.subarray(at), offset + at, visit);
      }
      at += intactBytes;
    }
    return entries;
  }

  private extreme(key: keyof SegmentInfo, pick: (a: number, b: number) => number): number | undefined {
    const values = this.scan.segments.map((segment) => segment[key]);
    return values.length > 0 ? values.reduce((a, b) => pick(a, b)) : undefined;
  }

  private requireOpen(): void {
    if (this.closed) throw new Error(`the recording ${this.path} is closed`);
  }
}

function damageEvent(timeMs: number, offset: number): EventEntry {
  const text = `The recording is damaged at byte ${offset}; entries there could not be read`;
  return { kind: "event", timeMs, level: "error", code: "recording-damaged", text };
}
