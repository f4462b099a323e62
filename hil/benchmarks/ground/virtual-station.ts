/** A real station, with its console and its recording, on a fast line in virtual time. */

import { setImmediate as nextTurn } from "node:timers/promises";
import { startServices } from "../../../host/cli/services.js";
import { Station } from "../../../host/station/station.js";
import type { TransportListener } from "../../../host/transport/transport.js";
import { seededRandom } from "../../random.js";
import { VirtualClock } from "../../virtual-clock.js";
import { BAUD, type BusyAircraft } from "./loads.js";

const STEP_MS = 10;
/** The virtual time that each real write and sync is given. */
const SYNC_MS = 50;

interface VirtualStation {
  station: Station;
  runUntil(endMs: number): Promise<void>;
}

export async function withVirtualStation<Result>(
  load: BusyAircraft,
  record: string,
  use: (virtual: VirtualStation) => Promise<Result>,
): Promise<Result> {
  const clock = new VirtualClock();
  const uplink: Uint8Array[] = [];
  const port = {
    name: "benchmark",
    problem: undefined,
    deliver(_bytes: Uint8Array) {},
    start: ({ onData }: TransportListener) => Object.assign(port, { deliver: onData }),
    write: (bytes: Uint8Array) => uplink.push(bytes),
    close: async () => {},
  };
  const station = await Station.open({ port, baud: BAUD, clock, record, random: seededRandom(1) });
  const services = await startServices(station, { httpPort: 0 });
  station.start();
  const runUntil = async (endMs: number): Promise<void> => {
    while (clock.nowMs() < endMs) {
      clock.advance(STEP_MS);
      port.deliver(load.step(Buffer.concat(uplink.splice(0)), clock.nowMs()));
      if (clock.nowMs() % SYNC_MS === 0) await station.flush().then(() => nextTurn());
    }
  };
  try {
    return await use({ station, runUntil });
  } finally {
    await station.close();
    await services.close();
  }
}
