/** The memory of one station, with its console, that records flight after flight in virtual time. */

import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { startServices } from "../../../host/cli/services.js";
import { Station } from "../../../host/station/station.js";
import type { TransportListener } from "../../../host/transport/transport.js";
import { inScratchFolder } from "../../board/programs.js";
import { seededRandom } from "../../random.js";
import { VirtualClock } from "../../virtual-clock.js";
import { liveMemoryBytes } from "../link/memory.js";
import { percent, tenths, whole } from "../report.js";
import type { Suite } from "../suite.js";
import { BAUD, type BusyAircraft, LINE_BYTES_PER_SECOND, LOADS, MIN_LINE_SHARE } from "./loads.js";

const STEP_MS = 10;
/** The virtual time that each real write and sync is given. */
const SYNC_MS = 50;
/** From the end of the first flight to the end of the last. */
const MAX_GROWTH_MB = 2;

async function measureMemory(step: BusyAircraft, count: number, seconds: number, folder: string) {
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
  const record = join(folder, "flights.mcap");
  const station = await Station.open({ port, baud: BAUD, clock, record, random: seededRandom(1) });
  const services = await startServices(station, { httpPort: 0 });
  station.start();
  const flights = [];
  for (let flight = 1; flight <= count; flight++) {
    while (clock.nowMs() < flight * seconds * 1000) {
      clock.advance(STEP_MS);
      port.deliver(step(Buffer.concat(uplink.splice(0)), clock.nowMs()));
      if (clock.nowMs() % SYNC_MS === 0) await station.flush().then(() => nextTurn());
    }
    const { link, recording } = station.status();
    flights.push({
      messages: link.counters.gdpDelivered,
      lineShare: link.counters.bytesReceived / (flight * seconds) / LINE_BYTES_PER_SECOND,
      recordedMb: recording.sizeBytes / 1e6,
      liveMb: liveMemoryBytes() / 1e6,
      residentMb: process.memoryUsage.rss() / 1e6,
    });
  }
  await station.close();
  await services.close();
  return flights;
}

/** One load: the first that is chosen. */
export const benchMemory: Suite = async (report, { only, count = 10, seconds = 1800 }) => {
  const [[name, load]] = only(LOADS);
  const flights = await inScratchFolder(async (folder) =>
    measureMemory(await load(0), count, seconds, folder),
  );
  report.figures.flights = flights;
  const rows = flights.map(({ messages, lineShare, recordedMb, liveMb, residentMb }, at) => [
    `${name}, flight ${at + 1}`,
    whole(messages),
    report.atLeast(`flight ${at + 1}: line used`, lineShare, MIN_LINE_SHARE, percent),
    ...[recordedMb, liveMb, residentMb].map(tenths),
  ]);
  report.table(undefined, ["after", "messages", "line used", "recorded MB", "live MB", "resident MB"], rows);
  if (flights[0].messages === 0) report.missed.push(`${name}: nothing arrived`);
  const growthMb = flights[count - 1].liveMb - flights[0].liveMb;
  report.atMost("growth of live memory, MB", growthMb, MAX_GROWTH_MB, tenths);
};
