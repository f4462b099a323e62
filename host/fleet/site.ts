/** The fleet's page, with each aircraft's console under it. */

import { unescape as percentDecoded } from "node:querystring";
import { getOrAdd } from "../collections.js";
import { builtPage } from "../console/server/assets.js";
import { HttpError } from "../console/server/http-error.js";
import { sendReply } from "../console/server/replies.js";
import { consoleSite, type Site } from "../console/server/site.js";
import type { Tiles } from "../console/server/tiles.js";
import type { Fleet } from "./fleet.js";
import type { FleetState } from "./protocol.js";

const fleetPage = builtPage("fleet");

export function fleetSite(fleet: Fleet, tiles?: Tiles): Site {
  const consoles = new Map<string, Site>();

  /** The console that a path leads to, and the path within it. */
  function route(url: URL): [Site, URL] | undefined {
    const [, encoded, rest] = /^\/aircraft\/([^/]+)(\/.*)$/.exec(url.pathname) ?? [];
    if (!encoded) return undefined;
    const key = percentDecoded(encoded);
    const aircraft = fleet.aircraft.get(key);
    if (!aircraft) throw new HttpError(404, "The fleet has heard of no such aircraft.");
    const within = new URL(url);
    within.pathname = rest;
    return [getOrAdd(consoles, key, () => consoleSite(aircraft.flight, tiles)), within];
  }

  return {
    async answer(request, response, url) {
      const routed = route(url);
      if (routed) return routed[0].answer(request, response, routed[1]);
      if (request.method !== "GET" && request.method !== "HEAD")
        throw new HttpError(405, "The fleet only watches, and takes GET.");
      if (url.pathname === "/api/fleet")
        return sendReply(response, { ...fleet.overview(), tiles: tiles?.info ?? null } satisfies FleetState);
      const asset = (await fleetPage(url.pathname)) ?? (await tiles?.read?.(url.pathname));
      if (!asset) throw new HttpError(404, "There is nothing at this path. See docs/reference/mqtt.md.");
      sendReply(response, asset);
    },

    upgrade(request, socket, head, url) {
      const routed = route(url);
      if (!routed) throw new HttpError(404, "Each aircraft's WebSocket is at /aircraft/NAME/api/stream.");
      routed[0].upgrade(request, socket, head, routed[1]);
    },

    close() {
      for (const site of consoles.values()) site.close();
    },
  };
}
