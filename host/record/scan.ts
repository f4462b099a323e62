/**
 * Finds what a recording holds and how it ends. It hops from checkpoint to checkpoint, and reads the entries
 * only where there is none: in the tail, around damage, and in a file that another tool rewrote.
 */

import type { Catalog } from "../../shared/messages/catalog.js";
import type { EntryKind, Memory } from "../entries/entry.js";
import { CatalogSet } from "./catalog-set.js";
import { checkpointAt, type SegmentInfo } from "./checkpoint.js";
import { type Contents, Digest } from "./digest.js";
import {
  FORMAT_VERSION,
  type FormatVersion,
  isDeclaration,
  isStartOf,
  MAGIC,
  PREAMBLE,
  preambleOf,
  SEGMENT_BYTES,
} from "./format.js";
import { oldCheckpointAt, oldSegmentAt } from "./format-1.js";
import { identify, notARecording } from "./identify.js";
import { emptyMemory } from "./memory.js";
import { entryOf } from "./messages.js";
import { Source } from "./source.js";
import { type FileLayout, type Piece, Walker } from "./walk.js";

/** `open` is a file that is being written, or was cut. `damaged` has bytes that fail their checksum. */
export type Ending = "closed" | "open" | "damaged";

/** A stretch of the file that is read in one go. */
export interface Span extends Contents {
  offset: number;
  end: number;
  /** How to walk it. Undefined for a segment whose checkpoint lists its chunks. */
  layout: FileLayout | undefined;
}

/** What the walked part of a file was made of. */
interface Findings {
  damaged: boolean;
  closed: boolean;
  /** It has chunks or other records that no checkpoint accounts for. */
  unaccounted: boolean;
  /** Something that must be kept lies behind damage, or is damaged itself. */
  interrupted: boolean;
}

/** A scan that meets a station in the middle of staging a segment sees damage where there is none. */
const MAX_ATTEMPTS = 4;

export class Scan {
  source!: Source;
  /** Undefined if the file does not lie as Kiteline laid it out. */
  format: FormatVersion | undefined;
  spans: Span[] = [];
  /** As of the last entry. */
  memory = emptyMemory();
  /** The schema and channel records of the segments. */
  readonly declarations: Buffer[] = [];
  /** The end of the segments that follow each other unbroken from the preamble on. */
  settledOffset = PREAMBLE.length;
  /** The end of the last intact entry or segment. */
  endOffset = PREAMBLE.length;
  private readonly catalogSet = new CatalogSet();
  private settled = { spanCount: 0, memory: emptyMemory() };
  private findings!: Findings;
  private hasOwnPreamble = false;

  /** Throws if the file is no recording. */
  constructor(
    private readonly descriptor: number,
    private readonly path: string,
  ) {
    this.advance();
  }

  get ending(): Ending {
    return this.findings.damaged ? "damaged" : this.findings.closed ? "closed" : "open";
  }

  /** Another tool wrote it. */
  get isRewritten(): boolean {
    const { damaged, closed, unaccounted } = this.findings;
    const hasLostItsStart = this.source.read(0, PREAMBLE.length).every((byte) => byte === 0);
    if (this.format === undefined && !this.hasOwnPreamble) return !hasLostItsStart;
    return unaccounted && closed && !damaged;
  }

  /** It is segments and a tail of today's format, intact up to `endOffset`, and has no entry beyond. */
  get isInOrder(): boolean {
    return this.format === FORMAT_VERSION && !this.findings.unaccounted && !this.findings.interrupted;
  }

  get catalogs(): Catalog[] {
    return this.catalogSet.all;
  }

  /** As of `settledOffset`. */
  get settledMemory(): Memory {
    return structuredClone(this.settled.memory);
  }

  /** The time of the last entry, or 0. */
  get endMs(): number {
    return this.spans.reduce((latest, span) => Math.max(latest, span.endMs), 0);
  }

  count(kind?: EntryKind): number {
    return this.spans.reduce((sum, span) => sum + (kind ? (span.counts[kind] ?? 0) : span.entryCount), 0);
  }

  /** Takes in whatever has been written since the last time. */
  advance(): void {
    for (let attempts = 1; attempts <= MAX_ATTEMPTS; attempts++) {
      this.source = new Source(this.descriptor);
      this.scan();
      const isUsual = !this.findings.damaged && !this.findings.unaccounted;
      if (isUsual || !this.source.hasChanged) break;
    }
    if (this.format === undefined && !this.hasOwnPreamble && this.count() === 0) {
      throw notARecording(this.source, this.path);
    }
  }

