/**
 * Writes a recording.
 *
 * - Once `flush` resolves, every entry appended before the call outlives a power cut, in a file that exists.
 * - A failed write loses nothing: an entry leaves the queue only once it is synced.
 * - A full disk is no reason not to open. Whatever it prevented is tried again by each `flush`.
 * - A rotation closes one file before it makes the next, so the disk is always as a stop or a crash leaves it.
 */

import { unlink } from "node:fs/promises";
import { type Entry, type EntryKind, identityOf, type Memory, sampleTimeOf } from "../entries/entry.js";
import { errorCode } from "../errors.js";
import { CatalogSet } from "./catalog-set.js";
import { type QueuedEntry, queued } from "./channels.js";
import { compressionLoaded } from "./compression.js";
import { isDiskFull, RecordingFile, writeFailure } from "./file.js";
import { MAX_ENTRY_BYTES } from "./format.js";
import { emptyMemory } from "./memory.js";
import { rebuild, requireOwn, type SavedBytes, trim } from "./repair.js";
import { copyOver, createAnew } from "./rescue.js";
import type { Rotation } from "./rotation.js";
import { type Ending, Scan } from "./scan.js";
import { Writer } from "./writer.js";

/** While the disk takes nothing, entries that are soon outdated give way first, and then all but GDP. */
const QUEUE_BYTES_FOR_TRANSIENT = 4 * 1024 * 1024;
const QUEUE_BYTES = 8 * 1024 * 1024;
const TRANSIENT_KINDS = new Set<EntryKind>(["telemetry", "raw", "control", "status", "clock"]);

/** What the file held when it was opened. */
export interface Found {
  ending: Ending | "new";
  entryCount: number;
  lossCount: number;
  /** The time of the first entry, if there is one. */
  startMs?: number;
  /** The time of the last entry, or 0. */
  endMs: number;
  memory: Memory;
}

/** What the recorder did to the file, besides adding to it. */
export type Incident =
  | ({ kind: "set-aside" } & SavedBytes)
  | { kind: "rotated"; oldPath: string; path: string }
  /** `whole` is whether the new file has all that the old one had. */
  | { kind: "vanished"; oldPath: string; path: string; whole: boolean };

export class Recorder {
  found: Found = { ending: "new", entryCount: 0, lossCount: 0, endMs: 0, memory: emptyMemory() };
  /** For the owner to take out and tell. */
  readonly incidents: Incident[] = [];
  /** Entries refused by `append` because the queue was full. */
  droppedCount = 0;
  rotation: Rotation | undefined;
  private file: RecordingFile | undefined;
  private writer: Writer | undefined;
  private queue: QueuedEntry[] = [];
  private queuedBytes = 0;
  /** How many entries at the front of the queue the writer has. */
  private takenCount = 0;
  private appendedCount = 0;
  private durableCount = 0;
  private readonly catalogs = new CatalogSet();
  private lastJob: Promise<unknown> = Promise.resolve();
  private closing: Promise<void> | undefined;

  /** `path` changes at a rotation, and if the file vanishes and its name is taken. */
  private constructor(public path: string) {}

  /** Creates the recording, or repairs it and goes on at its end. Any other file is left untouched. */
  static async open(path: string): Promise<Recorder> {
    await compressionLoaded;
    const recorder = new Recorder(path);
    try {
      recorder.file = await RecordingFile.claim(path);
      const scan = new Scan(recorder.file.handle.fd, path);
      requireOwn(scan, path);
      const { entryCount, counts, startMs, endMs } = scan.contents;
      const ending = scan.source.sizeBytes === 0 ? "new" : scan.ending;
      const times = entryCount > 0 ? { startMs, endMs: Math.max(0, endMs) } : { endMs: 0 };
      recorder.found = { ending, entryCount, lossCount: counts.loss ?? 0, ...times, memory: scan.memory };
      await recorder.prepare(scan);
    } catch (error) {
      if (isDiskFull(error)) return recorder;
      await recorder.file?.release();
      throw errorCode(error) ? writeFailure(path, error) : error;
    }
    return recorder;
  }

  /** A new recording for which not even the folder could be made. */
  static async awaitingRoom(path: string): Promise<Recorder> {
    await compressionLoaded;
    return new Recorder(path);
  }

  get closed(): boolean {
    return this.closing !== undefined;
  }

  /** The synced length of the file. */
  get sizeBytes(): number {
    return this.writer?.sizeBytes ?? 0;
  }

