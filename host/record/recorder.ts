/**
 * Writes a recording.
 *
 * - Once `flush` resolves, every entry appended before the call outlives a power cut.
 * - A failed write loses nothing: the next `flush` writes the same bytes to the same place.
 * - A segment is sealed only after its groups are synced, so a chunk header never covers unwritten bytes.
 */

import { constants } from "node:fs";
import { type FileHandle, open, unlink } from "node:fs/promises";
import { errorCode, errorText } from "../errors.js";
import { Channels } from "./channels.js";
import type { Memory } from "./entry.js";
import { type Entry, identityOf, jsonOf, sampleTimeOf } from "./entry.js";
import {
  checksRecord,
  MAX_ENTRY_BYTES,
  messageRecord,
  OPEN_HEAD,
  PREAMBLE,
  SEGMENT_BYTES,
} from "./format.js";
import { lockFile } from "./lock.js";
import { repair, type Write, writeDurably } from "./repair.js";
import { type Ending, Scan } from "./scan.js";
import { Segment } from "./segment.js";
import { summaryOf } from "./summary.js";

/** While the disk takes nothing, entries that are soon outdated give way first, and then all but GDP. */
const QUEUE_BYTES_FOR_TRANSIENT = 4 * 1024 * 1024;
const QUEUE_BYTES = 8 * 1024 * 1024;
const TRANSIENT_KINDS: ReadonlySet<Entry["kind"]> = new Set([
  "telemetry",
  "raw",
  "control",
  "status",
  "clock",
]);

/** What the file held when it was opened. */
export interface Found {
  ending: Ending | "new";
  entryCount: number;
  /** The time of the last entry, or 0. */
  endMs: number;
  memory: Memory;
  /** Where damaged bytes from the file's end were put. */
  asidePath?: string;
}

export class Recorder {
  /** Entries refused by `append` because the queue was full. */
  droppedCount = 0;
  /** The synced length of the file. */
  sizeBytes: number;
  private queue: { entry: Entry; json: string }[] = [];
  private queuedBytes = 0;
  private appendedCount = 0;
  private durableCount = 0;
  private unwritten: { writes: Write[]; entryCount: number; endOffset: number } | undefined;
  private lastJob: Promise<unknown> = Promise.resolve();
  private closing: Promise<void> | undefined;
  private segment: Segment;
  private readonly channels: Channels;

  private constructor(
    readonly path: string,
    readonly found: Found,
    private readonly file: FileHandle,
    private readonly unlock: () => void,
    scan: Scan,
  ) {
    const { tail } = scan;
    this.segment = tail.info.entryCount > 0 ? tail : new Segment(tail.info.offset, tail.memory);
    this.channels = new Channels(scan.declarations, scan.catalogs);
    this.sizeBytes = Math.max(scan.endOffset, PREAMBLE.length);
  }

  /** Creates the recording, or repairs it and goes on at its end. Any other file is left untouched. */
  static async open(path: string): Promise<Recorder> {
    let file: FileHandle | undefined;
    let unlock: (() => void) | undefined;
    try {
      file = await open(path, constants.O_RDWR | constants.O_CREAT | constants.O_NONBLOCK);
      if (!(await file.stat()).isFile())
        throw new Error(`${path} is not an ordinary file; name one to record to`);
      unlock = await lockFile(file);
      if (!unlock) throw new Error(`another station is recording to ${path}; stop it, or name another file`);
      const scan = new Scan(file.fd, path);
      const { segments } = scan;
      const found: Found = {
        ending: scan.sizeBytes === 0 ? "new" : scan.ending,
        entryCount: segments.reduce((sum, segment) => sum + segment.entryCount, 0),
        endMs: segments.at(-1)?.endMs ?? 0,
        memory: structuredClone(scan.tail.memory),
        asidePath: await repair(file, path, scan),
      };
      return new Recorder(path, found, file, unlock, scan);
    } catch (error) {
      await file?.close();
      unlock?.();
      throw errorCode(error) ? writeFailure(path, error) : error;
    }
  }

  get closed(): boolean {
    return this.closing !== undefined;
  }

  /**
   * Queues an entry for the next `flush`, and gives false if the queue is full. GDP messages are always
   * taken: the link holds back more until they are acknowledged.
   */
  append(entry: Entry): boolean {
    if (this.closing) throw new Error(`the recording ${this.path} is closed`);
    if (!Number.isFinite(entry.timeMs + sampleTimeOf(entry))) throw new RangeError("an entry needs a time");
    const limit = TRANSIENT_KINDS.has(entry.kind) ? QUEUE_BYTES_FOR_TRANSIENT : QUEUE_BYTES;
    if (this.queuedBytes > limit && !identityOf(entry)) {
      this.droppedCount++;
      return false;
    }
    const json = jsonOf(entry);
    if (Buffer.byteLength(json) > MAX_ENTRY_BYTES) {
      throw new RangeError(`a ${entry.kind} entry is over the recording's limit of ${MAX_ENTRY_BYTES} bytes`);
    }
    this.queue.push({ entry, json });
    this.queuedBytes += json.length;
    this.appendedCount++;
    return true;
  }

