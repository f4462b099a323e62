/** What `ground`, `demo` and `replay` serve besides the terminal: the browser console and the UDP outputs. */

import { type Command, Option } from "commander";
import { createUplink, downlinkFrames } from "../bridge/mavlink.js";
import { plotJugglerDatagrams } from "../bridge/plotjuggler.js";
import { parseUdpAddress, type UdpAddress, UdpPeer } from "../bridge/udp.js";
import { integerOption } from "../cli/options.js";
import type { Entry } from "../record/entry.js";
import type { Station } from "../station/station.js";
import type { DemoControls } from "./demo-controls.js";
import type { Flight } from "./flight.js";
import { LiveFlight } from "./live-flight.js";

const DEFAULT_PORT = 8420;
const DEFAULT_HOST = "127.0.0.1";

export interface ConsoleOptions {
  /** Default true. */
  console?: boolean;
  httpPort?: number;
  httpHost?: string;
  httpToken?: string;
  plotjuggler?: UdpAddress;
  mavlink?: UdpAddress;
}

export interface Services {
  url: string | undefined;
  /** Lines to show the user: where each service is. */
  notices: string[];
  close(): Promise<void>;
}

export function addConsoleOptions(command: Command): Command {
  const token = new Option(
    "--http-token <text>",
    "the token that the console asks for (default: random, off loopback)",
  );
  const udp = (flags: string, what: string): Option => new Option(flags, what).argParser(parseUdpAddress);
  return command
    .option(
      "--http-port <n>",
      "the console's port; 0 takes any free one",
      integerOption(0, 65535),
      DEFAULT_PORT,
    )
    .option("--http-host <address>", "where the console listens; 0.0.0.0 lets a tablet in", DEFAULT_HOST)
    .addOption(token.env("KITELINE_HTTP_TOKEN"))
    .option("--no-console", "serve no browser console")
    .addOption(
      udp("--plotjuggler <[host:]port>", "send telemetry as JSON over UDP; PlotJuggler listens on 9870"),
    )
    .addOption(udp("--mavlink <[host:]port>", "bridge MAVLink over UDP; QGroundControl listens on 14550"));
}

/** Call it before `station.start()`. If it throws, nothing is left open. */
export async function startServices(
  station: Station,
  options: ConsoleOptions,
  demo?: DemoControls,
): Promise<Services> {
  if (options.console === false && !options.plotjuggler && !options.mavlink) {
    return { url: undefined, notices: [], close: async () => {} };
  }
  const flight = new LiveFlight(station, demo);
  const services = await serveFlight(flight, options).catch((error) => {
    flight.close();
    throw error;
  });
  const recalled = services.url === undefined ? undefined : flight.recallPast();
  return {
    ...services,
    async close() {
      flight.close();
      await Promise.all([services.close(), recalled]);
    },
  };
}

export async function serveFlight(flight: Flight, options: ConsoleOptions): Promise<Services> {
  const closers: (() => Promise<void>)[] = [];
  const services: Services = {
    url: undefined,
    notices: [],
    close: async () => void (await Promise.all(closers.splice(0).map((close) => close()))),
  };

  const feed = async (
    address: UdpAddress,
    datagramsOf: (entry: Entry) => (string | Uint8Array)[],
  ): Promise<UdpPeer> => {
    const peer = await UdpPeer.open(address);
    const send = (entry: Entry): void => {
      for (const datagram of datagramsOf(entry)) peer.send(datagram);
    };
    flight.on("entry", send);
    closers.push(() => {
      flight.off("entry", send);
      return peer.close();
    });
    return peer;
  };

  try {
    if (options.console !== false) {
      const { httpHost, httpPort = DEFAULT_PORT, httpToken: token } = options;
      const { serveConsole } = await import("./server/server.js");
      // Node takes an empty host, as from an unset shell variable, to mean every address.
      const server = await serveConsole(flight, { host: httpHost || DEFAULT_HOST, port: httpPort, token });
      closers.push(server.close);
      services.url = server.urls[0];
      services.notices.push(...server.urls.map((url) => `Console: ${url}`));
    }
    if (options.plotjuggler) {
      const peer = await feed(options.plotjuggler, (entry) => plotJugglerDatagrams(entry, flight.catalogs));
      services.notices.push(`PlotJuggler JSON: ${peer.label}`);
    }
    if (options.mavlink) {
      const peer = await feed(options.mavlink, (entry) => downlinkFrames(entry, flight.catalogs));
      if (flight.station) peer.onDatagram(createUplink(flight.station));
      services.notices.push(`MAVLink: ${peer.label}`);
    }
  } catch (error) {
    await services.close();
    throw error;
  }
  return services;
}
