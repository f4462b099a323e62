/** The HTTP server: admits or refuses each request, and hands it to a site. */

import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { errorCode, errorText } from "../../errors.js";
import { Access } from "./access.js";
import { HttpError } from "./http-error.js";
import { RateLimit } from "./rate-limit.js";
import { refusal, refuseUpgrade, sendReply } from "./replies.js";
import type { Site } from "./site.js";

const REQUESTS_PER_SECOND = 100;
const MAX_CONNECTIONS = 128;
const REQUEST_TIMEOUT_MS = 10_000;

export interface ServerOptions {
  host: string;
  /** 0 takes any free port. */
  port: number;
  token?: string;
  /** The one other site from which a page may load pictures: that of the map's tiles. */
  imageOrigin?: string;
}

export interface ConsoleServer {
  /** Each address at which it can be reached, with the token if one is needed. */
  urls: string[];
  close(): Promise<void>;
}

/** Close the site before the server, which waits for its WebSockets. */
export async function serveSite(site: Site, options: ServerOptions): Promise<ConsoleServer> {
  const access = new Access(options.host, options.token);
  const server = createServer({ requestTimeout: REQUEST_TIMEOUT_MS, connectionsCheckingInterval: 2000 });
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(options.port, options.host), "listening").catch((error) => {
    throw listenFailure(error, options);
  });

  const limit = new RateLimit(REQUESTS_PER_SECOND);
  const images = `img-src 'self' data: ${options.imageOrigin ?? ""}`.trimEnd();
  const policy = `default-src 'self'; ${images}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'`;
  const headers = new Map([
    ["Content-Security-Policy", policy],
    ["X-Content-Type-Options", "nosniff"],
    ["Referrer-Policy", "same-origin"],
    ["Cache-Control", "no-store"],
  ]);

  const admit = (request: IncomingMessage): URL => {
    const target = `http://console${request.url}`;
    if (!URL.canParse(target)) throw new HttpError(400, "The request's path is not valid.");
    const url = new URL(target);
    // Refused requests are not counted, or another site could use up the operator's allowance.
    access.check(request.headers, url);
    // Tiles are counted apart, so that dragging the map cannot keep a command out.
    if (!limit.allows(`${request.socket.remoteAddress} ${url.pathname.includes("/tiles/")}`)) {
      throw new HttpError(429, `Send at most ${limit.perSecond} requests a second.`);
    }
    return url;
  };

  server.on("request", async (request, response) => {
    response.setHeaders(headers);
    try {
      const url = admit(request);
      if (url.pathname === "/" && access.token && url.searchParams.has("token")) {
        response.writeHead(303, { Location: "/", "Set-Cookie": access.cookie(request.headers) }).end();
      } else {
        await site.answer(request, response, url);
      }
    } catch (error) {
      // The rest of a refused body is not worth reading.
      sendReply(response.setHeader("Connection", "close"), refusal(error));
    }
  });

  server.on("upgrade", (request, socket, head) => {
    try {
      site.upgrade(request, socket, head, admit(request));
    } catch (error) {
      refuseUpgrade(socket, refusal(error));
    }
  });

  return {
    urls: access.urls((server.address() as AddressInfo).port),
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}

function listenFailure(error: unknown, { host, port }: ServerOptions): Error {
  const code = errorCode(error);
  if (code === "EADDRINUSE") {
    return new Error(
      `the console's port ${port} is in use; stop the program that has it, or give another with --http-port (0 takes any free one)`,
    );
  }
  // Windows also refuses the ranges of ports that Hyper-V has reserved.
  const cure =
    code === "EACCES"
      ? "give another --http-port above 1023 (0 takes any free one)"
      : "give --http-host an address of this machine";
  return new Error(`the console cannot listen on ${host} port ${port}: ${errorText(error)}; ${cure}`);
}
