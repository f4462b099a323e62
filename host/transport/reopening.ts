/** A transport on a port that is opened again whenever it is lost, for as long as that takes. */

import { errorText } from "../errors.js";
import { BadAddressError, closePort, isTcpAddress, openPort, type Port } from "./port.js";
import type { Transport, TransportListener } from "./transport.js";

const RETRY_MS = 250;
/** The endpoint paces its writes, so more than this waits only in a port that is stuck. */
const MAX_UNSENT_BYTES = 16 * 1024;
/** A TCP server that lost power says nothing, and the system would take many minutes to give up on it. */
const TCP_SILENCE_MS = 15_000;

export interface ReopeningOptions {
  /** A serial device, or tcp://host:port. */
  port: string;
  baud: number;
  /** Keep trying, instead of failing, if the port cannot be opened at the start. */
  wait?: boolean;
}

export class ReopeningTransport implements Transport {
  readonly name: string;
  problem: string | undefined;
  private port: Port | undefined;
  private listener: TransportListener | undefined;
  private retryTimer: NodeJS.Timeout | undefined;
  private closed = false;

  private constructor(private readonly options: ReopeningOptions) {
    this.name = options.port;
  }

  static async open(options: ReopeningOptions): Promise<ReopeningTransport> {
    const transport = new ReopeningTransport(options);
    try {
      transport.port = await openPort(options.port, options.baud);
    } catch (error) {
      if (!options.wait || error instanceof BadAddressError) throw error;
      transport.problem = errorText(error);
    }
    return transport;
  }

  start(listener: TransportListener): void {
    this.listener = listener;
    if (this.port && !this.port.destroyed) this.attach(this.port);
    else this.retry(this.problem ?? this.lostText());
  }

  write(bytes: Uint8Array): void {
    if (this.port?.writable && this.port.writableLength < MAX_UNSENT_BYTES) this.port.write(bytes);
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.retryTimer);
    if (this.port) await closePort(this.port);
  }

  private attach(port: Port): void {
    this.port = port;
    const silenceTimer = isTcpAddress(this.name)
      ? setTimeout(() => port.destroy(), TCP_SILENCE_MS)
      : undefined;
    port.on("data", (bytes: Buffer) => {
      silenceTimer?.refresh();
      if (!this.closed) this.listener?.onData(bytes);
    });
    port.once("close", () => {
      clearTimeout(silenceTimer);
      this.port = undefined;
      this.retry(this.lostText());
    });
    this.setProblem(undefined);
  }

  private lostText(): string {
    return isTcpAddress(this.name)
      ? `the connection to ${this.name} closed or fell silent; connecting again`
      : `port ${this.name} was unplugged; plug it in again and the link goes on`;
  }

  private retry(problem: string): void {
    if (this.closed) return;
    this.retryTimer = setTimeout(() => {
      openPort(this.name, this.options.baud).then(
        (port) => (this.closed ? port.destroy() : this.attach(port)),
        (error) => this.retry(errorText(error)),
      );
    }, RETRY_MS);
    this.setProblem(problem);
  }

  private setProblem(problem: string | undefined): void {
    if (problem === this.problem) return;
    this.problem = problem;
    this.listener?.onChange();
  }
}
