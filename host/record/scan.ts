/**
 * Finds what a recording holds and how it ends. It hops from checkpoint to checkpoint, and reads the entries
 * only where there is none: in the tail, around damage, and in a file that another tool rewrote.
 */

import { CatalogSet } from "./catalog-set.js";
import { type Checkpoint, checkpointAt } from "./checkpoint.js";
import { countEntry, noContents, totalOf } from "./contents.js";
import { FORMAT_VERSION, isDeclaration, MAGIC, PREAMBLE, SEGMENT_BYTES } from "./format.js";
import { oldCheckpointAt, oldSegmentAt } from "./format-1.js";
import { identify, notARecording, type Origin } from "./identify.js";
import { emptyMemory, remember } from "./memory.js";
import { entryOf } from "./messages.js";
import type { Region } from "./region.js";
import { Source } from "./source.js";
import { Walker } from "./walk.js";

/** `open` is a file that is being written, or was cut. `damaged` has bytes that fail their checksum. */
export type Ending = "closed" | "open" | "damaged";

/** A scan that meets a station in the middle of staging a segment sees damage where there is none. */
const MAX_ATTEMPTS = 4;

export class Scan {
  source!: Source;
  origin!: Origin;
  regions: Region[] = [];
  contents = noContents();
  readonly catalogs = new CatalogSet();
  /** As of the last entry. */
  memory = emptyMemory();
  /** The end of the last intact entry or segment. */
  endOffset = PREAMBLE.length;
  /** The segments that follow each other unbroken from the preamble on, which no later scan reads again. */
  readonly settled = { count: 0, end: PREAMBLE.length, memory: this.memory, declarations: [] as string[] };
  private damaged = false;
  private closed = false;
  /** It has chunks or other records that no checkpoint accounts for. */
  private unaccounted = false;
  /** Something that must be kept lies behind damage, or is damaged itself. */
  private interrupted = false;

  /** Throws if the file is no recording. */
  constructor(
    private readonly descriptor: number,
    private readonly path: string,
  ) {
    this.advance();
  }

  get ending(): Ending {
    return this.damaged ? "damaged" : this.closed ? "closed" : "open";
  }

  /** Another tool wrote it. One that only has zeros for its start may have been Kiteline's. */
  get isRewritten(): boolean {
    if (this.origin.isForeign) return this.source.read(0, PREAMBLE.length).some((byte) => byte !== 0);
    return this.unaccounted && this.ending === "closed";
  }

  /** It is segments and a tail of today's format, intact up to `endOffset`, and has no entry beyond. */
  get isInOrder(): boolean {
    return this.origin.format === FORMAT_VERSION && !this.unaccounted && !this.interrupted;
  }

  /** Takes in whatever has been written since the last time. */
  advance(): void {
    for (let attempts = 1; attempts <= MAX_ATTEMPTS; attempts++) {
      this.source = new Source(this.descriptor);
      this.scan();
      if (!(this.damaged || this.unaccounted) || !this.source.hasChanged) break;
    }
    this.contents = totalOf(this.regions);
    if (this.origin.isForeign && this.contents.entryCount === 0) throw notARecording(this.source, this.path);
  }

  private scan(): void {
    const { source, settled } = this;
    if (settled.count === 0) this.origin = identify(source, this.path);
    const { format, isForeign, hasDamagedStart } = this.origin;
    this.damaged = this.interrupted = hasDamagedStart;
    this.closed = this.unaccounted = false;
    this.regions.length = settled.count;
    this.memory = settled.memory;
    this.endOffset = settled.end;

    let offset = isForeign ? MAGIC.length : settled.end;
    let tailFloor = offset;
    while (offset < source.sizeBytes) {
      const segment = this.segmentAt(offset);
      if (segment) offset = tailFloor = this.takeSegment(segment);
      else offset = this.walkRegion(offset, new Walker(source, format, tailFloor));
    }
  }

  private segmentAt(offset: number): Checkpoint | undefined {
    const { format } = this.origin;
    const segment = format && (format === 1 ? oldSegmentAt : checkpointAt)(this.source, offset);
    return segment && segment.end <= this.source.sizeBytes ? segment : undefined;
  }

  /** Returns where it ends. */
  private takeSegment(segment: Checkpoint): number {
    const { offset, end, contents, memory } = segment;
    const { regions, settled } = this;
    const before = regions.at(-1);
    if (before?.contents.entryCount === 0) before.contents = noContents(contents.startMs);
    const walker = this.origin.format === 1 ? new Walker(this.source, 1) : undefined;
    regions.push({ offset, end, contents, walker });
    this.learn(segment);
    this.keep(end);
    if (offset === settled.end) {
      Object.assign(settled, { count: regions.length, end, memory });
      settled.declarations.push(...segment.declarations);
    }
    return end;
  }

  /** Reads on until a segment starts or a region is full. Returns where that is. */
  private walkRegion(offset: number, walker: Walker): number {
    const { source } = this;
    source.hold(offset);
    this.memory = structuredClone(this.memory);
    const region = { offset, end: offset, contents: noContents(), walker };
    let [plainBytes, hasDamage] = [0, false];
    for (const block of walker.blocks(offset, source.sizeBytes)) {
      const { kind, end, records = [], flawed = false } = block;
      this.damaged ||= flawed;
      this.closed ||= kind === "summary";
      this.unaccounted ||= kind === "standard";
      hasDamage ||= kind === "damage";
      region.end = end;
      let leftBytes = records.reduce((sum, record) => sum + record.length, 0);
      plainBytes += leftBytes;
      for (const record of records) {
        // A group's records lie side by side, up to its end.
        leftBytes -= record.length;
        if (!isDeclaration(record)) this.keep(kind === "group" ? end - leftBytes : end);
        const entry = entryOf(record);
        if (!entry) continue;
        countEntry(region.contents, entry);
        remember(this.memory, entry);
        this.catalogs.see(entry);
      }
      const checkpoint = kind === "checkpoint" && oldCheckpointAt(source, block.offset);
      if (checkpoint) this.learn(checkpoint);
      if (checkpoint || plainBytes >= SEGMENT_BYTES || this.segmentAt(end)) break;
    }
    if (region.contents.entryCount > 0) this.regions.push(region);
    else if (hasDamage)
      this.regions.push({ ...region, contents: noContents(Math.max(0, totalOf(this.regions).endMs)) });
    return region.end;
  }

  private learn({ catalogs, memory }: Checkpoint): void {
    for (const catalog of catalogs) this.catalogs.add(catalog);
    if (this.damaged) this.catalogs.addTexts(memory.definitions);
    this.memory = memory;
  }

  /** Notes that what ends at `end` must outlive a repair. */
  private keep(end: number): void {
    this.endOffset = end;
    this.interrupted ||= this.damaged;
  }
}
