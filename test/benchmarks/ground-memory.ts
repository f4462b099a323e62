/** The memory of one station, with its console, that records flight after flight in virtual time. */

import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { startServices } from "../../host/console/services.js";
import { Station } from "../../host/station/station.js";
import { BAUD, LINE_BYTES_PER_SECOND, LOADS } from "./ground-loads.js";

const STEP_MS = 10;
/** The virtual time that each real write and sync is given. */
const SYNC_MS = 100;

class VirtualClock {
  private timeMs = 0;
  private readonly timers = new Set<{ dueMs: number; callback(): void }>();

  nowMs() {
    return this.timeMs;
  }

  after(delayMs: number, callback: () => void) {
    const timer = { dueMs: this.timeMs + delayMs, callback };
    this.timers.add(timer);
    return () => void this.timers.delete(timer);
  }

  advance(stepMs: number) {
    this.timeMs += stepMs;
    for (const timer of [...this.timers]) {
      if (timer.dueMs <= this.timeMs && this.timers.delete(timer)) timer.callback();
    }
  }
}

export async function* measureMemory(name: string, flights: number, minutes: number, folder: string) {
  const clock = new VirtualClock();
  const load = await LOADS[name](0);
  const uplink = [];
  const port = {
    name: "benchmark",
    problem: undefined,
    deliver(_bytes: Uint8Array) {},
    start: ({ onData }) => Object.assign(port, { deliver: onData }),
    write: (bytes) => uplink.push(bytes),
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
      globalThis.gc();
      await nextTurn();
      globalThis.gc();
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
