/** Real Mosquitto on loopback, its clients, and a fleet, each stopped when the test ends. */

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { connectAsync } from "mqtt";
import { onTestFinished } from "vitest";
import { MOSQUITTO, Mosquitto } from "../../hil/benchmarks/fleet/mosquitto.js";
import { SimulatedStation } from "../../hil/benchmarks/fleet/simulated-station.js";
import { Fleet } from "../../host/fleet/fleet.js";
import { readBroker } from "../../host/mqtt/options.js";
import { openRecording } from "../../host/record/reader.js";
import { startCli, tempDir, until } from "./cli.js";
import { readEntries } from "./recording.js";

export const hasBroker = MOSQUITTO !== undefined;
/** For a suite's title. */
export const BROKER_SKIP_NOTE = hasBroker ? "" : " (skipped without mosquitto)";

export async function startBroker(settings?: string[]) {
  const broker = await Mosquitto.start(tempDir(), settings);
  onTestFinished(() => broker.kill());
  return broker;
}

/** A client that keeps what comes on a topic. */
export async function subscribe(url: string, topic: string, options = {}) {
  const client = await connectAsync(url, { protocolVersion: 5, reconnectPeriod: 50, ...options });
  onTestFinished(() => client.endAsync(true));
  const messages = [];
  client.on("error", () => {});
  client.on("message", (topic, payload, { retain }) =>
    messages.push({ topic, retain, body: JSON.parse(payload.toString()) }),
  );
  await client.subscribeAsync(topic, { qos: 1 });
  const send = (to: string, body, more = {}) =>
    client.publishAsync(to, typeof body === "string" ? body : JSON.stringify(body), { qos: 1, ...more });
  return { client, messages, send, bodies: () => messages.map(({ body }) => body) };
}

export async function startSimulatedStation(
  url: string,
  name: string,
  path = join(tempDir(), "flight.mcap"),
) {
  const station = await SimulatedStation.open(path, await readBroker({ mqtt: url }), name);
  onTestFinished(() => station.close());
  return station;
}

export async function startFleet(url: string, folder = tempDir(), args: string[] = []) {
  const cli = startCli(["fleet", "--mqtt", url, "--folder", folder, "--http-port", "0", ...args]);
  const [, pageUrl] = await cli.waitFor(/Fleet: (\S+)/);
  await cli.waitFor(/Following/);
  return {
    ...{ ...cli, pageUrl, folder },
    state: async () => (await fetch(`${pageUrl}api/fleet`)).json(),
    /** The entries so far of the one recording whose name starts so. */
    async entries(label = "") {
      const name = readdirSync(folder).find((each) => each.startsWith(label) && each.endsWith(".mcap"));
      const recording = name && (await openRecording(join(folder, name)).catch(() => undefined));
      const entries = [];
      if (recording) for await (const batch of recording.batches()) entries.push(...batch);
      if (recording) recording.close();
      return entries;
    },
  };
}

/** A fleet in this process. */
export async function openFleet(broker, folder = tempDir()) {
  const logged = [];
  const fleet = await Fleet.open({
    ...{ broker: await readBroker({ mqtt: broker.url }), folder, maxAircraft: 10 },
    log: (text) => logged.push(text),
  });
  let closing: Promise<void> | undefined;
  const close = () => (closing ??= fleet.close());
  onTestFinished(close);
  await until(() => logged.some((text) => text.startsWith("Following")));
  const cards = () => fleet.overview().aircraft;
  return {
    ...{ fleet, folder, logged, close, cards },
    card: (condition) => until(() => cards().find(condition)),
    recordings: () =>
      Promise.all(
        readdirSync(folder)
          .filter((name) => name.endsWith(".mcap"))
          .sort()
          .map((name) => readEntries(join(folder, name))),
      ),
  };
}

/** A station whose aircraft sends its `values` ten times a second, until it lands. */
export async function startFlying(url: string, options) {
  const { station: name = "hill", aircraft = "glider", stream = 7, clockErrorMs = 0, from = 0 } = options;
  const station = await startSimulatedStation(url, name);
  station.clockErrorMs = clockErrorMs;
  station.connect(aircraft, stream);
  const values = { latitude: options.latitude, longitude: options.longitude ?? 8, voltage: 12 };
  let index = from;
  const timer = setInterval(() => {
    const { voltage, ...place } = values;
    station.sample(index++, "gps", { ...place, satellites: 9 });
    if (voltage !== 12) station.sample(index++, "power", { voltage, current: 1, skipped: 0 });
    station.tellStatus();
  }, 100);
  onTestFinished(() => clearInterval(timer));
  return {
    ...{ station, values },
    sent: () => index,
    reboot: (next) => station.connect(aircraft, next),
    land() {
      clearInterval(timer);
      return station.close();
    },
  };
}
