/** The rig between two byte streams, in real time. It knows no protocol. */
import type { Duplex } from "node:stream";
import {
  type Direction,
  type DirectionCounters,
  opposite,
  type Radio,
  uartBytesPerSecond,
} from "../ether/index.js";
import { MAX_UNWRITTEN_BYTES, RealTimeRig } from "../rig/real-time.js";
import type { RigOptions } from "../rig/rig.js";

/** A sender is not read while this much waits for its UART, as a serial driver would block it. */
const UART_QUEUE_MS = 50;

export interface ProxyCounters extends DirectionCounters {
  /** Came out of the ether while nothing was connected, or reading, on the far side. */
  bytesUnread: number;
}

export class EtherProxy extends RealTimeRig {
  readonly radio: Radio;
  private readonly taken = { up: 0, down: 0 };

  constructor(options: RigOptions) {
    super(options);
    this.radio = options.radio;
    this.start();
  }

  /** What `stream` writes travels in `direction`, and it is given what travels the other way. */
  attach(direction: Direction, stream: Duplex): void {
    this.parties[direction] = {
      receive: (bytes) => {
        if (!stream.writable || stream.writableLength >= MAX_UNWRITTEN_BYTES) return;
        this.taken[opposite(direction)] += bytes.length;
        stream.write(bytes);
      },
    };
    stream.on("data", (bytes: Buffer) => {
      this.transmit(direction, bytes);
      const queuedMs = (1000 * this.ether.unsentBytes(direction)) / uartBytesPerSecond(this.radio.baud);
      if (queuedMs <= UART_QUEUE_MS) return;
      stream.pause();
      this.at(this.nowMs + queuedMs - UART_QUEUE_MS, () => stream.resume());
    });
  }

  counters(): Record<Direction, ProxyCounters> {
    const of = (direction: Direction): ProxyCounters => {
      const counters = this.ether.counters(direction);
      return { ...counters, bytesUnread: counters.bytesDelivered - this.taken[direction] };
    };
    return { up: of("up"), down: of("down") };
  }
}
