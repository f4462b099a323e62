/**
 * A port on which a modem dials in.
 *
 * - A caller gets only challenges, and none of its bytes reach the link, until it has met one.
 * - The last caller to meet one has the port: a modem redials while its old connection still seems open.
 * - When too many wait, the address with the most gives up its oldest.
 */

import { once } from "node:events";
import { createServer, isIPv4, type Socket } from "node:net";
import { Duplex } from "node:stream";
import { describeProblem } from "../../shared/session/describe.js";
import { errorText } from "../errors.js";
import { Challenge, type ChallengeOptions } from "./challenge.js";
import { BadAddressError, writeOrDrop } from "./port.js";

const MAX_CALLERS = 256;
/** More than an aircraft sends without a report. */
const MAX_CALLER_BYTES = 64 * 1024;
/** The wait for an answer doubles, until it is longer than the round trip. */
const CHALLENGE_MS = { first: 500, most: 8000 };
const REFUSAL_NOTE_MS = 30_000;

export function isListenAddress(address: string): boolean {
  return /^listen:/i.test(address);
}

export function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (isIPv4(host) && host.startsWith("127."));
}

/** Without a host, it is every IPv4 address if there is a key, and else loopback. */
export function listenAddressOf(address: string, hasKey: boolean): { host: string; port: number } {
  const [, bracketed, plain, digits] = /^listen:(?:\[(.+)\]:|([\w.-]+):)?(\d+)$/i.exec(address) ?? [];
  const [host, port] = [bracketed ?? plain ?? (hasKey ? "0.0.0.0" : "127.0.0.1"), Number(digits)];
  if (!(port >= 1 && port <= 65_535))
    throw new BadAddressError(
      `"${address}" needs a port from 1 to 65535, as in listen:5760 or listen:10.8.0.1:5760`,
    );
  if (!hasKey && !isLoopback(host))
    throw new BadAddressError(
      `on ${address} anyone could pose as the aircraft; give a key, or listen on loopback`,
    );
  return { host, port };
}

export class DialInPort extends Duplex {
  private readonly server = createServer({ noDelay: true }, (socket) => this.challenge(socket));
  /** Oldest first. */
  private readonly callers = new Set<Socket>();
  private aircraft: Socket | undefined;
  private refusedMs = -Infinity;

  static async open(
    address: string,
    options: ChallengeOptions,
    note: (text: string) => void,
  ): Promise<DialInPort> {
    const { host, port } = listenAddressOf(address, options.key !== undefined);
    const opened = new DialInPort(`${host} port ${port}`, options, note);
    await once(opened.server.listen(port, host), "listening").catch((error) => {
      throw new Error(`cannot listen on ${opened.place}: ${errorText(error)}; give another port or address`);
    });
    // A connection that could not be accepted is the caller's to make again.
    opened.server.on("error", () => {});
    return opened;
  }

  private constructor(
    readonly place: string,
    private readonly options: ChallengeOptions,
    private readonly note: (text: string) => void,
  ) {
    super();
  }

  override _read(): void {}

  override _write(bytes: Buffer, _encoding: string, done: () => void): void {
    writeOrDrop(this.aircraft, bytes);
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    for (const socket of [...this.callers, this.aircraft]) socket?.destroy();
    this.server.close(() => done(error));
  }

  private challenge(socket: Socket): void {
    const challenge = new Challenge(this.options);
    let timer: NodeJS.Timeout | undefined;
    const call = (waitMs: number): void => {
      if (socket.writableLength === 0) socket.write(challenge.call());
      timer = setTimeout(call, waitMs, Math.min(2 * waitMs, CHALLENGE_MS.most));
    };
    const stopCalling = (): void => {
      clearTimeout(timer);
      this.callers.delete(socket);
    };
    socket.on("error", () => {}).on("close", stopCalling);
    socket.on("data", (bytes: Buffer) => {
      if (socket === this.aircraft) return void (this.readableFlowing && this.push(bytes));
      challenge.hear(bytes);
      if (!challenge.isMet) return this.refuse(socket, challenge);
      stopCalling();
      this.aircraft?.destroy();
      this.aircraft = socket;
      this.note(`The aircraft dialled in from ${socket.remoteAddress}`);
    });
    this.callers.add(socket);
    call(CHALLENGE_MS.first);
    if (this.callers.size > MAX_CALLERS) this.makeRoom();
  }

  private refuse(socket: Socket, { problem }: Challenge): void {
    if (problem && performance.now() - this.refusedMs > REFUSAL_NOTE_MS) {
      this.refusedMs = performance.now();
      this.note(`A caller from ${socket.remoteAddress} is kept out: ${describeProblem(problem)}`);
    }
    if (socket.bytesRead > MAX_CALLER_BYTES) socket.destroy();
  }

  private makeRoom(): void {
    const counts = new Map<string | undefined, number>();
    for (const { remoteAddress } of this.callers)
      counts.set(remoteAddress, (counts.get(remoteAddress) ?? 0) + 1);
    const most = Math.max(...counts.values());
    const oldest = [...this.callers].find(
      ({ remoteAddress }) => counts.get(remoteAddress) === most,
    ) as Socket;
    this.callers.delete(oldest.destroy());
  }
}
