/** One flight's console: its page, routes and stream. It does not know at which path it is mounted. */

import type { IncomingMessage, ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import { WebSocketServer } from "ws";
import type { ServedFlight } from "../live-flight.js";
import type { ConsoleState } from "../protocol.js";
import { consolePage } from "./assets.js";
import { readFetched } from "./files.js";
import { HttpError } from "./http-error.js";
import { readBody, sendAsset, sendJson } from "./replies.js";
import { MAX_REQUEST_BYTES } from "./requests.js";
import { createRoutes } from "./routes.js";
import { StickArbiter } from "./stick-arbiter.js";
import type { Tiles } from "./tiles.js";
import { MAX_CLIENTS, WebSocketClients } from "./web-sockets.js";

/** Takes requests that the server has admitted. `url`'s path is within the site. Both throw an `HttpError` to refuse. */
export interface Site {
  answer(request: IncomingMessage, response: ServerResponse, url: URL): Promise<void>;
  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer, url: URL): void;
  close(): void;
}

/** A flight without a station is read-only. */
export function consoleSite(flight: ServedFlight, tiles?: Tiles): Site {
  const pilot = new StickArbiter(flight);
  const state = (): Omit<ConsoleState, "pilot"> => {
    const [known, { station }] = [flight.state(), flight];
    const hasDefinitions = station ? station.catalog !== undefined : known.messages.length > 0;
    return {
      ...known,
      readOnly: !station,
      hasDefinitions,
      files: station?.fileList,
      tiles: tiles?.info ?? null,
    };
  };
  const routes = createRoutes(flight, () => ({ ...state(), pilot: pilot.seenBy(undefined) }));
  const clients = new WebSocketClients(flight, pilot, state);
  const sockets = new WebSocketServer({
    noServer: true,
    maxPayload: MAX_REQUEST_BYTES,
    clientTracking: false,
  });

  return {
    async answer(request, response, { pathname, searchParams }) {
      const asset =
        pathname === "/api/file"
          ? await readFetched(flight.station?.fileList, searchParams.get("name"))
          : ((await consolePage(pathname)) ?? (await tiles?.read?.(pathname)));
      const route = routes[pathname];
      if (!asset && !route)
        throw new HttpError(404, "There is nothing at this path. See docs/reference/api.md.");
      const methods = route ? Object.keys(route) : ["GET"];
      const method = request.method === "HEAD" ? "GET" : (request.method ?? "");
      if (!methods.includes(method)) {
        response.setHeader("Allow", methods.join(", "));
        throw new HttpError(405, `This path takes ${methods.join(" or ")}.`);
      }
      if (asset) return sendAsset(response, asset);
      const query = Object.fromEntries(searchParams);
      const answer = await (method === "GET"
        ? route?.GET?.(query)
        : route?.POST?.(await readBody(request), query));
      sendJson(response, answer, route?.statusOf?.(answer));
    },

    upgrade(request, socket, head, { pathname, searchParams }) {
      if (pathname !== "/api/stream") throw new HttpError(404, "The WebSocket is at /api/stream.");
      if (clients.isFull)
        throw new HttpError(503, `${MAX_CLIENTS} clients are connected already. Close one.`);
      sockets.handleUpgrade(request, socket, head, (client) =>
        clients.add(client, searchParams.has("entries")),
      );
    },

    close() {
      clients.close();
      pilot.close();
    },
  };
}
