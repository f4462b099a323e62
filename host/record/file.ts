/** A recording's file, open for writing and locked. */

import { constants } from "node:fs";
import { type FileHandle, open, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { errorCode, errorText } from "../errors.js";
import { lockFile } from "./lock.js";
import type { FileBytes, Source } from "./source.js";

const COPY_BYTES = 1024 * 1024;
const FULL_CAUSES: Record<string, string> = {
  ENOSPC: "the disk is full; free some space",
  EDQUOT: "the disk quota is used up; free some space",
  EFBIG: "the file has reached the largest size allowed here; go on in a new file",
};

export class RecordingFile {
  private constructor(
    readonly path: string,
    readonly handle: FileHandle,
    private readonly unlock: () => void,
  ) {}

  /** Opens or creates the file. With `onlyNew`, fails with EEXIST if it exists. */
  static async claim(path: string, onlyNew = false): Promise<RecordingFile> {
    const { O_RDWR, O_CREAT, O_EXCL, O_NONBLOCK } = constants;
    const handle = await open(path, O_RDWR | O_CREAT | O_NONBLOCK | (onlyNew ? O_EXCL : 0), 0o666);
    try {
      if (!(await handle.stat()).isFile())
        throw new Error(`${path} is not an ordinary file; name one to record to`);
      const unlock = await lockFile(handle);
      if (!unlock) throw new Error(`another station is recording to ${path}; stop it, or name another file`);
      await syncFolder(dirname(path));
      return new RecordingFile(path, handle, unlock);
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  async write({ offset, bytes }: FileBytes): Promise<void> {
    for (let done = 0; done < bytes.length; ) {
      done += (await this.handle.write(bytes, done, bytes.length - done, offset + done)).bytesWritten;
    }
  }

  /** Doing this again is harmless, so a failure can simply be retried. */
  async writeDurably(placed: FileBytes): Promise<void> {
    await this.write(placed);
    await this.handle.datasync();
  }

  async truncateDurably(sizeBytes: number): Promise<void> {
    await this.handle.truncate(sizeBytes);
    await this.handle.datasync();
  }

  /** Makes this file a copy of what `source` holds between two offsets. */
  async copy(source: Source, from: number, to: number): Promise<void> {
    for (let offset = from; offset < to; offset += COPY_BYTES) {
      await this.write({
        offset: offset - from,
        bytes: source.read(offset, Math.min(COPY_BYTES, to - offset)),
      });
    }
    await this.handle.datasync();
  }

  /** Whether its path still names this file, and that holds at least `sizeBytes`. */
  async isInPlace(sizeBytes: number): Promise<boolean> {
    // Windows has file numbers beyond 2^53, and on FAT they may change, so both are read afresh.
    const [named, own] = await Promise.all(
      [stat(this.path, { bigint: true }), this.handle.stat({ bigint: true })].map((stats) =>
        stats.catch(() => undefined),
      ),
    );
    return !!named && named.dev === own?.dev && named.ino === own.ino && own.size >= sizeBytes;
  }

  async release(): Promise<void> {
    await this.handle.close().finally(this.unlock);
  }
}

/** A new file outlives a power cut only once its folder is synced. Windows cannot do that, and need not. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, "r").catch(() => undefined);
  await folder?.sync().catch(() => {});
  await folder?.close();
}

export function isDiskFull(error: unknown): boolean {
  return Object.hasOwn(FULL_CAUSES, errorCode(error) ?? "");
}

export function writeFailure(path: string, error: unknown): Error {
  const causes: Record<string, string> = {
    ...FULL_CAUSES,
    ENOENT: "its folder does not exist; create it, or name another file",
    EISDIR: "it is a folder; name a file",
  };
  const cause = causes[errorCode(error) ?? ""] ?? `${errorText(error)}; record somewhere else`;
  return new Error(`cannot record to ${path}: ${cause}`, { cause: error });
}
