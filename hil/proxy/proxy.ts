/** The ether between two byte streams, in real time. It knows no protocol. */
import type { Duplex } from "node:stream";
import {
  type Direction,
  type EtherOptions,
  opposite,
  type PathCounters,
  type Radio,
  RealTimeEther,
  uartBytesPerSecond,
} from "../ether/index.js";
import type { WireEvent } from "../report/capture.js";

/** A sender is not read while this much waits for its UART, as a serial driver would block it. */
const UART_QUEUE_MS = 50;
/** What may wait for a receiver that does not read. More is dropped, and counted. */
const MAX_UNREAD_BYTES = 1 << 20;

export interface ProxyCounters extends PathCounters {
  /** Came out of the ether while nothing was connected, or reading, on the far side. */
  bytesUnread: number;
}

export class EtherProxy {
  readonly live: RealTimeEther;
  /** By the direction in which each sends. */
  private readonly streams: Partial<Record<Direction, Duplex>> = {};
  private readonly unread = { up: 0, down: 0 };
  private readonly resumeTimers: Partial<Record<Direction, NodeJS.Timeout>> = {};

  constructor(
    private readonly radio: Radio,
    options: EtherOptions,
    private readonly tap?: (event: WireEvent) => void,
  ) {
    this.live = new RealTimeEther(radio, {
      ...options,
      deliver: (direction, bytes) => this.deliver(direction, bytes),
    });
  }

  /** What `stream` writes travels in `direction`, and it is given what travels the other way. */
  attach(direction: Direction, stream: Duplex): void {
    this.streams[direction] = stream.on("data", (bytes: Buffer) => {
      this.tap?.({ atMs: this.live.nowMs(), direction, stage: "sent", bytes });
      this.live.write(direction, bytes);
      const queuedMs = (1000 * this.live.ether.unsentBytes(direction)) / uartBytesPerSecond(this.radio.baud);
      if (queuedMs <= UART_QUEUE_MS) return;
      stream.pause();
      this.resumeTimers[direction] = setTimeout(() => stream.resume(), queuedMs - UART_QUEUE_MS);
    });
  }

  counters(): Record<Direction, ProxyCounters> {
    const of = (direction: Direction): ProxyCounters => ({
      ...this.live.ether.counters(direction),
      bytesUnread: this.unread[direction],
    });
    return { up: of("up"), down: of("down") };
  }

  stop(): void {
    this.live.stop();
    for (const timer of Object.values(this.resumeTimers)) clearTimeout(timer);
  }

  private deliver(direction: Direction, bytes: Uint8Array): void {
    this.tap?.({ atMs: this.live.nowMs(), direction, stage: "received", bytes });
    const receiver = this.streams[opposite(direction)];
    if (receiver?.writable && receiver.writableLength < MAX_UNREAD_BYTES) receiver.write(bytes);
    else this.unread[direction] += bytes.length;
  }
}
