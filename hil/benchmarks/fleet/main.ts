/** Many stations through one Mosquitto and one `kiteline fleet`, all on this computer. Run `npm run build` first. */

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Command } from "commander";
import { WebSocket } from "ws";
import { integerOption } from "../../../host/cli/options.js";
import type { ServerMessage } from "../../../host/console/protocol.js";
import { type Broker, readBroker } from "../../../host/mqtt/options.js";
import { packageRoot } from "../../../host/package-root.js";
import { openRecording } from "../../../host/record/reader.js";
import { adopt, end } from "../../board/programs.js";
import { Mosquitto } from "./mosquitto.js";
import { SimulatedStation } from "./simulated-station.js";

/** Loaded into the fleet's process. It answers each message with the memory in use after a collection. */
const PROBE = `data:text/javascript,process.on("message", () => {
  gc();
  const { heapUsed, arrayBuffers, rss } = process.memoryUsage(), { user, system } = process.cpuUsage();
  process.send({ liveBytes: heapUsed + arrayBuffers, rss, cpuUs: user + system });
}).channel.unref()`;
const READINGS = 10;
/** Of live memory, over the second half of the run. */
const MAX_GROWTH_SHARE = 0.1;

const { aircraft, hertz, seconds } = new Command("npm run bench:fleet --")
  .option("--aircraft <n>", "how many", integerOption(1, 1000), 50)
  .option("--hertz <n>", "samples a second from each", integerOption(1, 1000), 50)
  .option("--seconds <n>", "how long", integerOption(READINGS, 86_400), 600)
  .parse()
  .opts<{ aircraft: number; hertz: number; seconds: number }>();

const folder = mkdtempSync(join(tmpdir(), "kiteline-fleet-"));
const mosquitto = await Mosquitto.start(folder);
const fleetArguments = [
  "--mqtt",
  mosquitto.url,
  "--folder",
  join(folder, "fleet"),
  "--http-port",
  "0",
  "--max-aircraft",
  `${aircraft}`,
];
const fleet = adopt(
  spawn(
    process.execPath,
    ["--expose-gc", "--import", PROBE, join(packageRoot(), "dist/cli.js"), "fleet", ...fleetArguments],
    {
      stdio: ["ignore", "ignore", "pipe", "ipc"],
    },
  ),
);
let said = "";
fleet.stderr?.on("data", (text) => (said += text));

async function untilSaid(pattern: RegExp, times = 1): Promise<string> {
  for (;;) {
    const matches = [...said.matchAll(pattern)];
    if (matches.length >= times) return matches[0][1];
    if (fleet.exitCode !== null) throw new Error(`the fleet stopped: ${said}`);
    await sleep(50);
  }
}

const url = await untilSaid(/Fleet: http(\S+)/g);
await untilSaid(/Following/g);
const broker = (await readBroker({ mqtt: mosquitto.url })) as Broker;
const stations: SimulatedStation[] = [];
for (let index = 0; index < aircraft; index++) {
  stations.push(await SimulatedStation.open(join(folder, `${index}.mcap`), broker, `station-${index}`));
  stations[index].connect(`glider-${index}`);
}
await untilSaid(/Recording /g, aircraft);

const delaysMs: number[] = [];
const page = new WebSocket(`ws${url}aircraft/glider-0/api/stream?entries`).on("message", (data) => {
  const message: ServerMessage = JSON.parse(data.toString());
  if (message.type !== "entries") return;
  for (const entry of message.entries)
    if (entry.kind === "telemetry") delaysMs.push(Date.now() - entry.sampleMs);
});
await once(page, "open");

const startMs = performance.now();
let sent = 0;
const timer = setInterval(() => {
  for (; sent < ((performance.now() - startMs) * hertz) / 1000; sent++) {
    for (const [index, station] of stations.entries()) {
      station.sample(sent);
      if ((sent + index) % hertz !== 0) continue;
      station.tellStatus();
      void station.flush();
    }
  }
}, 1000 / hertz);

console.log(`${aircraft} aircraft at ${hertz} samples a second\nseconds  live MB  resident MB  % of a core`);
let lastCpuUs: number | undefined;
const livesBytes: number[] = [];
for (let reading = 0; reading <= READINGS; reading++) {
  await sleep(Math.max(0, startMs + (reading * seconds * 1000) / READINGS - performance.now()));
  fleet.send("measure");
  const [{ liveBytes, rss, cpuUs }] = await once(fleet, "message");
  const share = (cpuUs - (lastCpuUs ?? cpuUs)) / ((seconds * 1e4) / READINGS);
  const cells = [(reading * seconds) / READINGS, liveBytes / 2 ** 20, rss / 2 ** 20, share];
  console.log(cells.map((value, at) => value.toFixed(at % 2).padStart([7, 7, 11, 11][at])).join("  "));
  lastCpuUs = cpuUs;
  livesBytes.push(liveBytes);
}
clearInterval(timer);
await sleep(5000);
page.terminate();
await Promise.all(stations.map((station) => station.close()));
await end(fleet, "SIGINT");
await mosquitto.kill();

let recorded = 0;
for (const name of readdirSync(join(folder, "fleet")).filter((each) => each.endsWith(".mcap"))) {
  const recording = await openRecording(join(folder, "fleet", name));
  recorded += recording.countOf("telemetry");
  recording.close();
}
rmSync(folder, { recursive: true });
delaysMs.sort((a, b) => a - b);
const [median, tail] = [0.5, 0.99].map((share) => delaysMs[Math.floor(share * delaysMs.length)]);
console.log(`Recorded ${recorded} of ${sent * aircraft} samples`);
console.log(`From station to page: ${median} ms median, ${tail} ms at the 99th percentile`);
const isFlat = livesBytes[READINGS] <= (1 + MAX_GROWTH_SHARE) * livesBytes[READINGS / 2];
if (!isFlat) console.log("Missed: memory was still growing in the second half of the run");
if (recorded !== sent * aircraft || !isFlat) process.exitCode = 1;
