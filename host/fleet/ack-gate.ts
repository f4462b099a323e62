import type { Socket } from "node:net";
import { Duplex } from "node:stream";

/**
 * Stands between an MQTT client and its socket, and holds what the client writes until it is let through.
 * The client acknowledges each message at once; this makes that wait for the disk, a group at a time.
 */
export class AckGate extends Duplex {
  /** False until the session has begun, so that connecting waits for nothing. */
  isHolding = false;
  private held: Buffer[] = [];

  constructor(private readonly socket: Socket) {
    super();
    socket.on("data", (bytes) => this.push(bytes) || socket.pause());
    socket.on("close", () => this.destroy());
  }

  /** Returns the function that lets through all that has been written so far. */
  mark(): () => void {
    const count = this.held.length;
    return () => {
      if (count > 0) this.socket.write(Buffer.concat(this.held.splice(0, count)));
    };
  }

  override _read(): void {
    this.socket.resume();
  }

  override _write(bytes: Buffer, _encoding: string, done: () => void): void {
    if (this.isHolding) this.held.push(bytes);
    else this.socket.write(bytes);
    done();
  }

  override _final(done: () => void): void {
    this.socket.end(done);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.socket.destroy();
    done(error);
  }
}
