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

/** `onStream` is called once for a port, and for each client of a listening side. `onLost`: it is gone for good. */
export async function openSide(
  address: string,
  baud: number,
  onStream: (stream: Duplex) => void,
  onLost: (reason: string) => void,
): Promise<Side> {
  if (/^listen:/i.test(address)) return listen(address, onStream);
  if (!/^pty:/i.test(address)) {
    const port = await openPort(address, baud);
    const lost = (): void => onLost(`${address} closed; check its cable or its server`);
    onStream(port.once("close", lost));
    return { address, close: () => closePort(port.off("close", lost)) };
  }
  const path = resolve(address.slice("pty:".length));
  const paths = { a: path, b: `${path}.proxy` };
  const taken = Object.values(paths).find((each) => lstatSync(each, { throwIfNoEntry: false }));
  if (taken) throw new Error(`${taken} exists; remove it, or give pty: another path`);
  const cable = await openPtyPair(paths);
  const near = await openSide(cable.b, baud, onStream, onLost).catch(async (error) => {
    await cable.close();
    throw error;
  });
  return { address: path, close: () => near.close().then(cable.close) };
}

/** Serves one client at a time, as a serial port would. Without a host, only this computer can connect. */
async function listen(address: string, onStream: (stream: Duplex) => void): Promise<Side> {
  const [, host, port] = /^listen:(?:\/\/)?(?:(.*):)?(\d+)$/i.exec(address) ?? [];
  if (port === undefined || Number(port) > 65_535) {
    throw new Error(`"${address}" names no TCP port; write it like listen:5760 or listen:0.0.0.0:5760`);
  }
  let client: Duplex | undefined;
  const server = createServer({ noDelay: true }, (socket) => {
    socket.on("error", () => {});
    if (client && !client.destroyed) return void socket.destroy();
    client = socket;
    onStream(socket);
  });
  server.listen(Number(port), host?.replace(/^\[|\]$/g, "") || "127.0.0.1");
  await once(server, "listening").catch((error) => {
    throw new Error(`cannot listen on ${address} (${error.code}); choose another port`);
  });
  const bound = server.address() as AddressInfo;
  return {
    address: `tcp://${bound.family === "IPv6" ? `[${bound.address}]` : bound.address}:${bound.port}`,
    close: async () => {
      client?.destroy();
      await once(server.close(), "close");
    },
  };
}
