import type { Command } from "commander";
import { addBrokerOptions, type BrokerOptions, readBroker } from "../mqtt/options.js";
import { watchForStop } from "../signals.js";
import { integerOption } from "./options.js";
import { say } from "./output.js";
import { addHttpOptions, type ConsoleOptions, servePage } from "./services.js";

/** Beside a station's, so that both can run on one computer. */
const DEFAULT_HTTP_PORT = 8421;

interface FleetOptions extends BrokerOptions, ConsoleOptions {
  folder: string;
  maxAircraft: number;
}

export function registerFleet(program: Command): void {
  const command = program
    .command("fleet")
    .description("show and record every aircraft that stations publish to an MQTT broker");
  addBrokerOptions(command, "the broker")
    .option("--folder <folder>", "holds a recording for each aircraft, created or continued", "fleet")
    .option("--max-aircraft <n>", "refuse any beyond so many", integerOption(1, 10_000), 200);
  addHttpOptions(command, DEFAULT_HTTP_PORT)
    .addHelpText(
      "after",
      "\nExample:\n  kiteline fleet --mqtt mqtt://localhost\n  kiteline demo --mqtt mqtt://localhost    in another terminal",
    )
    .action(run);
}

async function run(options: FleetOptions): Promise<void> {
  const broker = await readBroker(options);
  if (!broker) throw new Error("name the broker, as in --mqtt mqtt://localhost");
  const { Fleet } = await import("../fleet/fleet.js");
  const { fleetSite } = await import("../fleet/site.js");
  const stop = watchForStop();
  try {
    const fleet = await Fleet.open({ ...options, broker, name: options.mqttName, log: say });
    try {
      const page = await servePage(options, (tiles) => fleetSite(fleet, tiles));
      for (const url of page.urls) say(`Fleet: ${url}`);
      await stop.requested.finally(page.close);
    } finally {
      await fleet.close();
    }
  } finally {
    stop.finish();
  }
}
