/** One flight's console: its page, routes and stream. It does not know at which path it is mounted. */

import type { IncomingMessage, ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import type { ServedFlight } from "../live-flight.js";
import type { ConsoleState } from "../protocol.js";
import { actionRoutes } from "./actions.js";
import { builtPage } from "./assets.js";
import { HttpError } from "./http-error.js";
import { sendReply } from "./replies.js";
import { type Handlers, readBody } from "./requests.js";
import { flightRoutes } from "./routes.js";
import { StickArbiter } from "./stick-arbiter.js";
import type { Tiles } from "./tiles.js";
import { WebSocketClients } from "./web-sockets.js";

const consolePage = builtPage("console");

/** Takes requests that the server has admitted. `url`'s path is within the site. Both throw an `HttpError` to refuse. */
export interface Site {
  answer(request: IncomingMessage, response: ServerResponse, url: URL): Promise<void>;
  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer, url: URL): void;
  close(): void;
}

/** A flight without a station is read-only. */
export function consoleSite(flight: ServedFlight, tiles?: Tiles): Site {
  const pilot = new StickArbiter(flight);
  const state = (): ConsoleState => {
    const [known, { station }] = [flight.state(), flight];
    return {
      ...known,
      readOnly: !station,
      hasDefinitions: station ? station.catalog !== undefined : known.messages.length > 0,
      files: station?.fileList,
      tiles: tiles?.info ?? null,
      pilot: pilot.seenBy(undefined),
    };
  };
  const routes: Handlers = { "GET /api/state": state, ...flightRoutes(flight), ...actionRoutes(flight) };
  const clients = new WebSocketClients(flight, pilot, state);

  return {
    async answer(request, response, { pathname, searchParams }) {
      const asset = (await consolePage(pathname)) ?? (await tiles?.read?.(pathname));
      const methods = asset ? ["GET"] : ["GET", "POST"].filter((each) => `${each} ${pathname}` in routes);
      if (methods.length === 0)
        throw new HttpError(404, "There is nothing at this path. See docs/reference/api.md.");
      const method = request.method === "HEAD" ? "GET" : (request.method ?? "");
      if (!methods.includes(method)) {
        response.setHeader("Allow", methods.join(", "));
        throw new HttpError(405, `This path takes ${methods.join(" or ")}.`);
      }
      const query = Object.fromEntries(searchParams);
      const given = method === "GET" ? query : await readBody(request);
      sendReply(response, asset ?? (await routes[`${method} ${pathname}`](given, query)));
    },

    upgrade(request, socket, head, { pathname, searchParams }) {
      if (pathname !== "/api/stream") throw new HttpError(404, "The WebSocket is at /api/stream.");
      clients.upgrade(request, socket, head, searchParams.has("entries"));
    },

    close() {
      clients.close();
      pilot.close();
    },
  };
}
