/** The two queues between Espruino and a UART, with a Pico's sizes. */

export const EVENT_MAX_BYTES = 64;
/** What Espruino keeps for `Serial.read()` while nothing listens for `data`. */
export const READ_BUFFER_BYTES = 512;
const INPUT_QUEUE_BYTES = 1020;
const EVENT_HEADER_BYTES = 2;
/** A ring of 128, one slot of which stays empty, and one byte in the UART itself. */
const OUTPUT_QUEUE_BYTES = 128;

/** All that a Raspberry Pi Pico has in each direction: its port has no interrupts, and so no queues. */
export const FIFO_BYTES = 32;

export function byteTimeMs(baud: number): number {
  return 10_000 / baud;
}

/** Received bytes that wait for the interpreter, grouped into the `data` events they will become. */
export class InputQueue {
  private readonly events: string[] = [];
  private usedBytes = 0;

  get length(): number {
    return this.events.length;
  }

  get bytes(): number {
    return this.usedBytes - this.events.length * EVENT_HEADER_BYTES;
  }

  /** Adds bytes as the receive interrupt does, and returns false if the queue was full and dropped any. */
  push(bytes: string): boolean {
    for (const byte of bytes) {
      const last = this.events.length - 1;
      // The interrupt never extends the event at the head, which the interpreter may be reading.
      if (last > 0 && this.events[last].length < EVENT_MAX_BYTES - 1 && this.usedBytes < INPUT_QUEUE_BYTES) {
        this.events[last] += byte;
        this.usedBytes++;
      } else if (!this.pushEvent(byte)) {
        return false;
      }
    }
    return true;
  }

  /** Adds bytes as one event of their own. */
  pushEvent(bytes: string): boolean {
    if (this.usedBytes + bytes.length + EVENT_HEADER_BYTES > INPUT_QUEUE_BYTES) return false;
    this.events.push(bytes);
    this.usedBytes += bytes.length + EVENT_HEADER_BYTES;
    return true;
  }

  shift(): string | undefined {
    const event = this.events.shift();
    if (event !== undefined) this.usedBytes -= event.length + EVENT_HEADER_BYTES;
    return event;
  }
}

/** Written bytes that wait for the line. `Serial.write` spins while they do not fit. */
export class OutputQueue {
  private emptyAtMs = Number.NEGATIVE_INFINITY;

  constructor(private readonly sizeBytes = OUTPUT_QUEUE_BYTES) {}

  /** Queues `count` bytes, and returns how long the write blocks the interpreter. */
  write(count: number, baud: number, nowMs: number): number {
    this.emptyAtMs = Math.max(this.emptyAtMs, nowMs) + count * byteTimeMs(baud);
    return Math.max(0, this.emptyAtMs - this.sizeBytes * byteTimeMs(baud) - nowMs);
  }
}
