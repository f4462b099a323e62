/** Reads a recording, one segment at a time, whether it is closed, cut, damaged or still being written. */

import { closeSync, constants, fstatSync, openSync } from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Catalog } from "../../shared/messages/catalog.js";
import { type Entry, type EntryKind, type Memory, sampleTimeOf } from "../entries/entry.js";
import { errorCode, errorText } from "../errors.js";
import { compressionLoaded } from "./compression.js";
import { NotARecordingError } from "./identify.js";
import { readRegion } from "./region.js";
import { type Ending, Scan } from "./scan.js";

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
  await compressionLoaded;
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

/** Closes the recording once `use` has ended. */
export async function withRecording<T>(path: string, use: (recording: Recording) => Promise<T>): Promise<T> {
  const recording = await openRecording(path);
  return use(recording).finally(() => recording.close());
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
    return this.scan.source.sizeBytes;
  }

  get entryCount(): number {
    return this.scan.contents.entryCount;
  }

  /** How many entries of one kind it holds. */
  countOf(kind: EntryKind): number {
    return this.scan.contents.counts[kind] ?? 0;
  }

  /** Each distinct set of definitions, in order of first appearance. */
  get catalogs(): Catalog[] {
    return this.scan.catalogs.all;
  }

  /** What a station that went on from here would need to know. */
  get memory(): Memory {
    return structuredClone(this.scan.memory);
  }

  /** The four times are undefined while there are no entries. */
  get startMs(): number | undefined {
    return this.times?.startMs;
  }

  get endMs(): number | undefined {
    return this.times?.endMs;
  }

  get sampleStartMs(): number | undefined {
    return this.times?.sampleStartMs;
  }

  get sampleEndMs(): number | undefined {
    return this.times?.sampleEndMs;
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
    const { fromMs = -Infinity, toMs = Infinity, kinds } = query;
    const bySample = query.by === "sample";
    const wantsEntry = (entry: Entry): boolean => {
      const timeMs = bySample ? sampleTimeOf(entry) : entry.timeMs;
      return timeMs >= fromMs && timeMs <= toMs && (!kinds || kinds.includes(entry.kind));
    };
    const regions = this.scan.regions.filter(
      ({ contents: { startMs, endMs, sampleStartMs, sampleEndMs } }) =>
        bySample ? sampleEndMs >= fromMs && sampleStartMs <= toMs : endMs >= fromMs && startMs <= toMs,
    );
    const { source } = this.scan;
    for (const [index, region] of regions.entries()) {
      // A long read shares its thread with the link.
      await nextTurn();
      this.requireOpen();
      const { entries, damaged } = readRegion(source, region, kinds);
      this.foundDamage ||= damaged;
      const batch = entries.filter(wantsEntry);
      if (batch.length > 0) yield batch;
      query.onProgress?.((index + 1) / regions.length);
    }
  }

  async *entries(query: Query = {}): AsyncGenerator<Entry> {
    for await (const batch of this.batches(query)) yield* batch;
  }

  close(): void {
    if (!this.closed) closeSync(this.descriptor);
    this.closed = true;
  }

  private get times() {
    return this.entryCount > 0 ? this.scan.contents : undefined;
  }

  private requireOpen(): void {
    if (this.closed) throw new Error(`the recording ${this.path} is closed`);
  }
}