  private scan(): void {
    const { source } = this;
    if (this.settled.spanCount === 0) this.format = identify(source, this.path);
    const start = source.read(0, PREAMBLE.length);
    const formats = this.format === undefined ? [1, 2] : [this.format];
    this.hasOwnPreamble = formats.some((format) => isStartOf(preambleOf(format), start));
    const damaged =
      this.format === undefined ? !isStartOf(MAGIC, start.subarray(0, MAGIC.length)) : !this.hasOwnPreamble;
    this.findings = { damaged, closed: false, unaccounted: false, interrupted: damaged };
    this.spans = this.spans.slice(0, this.settled.spanCount);
    this.memory = structuredClone(this.settled.memory);
    this.endOffset = this.settledOffset;

    let offset = this.format === undefined && !this.hasOwnPreamble ? MAGIC.length : this.settledOffset;
    let tailFloor = offset;
    while (offset < source.sizeBytes) {
      const segment = this.segmentAt(offset);
      if (segment) this.takeSegment(segment);
      offset = segment ? segment.end : this.walkSpan(offset, { format: this.format, tailFloor });
      if (segment) tailFloor = offset;
    }
  }

  private segmentAt(offset: number): SegmentInfo | undefined {
    if (this.format === undefined) return undefined;
    const segment = (this.format === 1 ? oldSegmentAt : checkpointAt)(this.source, offset);
    return segment && segment.end <= this.source.sizeBytes ? segment : undefined;
  }

  private takeSegment(segment: SegmentInfo): void {
    const { offset, end, contents, memory } = segment;
    const before = this.spans.at(-1);
    if (before?.entryCount === 0) Object.assign(before, momentAt(contents.startMs));
    this.spans.push({
      ...contents,
      offset,
      end,
      layout: this.format === 1 ? { format: 1, tailFloor: 0 } : undefined,
    });
    this.learn(segment);
    this.keep(end);
    if (offset !== this.settledOffset) return;
    this.declarations.push(...segment.declarations);
    this.settledOffset = end;
    this.settled = { spanCount: this.spans.length, memory };
  }

  private learn({ catalogs, memory }: SegmentInfo): void {
    for (const catalog of catalogs) this.catalogSet.add(catalog);
    if (this.findings.damaged) this.catalogSet.addTexts(memory.definitions);
    this.memory = structuredClone(memory);
  }

  /** Notes that what ends at `end` must outlive a repair. */
  private keep(end: number): void {
    this.endOffset = end;
    this.findings.interrupted ||= this.findings.damaged;
  }

  /** Reads on until a segment starts or a span is full. Returns where that is. */
  private walkSpan(offset: number, layout: FileLayout): number {
    const { source } = this;
    source.hold(offset);
    const walker = new Walker(source, layout);
    const digest = new Digest(this.memory);
    let [end, plainBytes, hasDamage] = [offset, 0, false];
    let checkpoint: SegmentInfo | undefined;
    do {
      const piece = walker.pieceAt(end);
      plainBytes += this.takePiece(piece, digest);
      hasDamage ||= piece.kind === "damage";
      if (piece.kind === "checkpoint") checkpoint = oldCheckpointAt(source, end);
      end = piece.end;
    } while (end < source.sizeBytes && plainBytes < SEGMENT_BYTES && !checkpoint && !this.segmentAt(end));

    const { contents } = digest;
    if (contents.entryCount === 0) Object.assign(contents, momentAt(this.endMs));
    if (contents.entryCount > 0 || hasDamage) this.spans.push({ ...contents, offset, end, layout });
    if (checkpoint) this.learn(checkpoint);
    return end;
  }

  /** Returns how many bytes of records it had. */
  private takePiece({ kind, end, records = [], flawed }: Piece, digest: Digest): number {
    const { findings } = this;
    findings.damaged ||= kind === "damage" || flawed === true;
    findings.closed ||= kind === "summary";
    findings.unaccounted ||= kind === "standard";
    const plainBytes = records.reduce((sum, record) => sum + record.length, 0);
    // A group's records lie side by side, up to its end.
    let recordEnd = end - plainBytes;
    for (const record of records) {
      const entry = entryOf(record);
      digest.add(record, entry);
      if (entry) this.catalogSet.see(entry);
      recordEnd += record.length;
      if (!isDeclaration(record)) this.keep(kind === "group" ? recordEnd : end);
    }
    return plainBytes;
  }
}

/** The times of a span that holds only damage. */
function momentAt(timeMs: number): Partial<Contents> {
  return { startMs: timeMs, endMs: timeMs, sampleStartMs: timeMs, sampleEndMs: timeMs };
}
