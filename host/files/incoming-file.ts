/** A file on its way to disk: which of its bytes are missing, and how long they will take. */

import * as fs from "node:fs";
import { type Range, without } from "../../shared/gdp/ranges.js";
import { hashOf, withFile } from "./folder.js";

const MAX_NAMED_RANGES = 8;

export interface FileHead {
  token: number;
  name: string;
  sizeBytes: number;
  hash: number;
  /** The offset of the next piece. */
  at: number;
}

export class IncomingFile {
  private missing: Range[];
  private readonly startBytes: number;

  /**
   * A part that was asked for is whole up to the head's offset. One that is `overheard` has holes, which a file
   * beside it lists.
   */
  constructor(
    readonly head: FileHead,
    readonly part: string,
    private readonly overheard: boolean,
    private readonly startMs: number,
  ) {
    this.missing = overheard ? this.readHoles() : [{ start: head.at, end: head.sizeBytes }];
    withFile(part, (descriptor) => fs.ftruncateSync(descriptor, overheard ? head.sizeBytes : head.at));
    this.startBytes = this.receivedBytes;
  }

  get receivedBytes(): number {
    return this.missing.reduce((bytes, { start, end }) => bytes - (end - start), this.head.sizeBytes);
  }

  get holesText(): string {
    const named = this.missing.slice(0, MAX_NAMED_RANGES).map(({ start, end }) => `${start} to ${end - 1}`);
    const more = this.missing.length - named.length;
    const { sizeBytes } = this.head;
    return `${sizeBytes - this.receivedBytes} of its ${sizeBytes} bytes were not heard: ${named.join(", ")}${more ? ` and ${more} more stretches` : ""}`;
  }

  leftMs(nowMs: number): number | undefined {
    const bytes = this.receivedBytes;
    if (bytes === this.startBytes) return undefined;
    return Math.round(((this.head.sizeBytes - bytes) * (nowMs - this.startMs)) / (bytes - this.startBytes));
  }

  write(at: number, bytes: Uint8Array): void {
    const end = at + bytes.length;
    if (end > this.head.sizeBytes) return;
    withFile(this.part, (descriptor) => fs.writeSync(descriptor, bytes, 0, bytes.length, at));
    this.missing = without(this.missing, at, end);
  }

  /** What is on disk, if that has the hash. */
  checked(): Buffer | undefined {
    const bytes = fs.readFileSync(this.part);
    return bytes.length === this.head.sizeBytes && hashOf(bytes) === this.head.hash ? bytes : undefined;
  }

  /** Brings the list of holes on disk up to date. */
  noteHoles(): void {
    if (!this.overheard) return;
    const lines = this.missing.map(({ start, end }) => `${start}-${end - 1}\n`);
    if (this.receivedBytes === this.head.sizeBytes) fs.rmSync(this.holesPath, { force: true });
    else fs.writeFileSync(this.holesPath, lines.join(""));
  }

  private get holesPath(): string {
    return `${this.part}.missing`;
  }

  /** A list that is wrong only makes the hash fail. */
  private readHoles(): Range[] {
    if (![this.part, this.holesPath].every(fs.existsSync)) return [{ start: 0, end: this.head.sizeBytes }];
    const lines = fs.readFileSync(this.holesPath, "latin1").matchAll(/^(\d+)-(\d+)$/gm);
    const holes = [...lines].map(([, from, last]) => ({
      start: Number(from),
      end: Math.min(Number(last) + 1, this.head.sizeBytes),
    }));
    // A power cut may leave the last number short.
    return holes.filter(({ start, end }) => start < end);
  }
}
