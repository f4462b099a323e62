/** Output that never holds up the link: a reader that is slow or gone loses lines, and is told how many. */

import { createWriteStream } from "node:fs";
import type { Writable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";

/** Lines are gathered for this long, since a write costs far more than a line. */
const GATHER_MS = 50;
const DRAIN_POLL_MS = 10;
/** At the end, a reader that takes nothing for this long is not waited for. */
const DRAIN_TIMEOUT_MS = 1000;

/**
 * Node writes to terminals and files on the main thread, so a stalled SSH session or a Ctrl-S would stop the
 * link. This writes to them from the thread pool instead. Pipes are asynchronous already,
 * except on Windows, where terminals are instead.
 */
export function nonBlocking(stream: NodeJS.WriteStream & { fd: number }): Writable {
  const isPipe = !stream.isTTY && "address" in stream;
  if (process.platform === "win32" ? stream.isTTY : isPipe) return stream;
  return createWriteStream("", { fd: stream.fd, autoClose: false });
}

export interface LineWriterOptions {
  /** The most that may wait for the reader. */
  limitBytes: number;
  /** Lines have begun to be skipped. */
  onStall?(): void;
  /** The reader has caught up. */
  onSkipped?(lineCount: number): void;
  onClosed?(error: Error): void;
}

export class LineWriter {
  private waiting = "";
  private skippedCount = 0;
  private closed = false;

  constructor(
    private readonly stream: Writable,
    private readonly options: LineWriterOptions,
  ) {
    stream.on("error", (error) => {
      if (this.closed) return;
      this.closed = true;
      options.onClosed?.(error);
    });
  }

  writeLine(line: string): void {
    if (this.closed) return;
    const { limitBytes, onStall } = this.options;
    const unsentBytes = this.stream.writableLength + this.waiting.length;
    // Once skipping, it goes on until half has drained, so that the gaps are few.
    if (unsentBytes > (this.skippedCount > 0 ? limitBytes / 2 : limitBytes)) {
      if (this.skippedCount++ === 0) onStall?.();
      return;
    }
    this.reportSkipped();
    if (this.waiting === "") setTimeout(() => this.flush(), GATHER_MS);
    this.waiting += `${line}\n`;
  }

  /** Waits for as long as the reader keeps reading. */
  async drain(): Promise<void> {
    this.flush();
    this.reportSkipped();
    await drained(this.stream);
  }

  private reportSkipped(): void {
    const count = this.skippedCount;
    this.skippedCount = 0;
    if (count > 0) this.options.onSkipped?.(count);
  }

  private flush(): void {
    if (this.waiting && !this.closed) this.stream.write(this.waiting);
    this.waiting = "";
  }
}

export async function drained(stream: Writable): Promise<void> {
  for (let idleMs = 0; stream.writableLength > 0 && stream.writable && idleMs < DRAIN_TIMEOUT_MS; ) {
    const before = stream.writableLength;
    await sleep(DRAIN_POLL_MS);
    idleMs = stream.writableLength < before ? 0 : idleMs + DRAIN_POLL_MS;
  }
}
