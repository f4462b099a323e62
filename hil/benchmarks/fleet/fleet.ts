/** Many stations through one Mosquitto and one `kiteline fleet`, all on this computer. */

import { once } from "node:events";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocket } from "ws";
import type { ServerMessage } from "../../../host/console/protocol.js";
import { type Broker, readBroker } from "../../../host/mqtt/options.js";
import { openRecording } from "../../../host/record/reader.js";
import { inScratchFolder } from "../../board/programs.js";
import { percentile } from "../../statistics.js";
import { startCommand, type Usage } from "../ground/command.js";
import { percent, tenths, whole } from "../report.js";
import type { Suite } from "../suite.js";
import { Mosquitto } from "./mosquitto.js";
import { SimulatedStation } from "./simulated-station.js";

const HERTZ = 50;
const READINGS = 10;
/** Of live memory, over the second half of the run. */
const MAX_GROWTH_SHARE = 0.1;

async function countRecorded(folder: string): Promise<number> {
  let samples = 0;
  for (const name of readdirSync(folder).filter((each) => each.endsWith(".mcap"))) {
    const recording = await openRecording(join(folder, name));
    samples += recording.countOf("telemetry");
    recording.close();
  }
  return samples;
}

async function measureFleet(aircraft: number, seconds: number, folder: string) {
  const mosquitto = await Mosquitto.start(folder);
  const recordings = join(folder, "fleet");
  const flags = ["--mqtt", mosquitto.url, "--folder", recordings, "--max-aircraft", `${aircraft}`];
  const fleet = startCommand("fleet", flags);
  await fleet.untilSaid(/Following/g);
  const url = await fleet.untilSaid(/Fleet: http(\S+)/g);
  const broker = (await readBroker({ mqtt: mosquitto.url })) as Broker;
  const stations: SimulatedStation[] = [];
  for (let index = 0; index < aircraft; index++) {
    stations.push(await SimulatedStation.open(join(folder, `${index}.mcap`), broker, `station-${index}`));
    stations[index].connect(`glider-${index}`);
  }
  await fleet.untilSaid(/Recording /g, aircraft);

  const delaysMs: number[] = [];
  const page = new WebSocket(`ws${url}aircraft/glider-0/api/stream?entries`).on("message", (data) => {
    const message: ServerMessage = JSON.parse(data.toString());
    for (const entry of message.type === "entries" ? message.entries : [])
      if (entry.kind === "telemetry") delaysMs.push(Date.now() - entry.sampleMs);
  });
  await once(page, "open");

  const startMs = performance.now();
  let sent = 0;
  const timer = setInterval(() => {
    for (; sent < ((performance.now() - startMs) * HERTZ) / 1000; sent++) {
      for (const [index, station] of stations.entries()) {
        station.sample(sent);
        if ((sent + index) % HERTZ !== 0) continue;
        station.tellStatus();
        void station.flush();
      }
    }
  }, 1000 / HERTZ);
  const readings: Usage[] = [];
  while (readings.length <= READINGS) {
    const dueMs = startMs + (readings.length * seconds * 1000) / READINGS;
    readings.push(await fleet.usageAfter(dueMs - performance.now(), true));
  }
  clearInterval(timer);
  await sleep(5000);
  page.terminate();
  await Promise.all(stations.map((station) => station.close()));
  await fleet.stop();
  await mosquitto.kill();
  return { readings, delaysMs, sent: sent * aircraft, recorded: await countRecorded(recordings) };
}

export const benchFleet: Suite = async (report, { count = 50, seconds = 600 }) => {
  const { delaysMs, ...figures } = await inScratchFolder((folder) => measureFleet(count, seconds, folder));
  const { readings, sent, recorded } = figures;
  const [medianMs, p99Ms] = [0.5, 0.99].map((share) => percentile(delaysMs, share));
  report.figures.fleet = { ...figures, medianMs, p99Ms };
  const rows = readings
    .slice(1)
    .map(({ liveBytes, rss, cpuUs }, at) => [
      whole(((at + 1) * seconds) / READINGS),
      ...[liveBytes / 2 ** 20, rss / 2 ** 20].map(tenths),
      percent((cpuUs - readings[at].cpuUs) / ((seconds * 1e6) / READINGS)),
    ]);
  report.table(undefined, ["seconds", "live MB", "resident MB", "one core"], rows);
  report.say(`Recorded ${recorded} of ${sent} samples`);
  report.say(`From station to page: ${medianMs} ms median, ${p99Ms} ms at the 99th percentile`);
  report.atMost("samples lost or recorded twice", Math.abs(sent - recorded), 0, whole);
  const growth = readings[READINGS].liveBytes / readings[READINGS / 2].liveBytes - 1;
  report.atMost("growth of live memory in the second half", growth, MAX_GROWTH_SHARE, percent);
};
