/**
 * Espruino's `Storage`, with the rules that code on a board must respect: a file has a fixed size, starts
 * erased (0xFF) and takes each byte once; erasing only marks a file; room comes back by compaction, which
 * also runs unasked when a new file does not fit.
 */

import { flashString } from "./flash-strings.js";

const HEADER_BYTES = 32;
const ERASED = 0xff;

interface StorageOptions {
  /** Default: that of Espruino's Linux build. */
  totalBytes?: number;
  /**
   * What a board's code reads points into flash, as on a chip, and is no copy, as on the Linux build. A compaction
   * corrects such strings, but not on an ESP32.
   */
  pointers?: "corrected" | "uncorrected";
}

function footprintBytes(file: Buffer): number {
  return HEADER_BYTES + Math.ceil(file.length / 4) * 4;
}

function isErased(bytes: Buffer): boolean {
  return bytes.every((byte) => byte === ERASED);
}

export class FlashStorage {
  /** How often the flash was compacted. Each time stops a real board, for up to seconds. */
  compactions = 0;
  readonly pointers: StorageOptions["pointers"];
  private readonly totalBytes: number;
  private readonly files = new Map<string, Buffer>();
  /** The files that lie behind an erased one, and how often compactions have moved each. */
  private readonly displaced = new Set<Buffer>();
  private readonly moves = new WeakMap<Buffer, number>();
  private trashBytes = 0;
  private trashCount = 0;

  constructor(options: StorageOptions = {}) {
    this.pointers = options.pointers;
    this.totalBytes = options.totalBytes ?? 256 * 1024;
  }

  read(name: string, offset = 0, length = 0): string | undefined {
    const file = this.files.get(name);
    const from = Math.max(0, offset);
    return file?.toString("latin1", from, length > 0 ? from + length : file.length);
  }

  /** `read`, as a board's code gets it. */
  readInPlace(name: string, offset?: number, length?: number): unknown {
    const text = this.read(name, offset, length);
    if (!this.pointers || text === undefined) return text;
    const file = this.files.get(name) as Buffer;
    const moves = this.moves.get(file);
    const hasStayed = (): boolean => this.pointers === "corrected" || this.moves.get(file) === moves;
    return flashString(text, () => this.files.get(name) === file && hasStayed());
  }

  write(name: string, data: string, offset = 0, size = 0): boolean {
    const bytes = Buffer.from(data, "latin1");
    const fileBytes = size || bytes.length;
    if (!fileBytes) throw new Error("Can't create zero length file");
    let file = this.files.get(name);
    if (offset === 0 && !(file?.length === fileBytes && isErased(file))) {
      if (fileBytes === bytes.length && file?.equals(bytes)) return true;
      this.erase(name);
      file = this.create(name, fileBytes);
    }
    if (!file) throw new Error("Unable to find or create file");
    if (offset + bytes.length > file.length) throw new Error("Too much data for file size");
    const target = file.subarray(offset, offset + bytes.length);
    if (!isErased(target)) throw new Error("File already written with different data");
    this.program(target, bytes);
    return true;
  }

  erase(name: string): void {
    const file = this.files.get(name);
    if (!file) return;
    const inOrder = [...this.files.values()];
    for (const behind of inOrder.slice(inOrder.indexOf(file))) this.displaced.add(behind);
    this.files.delete(name);
    this.trashBytes += footprintBytes(file);
    this.trashCount++;
  }

  list(pattern?: RegExp | string): string[] {
    return [...this.files.keys()].filter((name) => pattern === undefined || name.match(pattern));
  }

  compact(): void {
    if (!this.trashCount) return;
    this.compactions++;
    for (const file of this.displaced) this.moves.set(file, this.compactions);
    this.displaced.clear();
    this.trashBytes = 0;
    this.trashCount = 0;
  }

  getFree(): number {
    return this.getStats().freeBytes;
  }

  getStats() {
    const { totalBytes, trashBytes, trashCount } = this;
    let fileBytes = 0;
    for (const file of this.files.values()) fileBytes += footprintBytes(file);
    const freeBytes = totalBytes - fileBytes - trashBytes;
    return { totalBytes, freeBytes, fileBytes, fileCount: this.files.size, trashBytes, trashCount };
  }

  /** Every change to a file's bytes passes here, so that a subclass can tear it. */
  protected program(target: Buffer, bytes: Buffer): void {
    bytes.copy(target);
  }

  private create(name: string, sizeBytes: number): Buffer | undefined {
    const file = Buffer.alloc(sizeBytes, ERASED);
    if (footprintBytes(file) > this.getFree()) this.compact();
    if (footprintBytes(file) > this.getFree()) return undefined;
    this.files.set(name, file);
    if (this.trashCount > 0) this.displaced.add(file);
    return file;
  }
}
