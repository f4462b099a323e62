/** A virtual null-modem cable: two pseudo-terminals joined by `socat`. */

import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { handlesInterrupts } from "../../host/signals.js";
import { adopt, end, findOnPath, makeScratchFolder, removeFolder } from "./programs.js";

const START_TIMEOUT_MS = 20_000;

export interface PtyPair {
  readonly a: string;
  readonly b: string;
  /** Removes both ends, as pulling a USB adapter does. */
  close(): Promise<void>;
}

export function hasSocat(): boolean {
  return findOnPath("socat") !== undefined;
}

/** Give the `paths` of a closed pair to plug it in again. */
export async function openPtyPair(paths?: { a: string; b: string }): Promise<PtyPair> {
  if (!hasSocat()) throw new Error("socat is not on the PATH: install it (on Debian, apt install socat)");
  const folder = makeScratchFolder("pty");
  const { a, b } = paths ?? { a: join(folder, "a"), b: join(folder, "b") };
  const ends = [a, b].map((link) => `pty,raw,echo=0,link=${link}`);
  const socat = adopt(
    spawn("socat", ends, { stdio: ["ignore", "ignore", "pipe"], detached: handlesInterrupts() }),
  );
  let complaint = "it made no terminals in time";
  socat.stderr.on("data", (text) => {
    complaint = String(text).trim();
  });

  async function close(): Promise<void> {
    // On SIGTERM socat removes its links.
    await end(socat, "SIGTERM");
    removeFolder(folder);
  }

  const deadlineMs = performance.now() + START_TIMEOUT_MS;
  while (!existsSync(a) || !existsSync(b)) {
    if (socat.exitCode !== null || performance.now() > deadlineMs) {
      await close();
      throw new Error(`socat could not join ${a} and ${b}: ${complaint}`);
    }
    await sleep(10);
  }
  return { a, b, close };
}