  /** Makes everything appended so far durable. After a rejection, call it again to retry. */
  flush(): Promise<void> {
    const wantedCount = this.appendedCount;
    return this.run(async () => {
      while (this.durableCount < wantedCount) {
        this.unwritten ??= this.takeGroup();
        await writeDurably(this.file, this.unwritten.writes);
        this.durableCount += this.unwritten.entryCount;
        this.sizeBytes = this.unwritten.endOffset;
        this.unwritten = undefined;
      }
    });
  }

  /** Writes the index. If that fails, the file is left as after a crash, which loses nothing synced. */
  close(): Promise<void> {
    this.closing ??= this.flush()
      .then(() => this.run(() => this.writeSummary()))
      .finally(() => this.release());
    return this.closing;
  }

  /** Closes after a start that failed, and removes the file if it was made only for that start. */
  async abandon(): Promise<void> {
    if (this.found.ending !== "new" || this.durableCount > 0) return this.close();
    this.closing ??= unlink(this.path).finally(() => this.release());
    return this.closing;
  }

  private run(job: () => Promise<void>): Promise<void> {
    const result = this.lastJob.then(job).catch((error) => {
      throw writeFailure(this.path, error);
    });
    this.lastJob = result.catch(() => {});
    return result;
  }

  private takeGroup(): NonNullable<Recorder["unwritten"]> {
    const writes = this.segment.info.lengthBytes >= SEGMENT_BYTES ? this.sealSegment() : [];
    const { segment } = this;
    const records: Buffer[] = [];
    const entries: (Entry | undefined)[] = [];
    let entryCount = 0;
    for (let room = SEGMENT_BYTES - segment.info.lengthBytes; room > 0 && entryCount < this.queue.length; ) {
      const { entry, json } = this.queue[entryCount++];
      const first = records.length;
      const channelId = this.channels.channelFor(entry, records);
      const sequence = identityOf(entry)?.index ?? 0;
      entries[records.length] = entry;
      records.push(messageRecord(channelId, sequence, entry.timeMs, sampleTimeOf(entry), json));
      for (let index = first; index < records.length; index++) room -= records[index].length;
      this.queuedBytes -= json.length;
    }
    this.queue = this.queue.slice(entryCount);

    const checks = checksRecord(records, segment.endOffset);
    writes.push(
      segment.info.lengthBytes === 0
        ? { offset: segment.info.offset, bytes: Buffer.concat([OPEN_HEAD, checks, ...records]) }
        : { offset: segment.endOffset, bytes: Buffer.concat([checks, ...records]) },
    );
    segment.add(checks, undefined);
    for (const [index, record] of records.entries()) segment.add(record, entries[index]);
    return { writes, entryCount, endOffset: segment.endOffset };
  }

  private sealSegment(): Write[] {
    const { info, endOffset, memory } = this.segment;
    const { trailer, head } = this.segment.seal();
    this.segment = new Segment(endOffset + trailer.length, memory);
    return [
      { offset: endOffset, bytes: trailer },
      { offset: info.offset, bytes: head },
    ];
  }

  /** The index is read back from the checkpoints, so that it takes no memory during the flight. */
  private async writeSummary(): Promise<void> {
    if (this.segment.info.entryCount > 0) await writeDurably(this.file, this.sealSegment());
    const scan = new Scan(this.file.fd, this.path);
    if (scan.endOffset !== this.segment.info.offset) throw new Error("something else has changed the file");
    const bytes = summaryOf(scan);
    await writeDurably(this.file, [{ offset: scan.endOffset, bytes }]);
    this.sizeBytes = scan.endOffset + bytes.length;
  }

  private async release(): Promise<void> {
    await this.file.close();
    this.unlock();
  }
}

export function writeFailure(path: string, error: unknown): Error {
  const causes: Record<string, string> = {
    ENOSPC: "the disk is full; free some space",
    EDQUOT: "the disk quota is used up; free some space",
    EFBIG: "the file has reached the largest size allowed here; go on in a new file",
    ENOENT: "its folder does not exist; create it, or name another file",
    EISDIR: "it is a folder; name a file",
  };
  const cause = causes[errorCode(error) ?? ""] ?? `${errorText(error)}; record somewhere else`;
  return new Error(`cannot record to ${path}: ${cause}`, { cause: error });
}
