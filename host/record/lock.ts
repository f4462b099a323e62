/** Keeps a second station out of a recording. The kernel holds the lock, so it dies with its process. */

import type { FileHandle } from "node:fs/promises";
import { createRequire } from "node:module";
import { createServer } from "node:net";
import { errorCode } from "../errors.js";

/** The part of `fs-native-extensions` that is used. */
export interface NativeLocks {
  tryLock(descriptor: number, offset: number, length: number): boolean;
}

/** Locks on Windows keep readers out too, so the locked byte lies far beyond any data. */
const LOCKED_OFFSET = 2 ** 52;
/** As some network and phone file systems answer. EISDIR is libuv's word for Windows' "invalid function". */
const NO_LOCKS = ["ENOTSUP", "ENOLCK", "ENOSYS", "EINVAL", "EISDIR"];

function loadNativeLocks(): NativeLocks | undefined {
  try {
    return createRequire(import.meta.url)("fs-native-extensions");
  } catch {
    return undefined;
  }
}

/** Gives undefined if another station has the file. Otherwise, call the result when closing the file. */
export async function lockFile(
  file: FileHandle,
  platform = process.platform,
  native = loadNativeLocks(),
): Promise<(() => void) | undefined> {
  // macOS locks with `flock`, which takes only a whole file.
  const [offset, length] = platform === "darwin" ? [0, 0] : [LOCKED_OFFSET, 1];
  try {
    if (native) return native.tryLock(file.fd, offset, length) ? () => {} : undefined;
  } catch (error) {
    // Windows says ERROR_LOCK_VIOLATION, which libuv calls EBUSY, and the addon takes only EAGAIN for "held".
    if (errorCode(error) === "EBUSY") return undefined;
    if (!NO_LOCKS.includes(errorCode(error) ?? "")) throw error;
  }
  return platform === "linux" || platform === "win32" ? lockByName(file, platform) : () => {};
}

/**
 * For 32-bit systems and musl, where the addon has no build, and for file systems without locks: only one
 * process can bind an abstract socket or a named pipe.
 */
export async function lockByName(
  file: FileHandle,
  platform = process.platform,
): Promise<(() => void) | undefined> {
  const { dev, ino } = await file.stat({ bigint: true });
  const server = createServer((socket) => socket.destroy()).unref();
  return new Promise((resolve, reject) => {
    server.once("error", (error) => (errorCode(error) === "EADDRINUSE" ? resolve(undefined) : reject(error)));
    const prefix = platform === "win32" ? "\\\\.\\pipe\\" : "\0";
    server.listen(`${prefix}kiteline-recording-${dev}-${ino}`, () => resolve(() => server.close()));
  });
}
