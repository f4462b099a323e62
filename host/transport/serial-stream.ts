/**
 * A stream on a port that `serialport` has opened. Its own stream is not closed by `destroy`, and misses a
 * radio that is pulled while idle: the read then gets zero bytes for ever, which it takes for "try again".
 */

import { readSync, type Stats, statSync, writeSync } from "node:fs";
import { Duplex } from "node:stream";
import type { SerialPort } from "serialport";
import { errorCode } from "../errors.js";

const PRESENCE_CHECK_MS = 500;
const WRITE_RETRY_MS = 2;
const READ_BYTES = 16 * 1024;
/**
 * Waking costs more than reading, so while bytes flow on a fast line they are left to gather: for as long as an
 * FTDI adapter does that by default, or until they would fill half of Linux's buffer for a port.
 */
const FAST_BAUD = 460_800;
const REST_MS = 16;
const REST_BYTES = 2048;

export type Binding = Awaited<ReturnType<typeof SerialPort.binding.open>>;

/**
 * Except on Windows the port never blocks, so it is read and written directly. The binding would go through
 * the thread pool, which at 921,600 baud costs more than the protocol does, and where a sync can be waiting.
 */
export class SerialStream extends Duplex {
  private readonly readBuffer = Buffer.allocUnsafe(READ_BYTES);
  private readonly presenceTimer: NodeJS.Timeout;
  private readonly restMs: number;
  private isFlowing = false;
  private hasModemStatus = false;

  /** `device` is what `path` named when it was opened, on systems where ports are files. */
  constructor(
    private readonly binding: Binding,
    private readonly path: string,
    private readonly device: Stats | undefined,
    baudRate: number,
  ) {
    super({ allowHalfOpen: false });
    this.restMs = baudRate < FAST_BAUD ? 0 : Math.min(REST_MS, Math.floor((REST_BYTES * 10_000) / baudRate));
    this.presenceTimer = setInterval(() => this.checkPresence(), PRESENCE_CHECK_MS).unref();
    if (!device) this.checkPresence();
  }

  setSignals(signals: { dtr?: boolean; rts?: boolean }): Promise<void> {
    return this.binding.set({ brk: false, cts: false, dtr: true, rts: true, ...signals });
  }

  override _read(): void {
    const { binding, readBuffer } = this;
    if (!("poller" in binding)) {
      binding.read(readBuffer, 0, READ_BYTES).then(
        ({ bytesRead }) => this.pushRead(bytesRead),
        (error) => this.destroy(error),
      );
      return;
    }
    if (this.restMs === 0 || !this.isFlowing) binding.poller.once("readable", (error) => this.readNow(error));
    else setTimeout(() => this.readNow(), this.restMs);
  }

  override _write(bytes: Buffer, encoding: string, done: (error?: Error) => void): void {
    if (!("poller" in this.binding)) {
      this.binding.write(bytes).then(() => done(), done);
      return;
    }
    const count = this.attempt((fd) => writeSync(fd, bytes)) ?? 0;
    if (count === bytes.length || this.destroyed) done(this.errored ?? undefined);
    else setTimeout(() => this._write(bytes.subarray(count), encoding, done), WRITE_RETRY_MS);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearInterval(this.presenceTimer);
    const finish = (): void => done(error);
    this.binding.close().then(finish, finish);
  }

  private readNow(error?: Error | null): void {
    const count = error ? this.fail(error) : this.attempt((fd) => readSync(fd, this.readBuffer));
    this.isFlowing = count !== undefined;
    if (count === 0) this.fail(new Error("the device hung up"));
    else if (count !== undefined) this.pushRead(count);
    else if (!this.destroyed) this._read();
  }

  private pushRead(count: number): void {
    this.push(Buffer.from(this.readBuffer.subarray(0, count)));
  }

  /** Gives undefined if the port is not ready, or has failed and is now destroyed. */
  private attempt(transfer: (fd: number) => number): number | undefined {
    if (this.destroyed) return undefined;
    try {
      return transfer(this.binding.fd as number);
    } catch (error) {
      return errorCode(error) === "EAGAIN" || errorCode(error) === "EINTR" ? undefined : this.fail(error);
    }
  }

  private fail(error: unknown): undefined {
    this.destroy(error as Error);
  }

  private checkPresence(): void {
    if (!this.device) {
      // Windows fails this call once the port is gone, but for a driver without modem lines it always does.
      this.binding.get().then(
        () => {
          this.hasModemStatus = true;
        },
        (error) => this.hasModemStatus && this.fail(error),
      );
      return;
    }
    try {
      const { ino, rdev } = statSync(this.path);
      if (ino !== this.device.ino || rdev !== this.device.rdev) throw new Error("the device was replaced");
    } catch (error) {
      this.fail(error);
    }
  }
}
