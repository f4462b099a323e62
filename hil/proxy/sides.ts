/** One side of the proxy: a serial port, a TCP server to connect to, a TCP port to listen on, or a new pseudo-terminal. */
import { once } from "node:events";
import { lstatSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { resolve } from "node:path";
import type { Duplex } from "node:stream";
import { closePort, openPort } from "../../host/transport/port.js";
import { openPtyPair } from "../board/pty.js";

export interface Side {
  /** Where a program finds it, with the port number that was chosen. */
  address: string;
  close(): Promise<void>;
}

export interface SideHandlers {
  /** Called once for a port, and for each client of a listening side. */
  onStream(stream: Duplex): void;
  /** The side is gone for good. */
  onLost(reason: string): void;
}

export async function openSide(address: string, baud: number, handlers: SideHandlers): Promise<Side> {
  if (/^listen:/i.test(address)) return listen(address, handlers);
  if (!/^pty:/i.test(address)) return connect(address, baud, handlers);
  const path = resolve(address.slice("pty:".length));
  const paths = { a: path, b: `${path}.proxy` };
  for (const taken of Object.values(paths).filter((each) => lstatSync(each, { throwIfNoEntry: false }))) {
    throw new Error(`${taken} exists; remove it, or give pty: another path`);
  }
  const cable = await openPtyPair(paths);
  try {
    const near = await connect(cable.b, baud, handlers);
    return { address: path, close: () => near.close().then(cable.close) };
  } catch (error) {
    await cable.close();
    throw error;
  }
}

async function connect(address: string, baud: number, handlers: SideHandlers): Promise<Side> {
  const port = await openPort(address, baud);
  const lost = (): void => handlers.onLost(`${address} closed; check its cable or its server`);
  handlers.onStream(port.once("close", lost));
  return { address, close: () => closePort(port.off("close", lost)) };
}

/** Serves one client at a time, as a serial port would. Without a host, only this computer can connect. */
async function listen(address: string, handlers: SideHandlers): Promise<Side> {
  const [, host, port] = /^listen:(?:\/\/)?(?:(.*):)?(\d+)$/i.exec(address) ?? [];
  if (port === undefined || Number(port) > 65_535) {
    throw new Error(`"${address}" names no TCP port; write it like listen:5760 or listen:0.0.0.0:5760`);
  }
  let client: Duplex | undefined;
  const server = createServer({ noDelay: true }, (socket) => {
    socket.on("error", () => {});
    if (client && !client.destroyed) return void socket.destroy();
    client = socket;
    handlers.onStream(socket);
  });
  try {
    await once(server.listen(Number(port), host?.replace(/^\[|\]$/g, "") || "127.0.0.1"), "listening");
  } catch (error) {
    throw new Error(
      `cannot listen on ${address} (${(error as NodeJS.ErrnoException).code}); choose another port`,
    );
  }
  const bound = server.address() as AddressInfo;
  return {
    address: `tcp://${bound.family === "IPv6" ? `[${bound.address}]` : bound.address}:${bound.port}`,
    close: async () => {
      client?.destroy();
      await once(server.close(), "close");
    },
  };
}
