/** The memory of one station, with its console, that records flight after flight in virtual time. */

import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { startServices } from "../../../host/cli/services.js";
import { Station } from "../../../host/station/station.js";
import type { TransportListener } from "../../../host/transport/transport.js";
import { VirtualClock } from "../../virtual-clock.js";
import { BAUD, LINE_BYTES_PER_SECOND, LOADS } from "./loads.js";

const STEP_MS = 10;
/** The virtual time that each real write and sync is given. */
const SYNC_MS = 100;

export interface MemoryRow {
  flight: number;
  messages: number;
  lineShare: number;
  recordedMb: number;
  liveMb: number;
  residentMb: number;
}

export async function* measureMemory(
  name: string,
  flights: number,
  minutes: number,
  folder: string,
): AsyncGenerator<MemoryRow> {
  const { gc } = globalThis;
  if (!gc) throw new Error('memory is measured only under --expose-gc; use "npm run bench:ground"');
  const clock = new VirtualClock();
  const load = await LOADS[name](0);
  const uplink: Uint8Array[] = [];
  const port = {
    name: "benchmark",
    problem: undefined,
    deliver(_bytes: Uint8Array) {},
    start: ({ onData }: TransportListener) => Object.assign(port, { deliver: onData }),
    write: (bytes: Uint8Array) => uplink.push(bytes),
    close: async () => {},
  };
  const station = await Station.open({ port, baud: BAUD, clock, record: join(folder, "flights.mcap") });
  const services = await startServices(station, { httpPort: 0 });
  station.start();
  try {
    for (let flight = 1; flight <= flights; flight++) {
      while (clock.nowMs() < flight * minutes * 60_000) {
        clock.advance(STEP_MS);
        port.deliver(load.step(Buffer.concat(uplink.splice(0)), clock.nowMs()));
        if (clock.nowMs() % SYNC_MS === 0) await station.flush().then(() => nextTurn());
      }
      gc();
      await nextTurn();
      gc();
      const { heapUsed, external, rss } = process.memoryUsage();
      const { link, recording } = station.status();
      yield {
        flight,
        messages: link.counters.gdpDelivered,
        lineShare: link.counters.bytesReceived / (clock.nowMs() / 1000) / LINE_BYTES_PER_SECOND,
        recordedMb: recording.sizeBytes / 1e6,
        liveMb: (heapUsed + external) / 1e6,
        residentMb: rss / 1e6,
      };
    }
  } finally {
    await station.close();
    await services.close();
  }
}
