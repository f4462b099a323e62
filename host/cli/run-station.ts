/** The part that `ground` and `demo` share: a station with its console and terminal, from start to stop. */

import type { DemoControls } from "../console/demo-controls.js";
import type { PublishOptions } from "../mqtt/options.js";
import { type BrokerService, startBrokerService } from "../mqtt/service.js";
import type { Stop } from "../signals.js";
import type { Station } from "../station/station.js";
import type { LocalCommand } from "../terminal/local-command.js";
import { openView } from "../terminal/open-view.js";
import { type ConsoleOptions, type Services, startServices } from "./services.js";

export interface RunOptions {
  options: ConsoleOptions & PublishOptions & { json?: boolean; events?: boolean };
  stop: Stop;
  demo?: DemoControls;
  commands?: LocalCommand[];
  /** False to show nothing while it runs, but where the services are. */
  show?: boolean;
  /** Runs once the station has started, and the station stops when it ends. Default: until `stop`. */
  fly?(): Promise<void>;
}

/** Closes the station, whatever happens. */
export async function runStation(station: Station, run: RunOptions): Promise<void> {
  const { options, stop, demo, commands, show = true, fly = () => stop.requested } = run;
  let services: Services | undefined;
  let view: ReturnType<typeof openView> | undefined;
  let broker: BrokerService | undefined;
  try {
    services = await startServices(station, options, demo);
    if (show) view = openView(station, { ...options, commands, onQuit: stop.request });
    broker = await startBrokerService(station, options);
    for (const address of [...services.addresses, ...(broker ? [broker.address] : [])])
      view ? view.print(address) : console.error(address);
    station.start();
    await fly();
  } finally {
    await broker?.stopCommands();
    // The recording goes first: it is what must not be lost if the process is killed while it stops.
    await station.close().finally(() => Promise.all([services?.close(), view?.close(), broker?.close()]));
  }
}
