/** The memory of one station, with its console, that records flight after flight in virtual time. */

import { join } from "node:path";
import { liveMemoryBytes } from "../link/memory.js";
import { percent, type Report, tenths, whole } from "../report.js";
import { type Choices, inScratchFolder } from "../suite.js";
import { LINE_BYTES_PER_SECOND, LOADS, MIN_LINE_SHARE } from "./loads.js";
import { withVirtualStation } from "./virtual-station.js";

/** From the end of the first flight to the end of the last. */
const MAX_GROWTH_MB = 2;

async function measureMemory(name: string, flights: number, seconds: number, folder: string) {
  return withVirtualStation(
    await LOADS[name](0),
    join(folder, "flights.mcap"),
    async ({ station, runUntil }) => {
      const rows = [];
      for (let flight = 1; flight <= flights; flight++) {
        await runUntil(flight * seconds * 1000);
        const { link, recording } = station.status();
        rows.push({
          messages: link.counters.gdpDelivered,
          lineShare: link.counters.bytesReceived / (flight * seconds) / LINE_BYTES_PER_SECOND,
          recordedMb: recording.sizeBytes / 1e6,
          liveMb: liveMemoryBytes() / 1e6,
          residentMb: process.memoryUsage.rss() / 1e6,
        });
      }
      return rows;
    },
  );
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
