/** A transport on a port that is opened again whenever it is lost, for as long as that takes. */

import type { Duplex } from "node:stream";
import type { EndpointOptions } from "../../shared/types.js";
import { errorText } from "../errors.js";
import { DialInPort, isListenAddress } from "./dial-in.js";
import { BadAddressError, closePort, isTcpAddress, openPort, writeOrDrop } from "./port.js";
import type { Transport, TransportListener } from "./transport.js";

const RETRY_MS = 250;
/** A TCP server that lost power says nothing, and the system would take many minutes to give up on it. */
const TCP_SILENCE_MS = 15_000;

/** The endpoint's options are for a port that listens, which must tell the aircraft from a stranger. */
export interface ReopeningOptions
  extends Partial<Pick<EndpointOptions, "role" | "name" | "key" | "encrypt" | "avoidBytes">> {
  /** A serial device, tcp://host:port, or listen:[host:]port. */
  port: string;
  baud: number;
  /** Keep trying, instead of failing, if the port cannot be opened at the start. */
  wait?: boolean;
}

export class ReopeningTransport implements Transport {
  readonly name: string;
  problem: string | undefined;
  private port: Duplex | undefined;
  private listener: TransportListener | undefined;
  private retryTimer: NodeJS.Timeout | undefined;
  private closed = false;

  private constructor(private readonly options: ReopeningOptions) {
    this.name = options.port;
  }

  /** Rejects only for an address that can never open. Any other failure is its `problem`. */
  static async open(options: ReopeningOptions): Promise<ReopeningTransport> {
    const transport = new ReopeningTransport(options);
    try {
      transport.port = await transport.openOnce();
    } catch (error) {
      if (error instanceof BadAddressError) throw error;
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
    writeOrDrop(this.port, bytes);
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.retryTimer);
    if (this.port) await closePort(this.port);
  }

  private async openOnce(): Promise<Duplex> {
    const { port, baud, role = "ground", name } = this.options;
    if (!isListenAddress(port)) return openPort(port, baud);
    if (role !== "ground")
      throw new BadAddressError(`${port} calls whoever dials in, which only a station that sends can do`);
    const wantedName = (): string | undefined =>
      this.listener?.wantedName ? this.listener.wantedName() : name;
    return DialInPort.open(port, { ...this.options, wantedName }, (text) => this.listener?.onNote?.(text));
  }

  private attach(port: Duplex): void {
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
    if (port instanceof DialInPort)
      this.listener?.onNote?.(`Waiting for the aircraft to dial in on ${port.place}`);
  }

  private lostText(): string {
    return isTcpAddress(this.name)
      ? `the connection to ${this.name} closed or fell silent; connecting again`
      : `port ${this.name} was unplugged; plug it in again and the link goes on`;
  }

  private retry(problem: string): void {
    if (this.closed) return;
    this.retryTimer = setTimeout(() => {
      this.openOnce().then(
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
