import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { isIPv6 } from "node:net";
import { InvalidArgumentError } from "commander";
import { errorText } from "../errors.js";

const MAX_QUEUED_BYTES = 1024 * 1024;

export interface UdpAddress {
  host: string;
  port: number;
}

/** A commander parser for PORT, HOST:PORT or [IPv6]:PORT. A port alone is on this machine. */
export function parseUdpAddress(text: string): UdpAddress {
  const match = /^(?:(?:\[([0-9a-f:.]+)\]|([\w.-]+)):)?(\d{1,5})$/i.exec(text.trim());
  const port = Number(match?.[3]);
  if (!match || port < 1 || port > 65535) {
    throw new InvalidArgumentError("Give PORT or HOST:PORT, with a port from 1 to 65535.");
  }
  return { host: match[1] ?? match[2] ?? "127.0.0.1", port };
}

/** A commander parser for an option that may be given more than once. An address given twice counts once. */
export function collectUdpAddresses(text: string, earlier: UdpAddress[] = []): UdpAddress[] {
  const address = parseUdpAddress(text);
  return [...earlier.filter(({ host, port }) => host !== address.host || port !== address.port), address];
}

/** A UDP socket that talks to one address. Being connected, it hears from no other. */
export class UdpPeer {
  private constructor(
    private readonly socket: Socket,
    readonly label: string,
  ) {}

  static async open({ host, port }: UdpAddress): Promise<UdpPeer> {
    const label = `udp://${isIPv6(host) ? `[${host}]` : host}:${port}`;
    const socket = createSocket(isIPv6(host) ? "udp6" : "udp4");
    try {
      socket.connect(port, host);
      await once(socket, "connect");
    } catch (error) {
      socket.close();
      throw new Error(`cannot send to ${label}: ${errorText(error)}; check the address`);
    }
    // The other program may start later, or quit. Until it listens, sends fail, and that is no fault.
    socket.on("error", () => {});
    return new UdpPeer(socket, label);
  }

  /** Never waits: what the network cannot take is dropped, as UDP may anyway. */
  send(datagram: Uint8Array | string): void {
    if (this.socket.getSendQueueSize() < MAX_QUEUED_BYTES) this.socket.send(datagram);
  }

  onDatagram(listener: (datagram: Uint8Array) => void): void {
    this.socket.on("message", listener);
  }

  close(): Promise<void> {
    return new Promise((resolve) => this.socket.close(resolve));
  }
}