  /**
   * Queues an entry for the next `flush`, and gives false if the queue is full. GDP messages are always
   * taken, unless `heldBack` is false: the link holds back more until they are acknowledged.
   */
  append(entry: Entry, heldBack = identityOf(entry) !== undefined): boolean {
    if (this.closing) throw new Error(`the recording ${this.path} is closed`);
    if (!Number.isFinite(entry.timeMs + sampleTimeOf(entry))) throw new RangeError("an entry needs a time");
    const limit = TRANSIENT_KINDS.has(entry.kind) ? QUEUE_BYTES_FOR_TRANSIENT : QUEUE_BYTES;
    if (this.queuedBytes > limit && !heldBack) {
      this.droppedCount++;
      return false;
    }
    const { json } = queued(entry);
    if (json.length > MAX_ENTRY_BYTES) {
      throw new RangeError(`a ${entry.kind} entry is over the recording's limit of ${MAX_ENTRY_BYTES} bytes`);
    }
    if (entry.kind === "definitions") this.catalogs.add(entry.catalog);
    this.queue.push({ entry, json });
    this.queuedBytes += json.length;
    this.appendedCount++;
    return true;
  }

  /**
   * Makes everything appended so far durable. After a rejection, call it again to retry. Seeing that the file is
   * still in its place costs as much as the sync, so a caller that flushes often may leave that out in between.
   */
  flush(checksPlace = true): Promise<void> {
    if (this.closing) return this.closing;
    const wantedCount = this.appendedCount;
    return this.run(async () => {
      const writer = await this.rotated((!checksPlace && this.writer) || (await this.readyWriter()));
      while (this.durableCount < wantedCount) {
        this.takenCount ||= await writer.take(this.queue);
        await writer.work();
        const written = this.queue.splice(0, this.takenCount);
        for (const { entry, json } of written) {
          this.queuedBytes -= json.length;
          this.rotation?.see(entry);
        }
        this.durableCount += written.length;
        this.takenCount = 0;
      }
    });
  }

  /** Writes the index. If that fails, the file is left as after a crash, which loses nothing synced. */
  close(): Promise<void> {
    this.closing ??= this.flush()
      .then(() => this.run(async () => this.writer?.finish()))
      .finally(() => this.file?.release());
    return this.closing;
  }

  /** Closes after a start that failed, and removes the file if it was made only for that start. */
  async abandon(): Promise<void> {
    if (this.found.ending !== "new" || this.durableCount > 0) return this.close();
    const { file } = this;
    this.closing ??= file ? unlink(this.path).finally(() => file.release()) : Promise.resolve();
    return this.closing;
  }

  private run(job: () => Promise<void>): Promise<void> {
    const result = this.lastJob.then(job).catch((error) => {
      throw writeFailure(this.path, error);
    });
    this.lastJob = result.catch(() => {});
    return result;
  }

  private async readyWriter(): Promise<Writer> {
    if (!(await this.file?.isInPlace(this.sizeBytes))) await this.replaceFile();
    return this.writer ?? this.prepare();
  }

  /** The writer for what is queued: the next file's, if this one is due. A full disk may stop it half way. */
  private async rotated(writer: Writer): Promise<Writer> {
    const { rotation, file, path: oldPath } = this;
    const timeMs = this.queue[0]?.entry.timeMs;
    if (!rotation || timeMs === undefined || this.takenCount > 0) return writer;
    if (!writer.isFinishing && (this.closing || !rotation.isDue(writer.sizeBytes, timeMs))) return writer;
    await writer.finish();
    const opening = rotation.begin(writer.memory, timeMs).map(queued);
    this.queue.unshift(...opening);
    for (const { json } of opening) this.queuedBytes += json.length;
    // Nobody appended these, so they must not count for what a flush waits for.
    this.durableCount -= opening.length;
    [this.file, this.writer, this.path] = [undefined, undefined, rotation.nextPath()];
    this.incidents.push({ kind: "rotated", oldPath, path: this.path });
    await file?.release();
    return this.readyWriter();
  }

  private async prepare(known?: Scan): Promise<Writer> {
    const file = this.file as RecordingFile;
    const scan = known ?? new Scan(file.handle.fd, this.path);
    const aside = await (scan.isInOrder ? trim(file, scan) : this.rebuild(file, scan));
    if (aside) this.incidents.push({ kind: "set-aside", ...aside });
    if (!scan.isInOrder) return this.prepare();
    scan.advance();
    this.writer = new Writer(file, scan, this.catalogs.all);
    return this.writer;
  }

  private async rebuild(file: RecordingFile, scan: Scan): Promise<SavedBytes> {
    try {
      return await rebuild(file, scan);
    } finally {
      if (file.handle.fd < 0) this.file = await RecordingFile.claim(this.path);
    }
  }

  private async replaceFile(): Promise<void> {
    const { file: old, writer, path: oldPath } = this;
    const fresh = await createAnew(oldPath);
    const whole = !!old && !!writer && (await copyOver(old, writer.sizeBytes, fresh));
    [this.file, this.path, this.writer, this.takenCount] = [fresh, fresh.path, undefined, 0];
    if (!old) return;
    this.incidents.push({ kind: "vanished", oldPath, path: fresh.path, whole });
    await old.release().catch(() => {});
  }
}
