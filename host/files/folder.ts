/**
 * One aircraft's files on disk. It works synchronously, as pieces are small and a simulation's time must not pass.
 *
 * - A name from the aircraft becomes one plain name in the folder, and never replaces a file.
 * - What is not yet whole lies in a folder of its own, which no such name can be.
 */

import * as fs from "node:fs";
import { join, parse } from "node:path";
import { Files, hashBlock } from "../../shared/gdp/file-format.js";
import { v8Platform } from "../../shared/v8-platform.js";
import { errorCode } from "../errors.js";
import { plainFileName } from "../file-name.js";

const PARTS = ".incomplete";

export function hashOf(bytes: Buffer): number {
  let hash = 0;
  for (let at = 0; at < bytes.length; at += Files.BlockBytes)
    hash = hashBlock(v8Platform, hash, bytes.toString("latin1", at, at + Files.BlockBytes));
  return hash;
}

export function withFile(path: string, use: (descriptor: number) => void): void {
  const descriptor = fs.openSync(path, fs.constants.O_WRONLY | fs.constants.O_CREAT);
  try {
    use(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

export class FileFolder {
  readonly path: string;

  constructor(parent: string, aircraft = "aircraft") {
    this.path = join(parent, plainFileName(aircraft));
  }

  partOf(name: string): string {
    return join(this.path, PARTS, plainFileName(name));
  }

  /** Makes the part unless it is there. It starts as the last copy, so that only what is new crosses the air. */
  beginPart(name: string): string {
    const part = this.partOf(name);
    if (fs.existsSync(part)) return part;
    fs.mkdirSync(join(this.path, PARTS), { recursive: true });
    const last = this.copiesOf(name).at(-1);
    fs.writeFileSync(part, last ? fs.readFileSync(last) : "");
    return part;
  }

  /** Gives a whole part its name, with a number if that is taken. A copy with the same bytes stands for it. */
  save(name: string, part: string, bytes: Buffer): string {
    const same = this.copiesOf(name).find((copy) => fs.readFileSync(copy).equals(bytes));
    if (same) {
      fs.rmSync(part);
      return same;
    }
    withFile(part, fs.fsyncSync);
    for (let number = 1; ; number++) {
      const path = this.pathOf(name, number);
      try {
        // Only the file system knows which names it takes for one.
        fs.closeSync(fs.openSync(path, "wx"));
        fs.renameSync(part, path);
        return path;
      } catch (error) {
        if (errorCode(error) !== "EEXIST" && errorCode(error) !== "EISDIR") throw error;
      }
    }
  }

  private pathOf(name: string, number: number): string {
    const { name: stem, ext } = parse(plainFileName(name));
    return join(this.path, number > 1 ? `${stem}-${number}${ext}` : stem + ext);
  }

  /** Oldest first. */
  private copiesOf(name: string): string[] {
    const copies = [];
    for (let number = 1; ; number++) {
      const stats = fs.lstatSync(this.pathOf(name, number), { throwIfNoEntry: false });
      if (!stats) return copies;
      if (stats.isFile() && stats.size <= Files.MostBytes) copies.push(this.pathOf(name, number));
    }
  }
}
