import type { Random } from "../random.js";
import { ByteQueue } from "./byte-queue.js";
import type { DirectionCounters } from "./counters.js";
import { DEFAULT_DIRECTION } from "./settings.js";
import type { ByteSink } from "./shuffler.js";

/** Copies and junk can outrun the far UART. It queues this much, or `bufferBytes` if that is more. */
const MIN_OUTPUT_BUFFER_BYTES = 2048;

/**
 * The flight through the air, and the far radio's UART.
 *
 * A byte's time was already spent on the near UART, so this one only keeps bytes a byte-time apart.
 */
export class Receiver implements ByteSink {
  settings = DEFAULT_DIRECTION;
  readonly arrivals = new ByteQueue();
  /** Added to the set delay. */
  extraDelayMs = 0;
  private lastArrivalMs = -Infinity;
  private jitterMs = 0;
  private jitterDrawnMs = -Infinity;

  constructor(
    private readonly byteMs: number,
    private readonly random: Random,
    private readonly counters: DirectionCounters,
  ) {}

  accept(byte: number, atMs: number): void {
    const { delayMs, jitterMs } = this.settings;
    if (jitterMs === 0) {
      this.jitterMs = 0;
    } else if (atMs >= this.jitterDrawnMs + jitterMs) {
      // Drawn for every byte, it would always be near its greatest, since no byte may overtake another.
      this.jitterMs = this.random() * jitterMs;
      this.jitterDrawnMs = atMs;
    }
    this.arrive(byte, atMs + delayMs + this.extraDelayMs + this.jitterMs);
  }

  /** Puts a byte on the far UART, at `earliestMs` or behind those before it. */
  arrive(byte: number, earliestMs: number): void {
    const atMs = Math.max(earliestMs, this.lastArrivalMs + this.byteMs);
    const limitBytes = Math.max(MIN_OUTPUT_BUFFER_BYTES, this.settings.bufferBytes);
    const overflows =
      atMs - earliestMs > limitBytes * this.byteMs &&
      this.arrivals.length - this.arrivals.countDue(earliestMs) > limitBytes;
    if (overflows || !this.arrivals.push(byte, atMs)) this.counters.bytesOverflowed++;
    else this.lastArrivalMs = atMs;
  }

  read(nowMs: number): Uint8Array | undefined {
    if (this.arrivals.timeMs(0) > nowMs) return undefined;
    const bytes = new Uint8Array(this.arrivals.countDue(nowMs));
    for (let at = 0; at < bytes.length; at++) bytes[at] = this.arrivals.shift();
    this.counters.bytesDelivered += bytes.length;
    return bytes;
  }
}
