/** A station's link to a broker, as `--mqtt` asks for it. The MQTT library loads only then. */

import type { Station } from "../station/station.js";
import type { BrokerCommands } from "./commands.js";
import { type PublishOptions, readBroker } from "./options.js";
import { defaultName } from "./topics.js";

export interface BrokerService {
  address: string;
  /** Call it before the station closes. */
  stopCommands(): Promise<void>;
  /** Call it after. */
  close(): Promise<void>;
}

/** Call it before `station.start()`. Undefined without `--mqtt`. */
export async function startBrokerService(
  station: Station,
  options: PublishOptions,
): Promise<BrokerService | undefined> {
  const broker = await readBroker(options);
  if (!broker) return undefined;
  const { port, listening } = station.status();
  if (listening && options.mqttCommands)
    throw new Error("a station that only listens sends no commands; drop --mqtt-commands");
  const name = options.mqttName ?? defaultName(process.cwd(), port, `${listening}`);
  const { Publisher } = await import("./publisher.js");
  const commands: BrokerCommands | undefined = options.mqttCommands
    ? new (await import("./commands.js")).BrokerCommands(station, name, () => publisher)
    : undefined;
  const onAircraft = commands?.follow.bind(commands);
  const publisher = await Publisher.open(station, { broker, name, onAircraft });
  return {
    address: `MQTT: ${broker.label}, as the station ${name}${commands ? ", taking commands" : ""}`,
    stopCommands: async () => commands?.close(),
    close: () => publisher.close(),
  };
}
