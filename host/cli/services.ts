/** What `ground`, `demo` and `replay` serve besides the terminal: the browser console and the UDP outputs. */

import { type Command, Option } from "commander";
import type { DemoControls } from "../console/demo-controls.js";
import type { ServedFlight } from "../console/live-flight.js";
import type { ConsoleServer } from "../console/server/server.js";
import type { Site } from "../console/server/site.js";
import type { Tiles } from "../console/server/tiles.js";
import type { Entry } from "../entries/entry.js";
import type { Station } from "../station/station.js";
import { collectUdpAddresses, type UdpAddress, UdpPeer } from "../udp/peer.js";
import { integerOption } from "./options.js";

const DEFAULT_PORT = 8420;
const DEFAULT_HOST = "127.0.0.1";

export interface ConsoleOptions {
  /** Default true. */
  console?: boolean;
  httpPort?: number;
  httpHost?: string;
  httpToken?: string;
  /** A PMTiles file, or an address with {z}, {x} and {y}. */
  tiles?: string;
  tilesCredit?: string;
  plotjuggler?: UdpAddress | UdpAddress[];
  mavlink?: UdpAddress | UdpAddress[];
}

export interface Services {
  url?: string;
  /** A line for each service that says where it is. */
  addresses: string[];
  close(): Promise<void>;
}

/** The options of any command that serves a page. */
export function addHttpOptions(command: Command, defaultPort = DEFAULT_PORT): Command {
  const token = "the token that the console asks for (default: random, off loopback)";
  return command
    .option(
      "--http-port <n>",
      "the console's port; 0 takes any free one",
      integerOption(0, 65535),
      defaultPort,
    )
    .option("--http-host <address>", "where the console listens; 0.0.0.0 lets a tablet in", DEFAULT_HOST)
    .addOption(new Option("--http-token <text>", token).env("KITELINE_HTTP_TOKEN"))
    .option("--tiles <file|url>", "the map's pictures: a .pmtiles file, or an address with {z}/{x}/{y}")
    .option("--tiles-credit <text>", "whom the map credits for them");
}

export function addConsoleOptions(command: Command): Command {
  return addHttpOptions(command)
    .option("--no-console", "serve no browser console")
    .option(
      "--plotjuggler <[host:]port>",
      "send telemetry as JSON over UDP; PlotJuggler listens on 9870",
      collectUdpAddresses,
    )
    .option(
      "--mavlink <[host:]port>",
      "bridge MAVLink over UDP, once for each program; QGroundControl listens on 14550",
      collectUdpAddresses,
    );
}

/** Call it before `station.start()`. If it throws, nothing is left open. */
export async function startServices(
  station: Station,
  options: ConsoleOptions,
  demo?: DemoControls,
): Promise<Services> {
  if (options.console === false && !options.plotjuggler && !options.mavlink) {
    return { addresses: [], close: async () => {} };
  }
  const { LiveFlight } = await import("../console/live-flight.js");
  const flight = new LiveFlight(station, demo);
  let recalled: Promise<unknown> | undefined;
  const services = await serveFlight(flight, options, async () => {
    flight.close();
    await recalled;
  });
  if (services.url) recalled = flight.recallPast();
  return services;
}

/** Serves a site, with the map's tiles. If it throws, nothing is left open. */
export async function servePage(
  options: ConsoleOptions,
  siteOf: (tiles?: Tiles) => Site,
): Promise<ConsoleServer> {
  const { httpHost, httpPort: port = DEFAULT_PORT, httpToken: token } = options;
  const { serveSite } = await import("../console/server/server.js");
  const { openTiles } = await import("../console/server/tiles.js");
  const tiles = options.tiles === undefined ? undefined : await openTiles(options.tiles, options.tilesCredit);
  const site = siteOf(tiles);
  const close = async (server?: ConsoleServer): Promise<void> => {
    site.close();
    await server?.close();
    await tiles?.close();
  };
  try {
    // Node takes an empty host, as from an unset shell variable, to mean every address.
    const host = httpHost || DEFAULT_HOST;
    const server = await serveSite(site, { host, port, token, imageOrigin: tiles?.origin });
    return { urls: server.urls, close: () => close(server) };
  } catch (error) {
    await close();
    throw error;
  }
}

/** `closers` run with the services' own: when those are closed, or if one cannot be opened. */
export async function serveFlight(
  flight: ServedFlight,
  options: ConsoleOptions,
  ...closers: Services["close"][]
): Promise<Services> {
  const services: Services = {
    addresses: [],
    close: async () => void (await Promise.all(closers.splice(0).map((close) => close()))),
  };

  const feed = (peer: UdpPeer, datagramsOf: (entry: Entry) => (string | Uint8Array)[]): void => {
    const send = (entry: Entry): void => {
      for (const datagram of datagramsOf(entry)) peer.send(datagram);
    };
    flight.on("entry", send);
    closers.push(() => {
      flight.off("entry", send);
      return peer.close();
    });
  };

  try {
    if (options.console !== false) {
      const { consoleSite } = await import("../console/server/site.js");
      const server = await servePage(options, (tiles) => consoleSite(flight, tiles));
      closers.push(server.close);
      services.url = server.urls[0];
      services.addresses.push(...server.urls.map((url) => `Console: ${url}`));
    }
    for (const address of [options.plotjuggler ?? []].flat()) {
      const { plotJugglerDatagrams } = await import("../udp/plotjuggler.js");
      const peer = await UdpPeer.open(address);
      feed(peer, (entry) => plotJugglerDatagrams(entry, flight.catalogs));
      services.addresses.push(`PlotJuggler JSON: ${peer.label}`);
    }
    for (const address of [options.mavlink ?? []].flat()) {
      const { MavlinkRadio } = await import("../udp/mavlink-radio.js");
      const peer = await UdpPeer.open(address);
      const radio = new MavlinkRadio(peer, flight);
      feed(peer, (entry) => radio.datagramsOf(entry));
      flight.on("present", (sample) => radio.datagramsOf(sample));
      services.addresses.push(`MAVLink: ${peer.label}`);
    }
  } catch (error) {
    await services.close();
    throw error;
  }
  return services;
}
