/** The memory of one station, with its console, that records flight after flight in virtual time. */

import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { startServices } from "../../../host/cli/services.js";
import { Station } from "../../../host/station/station.js";
import type { TransportListener } from "../../../host/transport/transport.js";
import { VirtualClock } from "../../virtual-clock.js";
import { liveMemoryBytes } from "../link/memory.js";
import { percent, type Report, tenths, whole } from "../report.js";
import { type Choices, inScratchFolder } from "../suite.js";
import { BAUD, LINE_BYTES_PER_SECOND, LOADS, MIN_LINE_SHARE } from "./loads.js";

const STEP_MS = 10;
/** The virtual time that each real write and sync is given. */
const SYNC_MS = 100;
/** From the end of the first flight to the end of the last. */
const MAX_GROWTH_MB = 2;

async function measureMemory(name: string, flights: number, seconds: number, folder: string) {
  const rows = [];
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
      while (clock.nowMs() < flight * seconds * 1000) {
        clock.advance(STEP_MS);
        port.deliver(load.step(Buffer.concat(uplink.splice(0)), clock.nowMs()));
        if (clock.nowMs() % SYNC_MS === 0) await station.flush().then(() => nextTurn());
      }
      const { link, recording } = station.status();
      rows.push({
        messages: link.counters.gdpDelivered,
        lineShare: link.counters.bytesReceived / (clock.nowMs() / 1000) / LINE_BYTES_PER_SECOND,
        recordedMb: recording.sizeBytes / 1e6,
        liveMb: liveMemoryBytes() / 1e6,
        residentMb: process.memoryUsage.rss() / 1e6,
      });
    }
    return rows;
  } finally {
    await station.close();
    await services.close();
  }
}

/** One load: the first that is chosen. */
export async function benchMemory(
  report: Report,
  { only, count = 10, seconds = 1800 }: Choices,
): Promise<void> {
  const [name] = only(Object.keys(LOADS));
  const flights = await inScratchFolder((folder) => measureMemory(name, count, seconds, folder));
  report.figures.flights = flights;
  const rows = flights.map(({ messages, lineShare, recordedMb, liveMb, residentMb }, at) => [
    `${name}, flight ${at + 1}`,
    whole(messages),
    report.atLeast(`flight ${at + 1}: line used`, lineShare, MIN_LINE_SHARE, percent),
    ...[recordedMb, liveMb, residentMb].map(tenths),
  ]);
  report.table(undefined, ["after", "messages", "line used", "recorded MB", "live MB", "resident MB"], rows);
  if (flights[0].messages === 0) report.missed.push(`${name}: nothing arrived`);
  report.atMost(
    "growth of live memory, MB",
    flights[count - 1].liveMb - flights[0].liveMb,
    MAX_GROWTH_MB,
    tenths,
  );
}
