/** Keeps a second station out of a recording. The kernel holds the lock, so it dies with its process. */

import type { FileHandle } from "node:fs/promises";
import { createRequire } from "node:module";
import { createServer } from "node:net";
import { errorCode } from "../errors.js";

/** Locks on Windows keep readers out too, so the locked byte lies far beyond any data. */
const LOCKED_OFFSET = 2 ** 52;

/** Gives undefined if another station has the file. Otherwise, call the result when closing the file. */
export async function lockFile(file: FileHandle): Promise<(() => void) | undefined> {
  let native: { tryLock(descriptor: number, offset: number, length: number): boolean };
  try {
    native = createRequire(import.meta.url)("fs-native-extensions");
  } catch (error) {
    if (process.platform !== "linux") throw error;
    return lockByName(file);
  }
  return native.tryLock(file.fd, LOCKED_OFFSET, 1) ? () => {} : undefined;
}

/** For 32-bit and musl Linux, where the addon has no build: only one process can bind an abstract socket. */
export async function lockByName(file: FileHandle): Promise<(() => void) | undefined> {
  const { dev, ino } = await file.stat({ bigint: true });
  const server = createServer((socket) => socket.destroy()).unref();
  return new Promise((resolve, reject) => {
    server.once("error", (error) => (errorCode(error) === "EADDRINUSE" ? resolve(undefined) : reject(error)));
    server.listen(`\0kiteline-recording-${dev}-${ino}`, () => resolve(() => server.close()));
  });
}
