/** Many stations through one Mosquitto and one `kiteline fleet`, all on this computer. */

import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocket } from "ws";
import type { ServerMessage } from "../../../host/console/protocol.js";
import { type Broker, readBroker } from "../../../host/mqtt/options.js";
import { packageRoot } from "../../../host/package-root.js";
import { openRecording } from "../../../host/record/reader.js";
import { adopt, end } from "../../board/programs.js";
import { percentile } from "../../statistics.js";
import { percent, type Report, tenths, whole } from "../report.js";
import { type Choices, inScratchFolder } from "../suite.js";
import { Mosquitto } from "./mosquitto.js";
import { SimulatedStation } from "./simulated-station.js";

/** Loaded into the fleet's process. It answers each message with the memory in use after a collection. */
const PROBE = `data:text/javascript,process.on("message", () => {
  gc();
  const { heapUsed, arrayBuffers, rss } = process.memoryUsage(), { user, system } = process.cpuUsage();
  process.send({ liveBytes: heapUsed + arrayBuffers, rss, cpuUs: user + system });
}).channel.unref()`;
const HERTZ = 50;
const READINGS = 10;
/** Of live memory, over the second half of the run. */
const MAX_GROWTH_SHARE = 0.1;

/** Returns once it follows the broker. `untilSaid` gives the pattern's group. */
async function startFleet(mqtt: string, folder: string, aircraft: number) {
  const node = ["--expose-gc", "--import", PROBE, join(packageRoot(), "dist/cli.js")];
  const flags = ["--mqtt", mqtt, "--folder", folder, "--http-port", "0", "--max-aircraft", `${aircraft}`];
  const child = adopt(
    spawn(process.execPath, [...node, "fleet", ...flags], { stdio: ["ignore", "ignore", "pipe", "ipc"] }),
  );
  let said = "";
  child.stderr?.on("data", (text) => (said += text));
  async function untilSaid(pattern: RegExp, times = 1): Promise<string> {
    for (;;) {
      const matches = [...said.matchAll(pattern)];
      if (matches.length >= times) return matches[0][1];
      if (child.exitCode !== null) throw new Error(`the fleet stopped: ${said}`);
      await sleep(50);
    }
  }
  await untilSaid(/Following/g);
  return { child, untilSaid, url: await untilSaid(/Fleet: http(\S+)/g) };
}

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
  const fleet = await startFleet(mosquitto.url, join(folder, "fleet"), aircraft);
  const broker = (await readBroker({ mqtt: mosquitto.url })) as Broker;
  const stations: SimulatedStation[] = [];
  for (let index = 0; index < aircraft; index++) {
    stations.push(await SimulatedStation.open(join(folder, `${index}.mcap`), broker, `station-${index}`));
    stations[index].connect(`glider-${index}`);
  }
  await fleet.untilSaid(/Recording /g, aircraft);

  const delaysMs: number[] = [];
  const page = new WebSocket(`ws${fleet.url}aircraft/glider-0/api/stream?entries`).on("message", (data) => {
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
  const readings: { liveBytes: number; rss: number; cpuUs: number }[] = [];
  while (readings.length <= READINGS) {
    await sleep(Math.max(0, startMs + (readings.length * seconds * 1000) / READINGS - performance.now()));
    fleet.child.send("measure");
    readings.push((await once(fleet.child, "message"))[0]);
  }
  clearInterval(timer);
  await sleep(5000);
  page.terminate();
  await Promise.all(stations.map((station) => station.close()));
  await end(fleet.child, "SIGINT");
  await mosquitto.kill();
  return { readings, delaysMs, sent: sent * aircraft, recorded: await countRecorded(join(folder, "fleet")) };
}

export async function benchFleet(report: Report, { count = 50, seconds = 600 }: Choices): Promise<void> {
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
}
