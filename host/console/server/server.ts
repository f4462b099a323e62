/** The console's HTTP server: admits or refuses each request, and hands it to the page, a route or the stream. */

import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse, STATUS_CODES } from "node:http";
import type { AddressInfo } from "node:net";
import type { Duplex } from "node:stream";
import { WebSocketServer } from "ws";
import { errorCode, errorText } from "../../errors.js";
import { printable } from "../../terminal/printable.js";
import type { Flight } from "../flight.js";
import { Access } from "./access.js";
import { assetAt } from "./assets.js";
import { HttpError } from "./http-error.js";
import { Pilot } from "./pilot.js";
import { RateLimit } from "./rate-limit.js";
import { MAX_REQUEST_BYTES, parseJson } from "./requests.js";
import { createRoutes, type Route } from "./routes.js";
import { MAX_CLIENTS, Stream } from "./stream.js";

const REQUESTS_PER_SECOND = 100;
const MAX_CONNECTIONS = 128;
const REQUEST_TIMEOUT_MS = 10_000;
const JSON_TYPE = "application/json; charset=utf-8";
const HEADERS = {
  "Content-Security-Policy":
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "X-Content-Type-Options": "nosniff",
  "Referrer-Policy": "same-origin",
  "Cache-Control": "no-store",
};

export interface ServerOptions {
  host: string;
  /** 0 takes any free port. */
  port: number;
  token?: string;
}

export interface ConsoleServer {
  /** Each address at which it can be reached, with the token if one is needed. */
  urls: string[];
  close(): Promise<void>;
}

export async function serveConsole(flight: Flight, options: ServerOptions): Promise<ConsoleServer> {
  const access = new Access(options.host, options.token);
  const server = createServer({ requestTimeout: REQUEST_TIMEOUT_MS, connectionsCheckingInterval: 2000 });
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(options.port, options.host), "listening").catch((error) => {
    throw listenFailure(error, options);
  });

  const pilot = new Pilot(flight);
  const routes = createRoutes(flight, pilot);
  const stream = new Stream(flight, pilot);
  const sockets = new WebSocketServer({
    noServer: true,
    maxPayload: MAX_REQUEST_BYTES,
    clientTracking: false,
  });
  const limit = new RateLimit(REQUESTS_PER_SECOND);

  const admit = (request: IncomingMessage): URL => {
    const target = `http://console${request.url}`;
    if (!URL.canParse(target)) throw new HttpError(400, "The request's path is not valid.");
    const url = new URL(target);
    // Refused requests are not counted, or another site could use up the operator's allowance.
    access.check(request.headers, url);
    if (!limit.allows(request.socket.remoteAddress ?? "")) {
      throw new HttpError(429, `Send at most ${limit.perSecond} requests a second.`);
    }
    return url;
  };

  server.on("request", async (request, response) => {
    try {
      const url = admit(request);
      if (url.pathname === "/" && access.token && url.searchParams.has("token")) {
        response
          .writeHead(303, { ...HEADERS, Location: "/", "Set-Cookie": access.cookie(request.headers) })
          .end();
      } else {
        await answer(request, response, url, routes.get(url.pathname));
      }
    } catch (error) {
      // The rest of a refused body is not worth reading.
      response.setHeader("Connection", "close");
      reply(response, statusOf(error), JSON_TYPE, jsonLine({ error: errorText(error) }));
    }
  });

  server.on("upgrade", (request, socket, head) => {
    try {
      const url = admit(request);
      if (url.pathname !== "/api/stream") throw new HttpError(404, "The WebSocket is at /api/stream.");
      if (stream.isFull) throw new HttpError(503, `${MAX_CLIENTS} clients are connected already. Close one.`);
      sockets.handleUpgrade(request, socket, head, (client) =>
        stream.add(client, url.searchParams.has("entries")),
      );
    } catch (error) {
      refuseUpgrade(socket, error);
    }
  });

  return {
    urls: access.urls((server.address() as AddressInfo).port),
    async close() {
      stream.close();
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}

async function answer(
  request: IncomingMessage,
  response: ServerResponse,
  url: URL,
  route?: Route,
): Promise<void> {
  const asset = await assetAt(url.pathname);
  if (!asset && !route) throw new HttpError(404, "There is nothing at this path. See docs/reference/api.md.");
  const method = route?.method ?? "GET";
  if ((request.method === "HEAD" ? "GET" : request.method) !== method) {
    response.setHeader("Allow", method);
    throw new HttpError(405, `This path takes ${method}.`);
  }
  if (asset) return reply(response, 200, asset.type, asset.bytes);
  const given = method === "GET" ? Object.fromEntries(url.searchParams) : await readBody(request);
  reply(response, 200, JSON_TYPE, jsonLine(await route?.handle(given)));
}

async function readBody(request: IncomingMessage): Promise<unknown> {
  // No form on another site can send this type, which makes it a second guard behind the Origin.
  if (!/^application\/json\b/i.test(request.headers["content-type"] ?? "")) {
    throw new HttpError(415, "Send the header Content-Type: application/json.");
  }
  const pieces: Buffer[] = [];
  let sizeBytes = 0;
  for await (const piece of request.iterator({ destroyOnReturn: false })) {
    sizeBytes += piece.length;
    if (sizeBytes > MAX_REQUEST_BYTES) throw new HttpError(413, `Send at most ${MAX_REQUEST_BYTES} bytes.`);
    pieces.push(piece);
  }
  return parseJson(Buffer.concat(pieces));
}

function reply(response: ServerResponse, status: number, type: string, body: string | Uint8Array): void {
  response.writeHead(status, { ...HEADERS, "Content-Type": type }).end(body);
}

function refuseUpgrade(socket: Duplex, error: unknown): void {
  const status = statusOf(error);
  const body = jsonLine({ error: errorText(error) });
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    "Connection: close",
    `Content-Type: ${JSON_TYPE}`,
    `Content-Length: ${Buffer.byteLength(body)}`,
  ];
  socket.on("error", () => socket.destroy());
  socket.end(`${head.join("\r\n")}\r\n\r\n${body}`, () => socket.destroy());
}

/** Answers are often read with curl, so they are safe for a terminal too. */
function jsonLine(value: unknown): string {
  return `${printable(JSON.stringify(value))}\n`;
}

function statusOf(error: unknown): number {
  return error instanceof HttpError ? error.status : 500;
}

function listenFailure(error: unknown, { host, port }: ServerOptions): Error {
  const code = errorCode(error);
  if (code === "EADDRINUSE") {
    return new Error(
      `the console's port ${port} is in use; stop the program that has it, or give another with --http-port (0 takes any free one)`,
    );
  }
  const cure =
    code === "EACCES" ? "give an --http-port above 1023" : "give --http-host an address of this machine";
  return new Error(`the console cannot listen on ${host} port ${port}: ${errorText(error)}; ${cure}`);
}
