/** The processor time of the real `kiteline ground`: serial port, syncs, console and JSON Lines included. */

import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { packageRoot } from "../../../host/package-root.js";
import { openRecording, type Query } from "../../../host/record/reader.js";
import { openPort } from "../../../host/transport/port.js";
import { openPtyPair } from "../../board/pty.js";
import { percent, type Report, whole } from "../report.js";
import { type Choices, inScratchFolder } from "../suite.js";
import { BAUD, LINE_BYTES_PER_SECOND, LOADS, MIN_LINE_SHARE } from "./loads.js";

/** How often the port hands over what has come. A USB adapter does so every 1 to 16 ms. */
const DELIVERY_MS = 4;
const MAX_CORE_SHARE = 0.4;
const WARM_UP_MS = 15_000;
const REPORTER = `process.on("message", () => process.send(process.cpuUsage())); process.channel.unref();`;

async function measureCpu(name: string, seconds: number, folder: string) {
  const pair = await openPtyPair();
  const port = await openPort(pair.a, BAUD);
  const load = await LOADS[name](performance.now());
  const path = join(folder, `${name}.mcap`);
  const ground = spawn(
    process.execPath,
    [
      ...["--import", `data:text/javascript,${encodeURIComponent(REPORTER)}`],
      ...[join(packageRoot(), "dist/cli.js"), "ground", "--port", pair.b, "--baud", `${BAUD}`],
      ...["--record", path, "--http-port", "0"],
    ],
    { stdio: ["ignore", "ignore", "ignore", "ipc"] },
  );
  const exited = once(ground, "exit");
  const uplink: Buffer[] = [];
  let writtenBytes = 0;
  port.on("data", (bytes) => uplink.push(bytes));
  const timer = setInterval(() => {
    const bytes = load.step(Buffer.concat(uplink.splice(0)), performance.now());
    writtenBytes += bytes.length;
    if (bytes.length > 0) port.write(bytes);
  }, DELIVERY_MS);

  async function sampleAfter(delayMs: number) {
    await Promise.race([sleep(delayMs), exited]);
    if (ground.exitCode !== null) throw new Error('the station did not run; try "npm run build"');
    ground.send("report");
    const [{ user, system }] = await once(ground, "message");
    return { cpuMs: (user + system) / 1000, atMs: Date.now(), writtenBytes };
  }

  try {
    const [from, to] = [await sampleAfter(WARM_UP_MS), await sampleAfter(seconds * 1000)];
    ground.kill("SIGINT");
    await exited;
    const recording = await openRecording(path);
    let messages = 0;
    const query: Query = {
      fromMs: from.atMs,
      toMs: to.atMs,
      kinds: [name === "typed" ? "telemetry" : "raw"],
    };
    for await (const batch of recording.batches(query)) messages += batch.length;
    recording.close();
    const elapsedSeconds = (to.atMs - from.atMs) / 1000;
    const lineShare = (to.writtenBytes - from.writtenBytes) / elapsedSeconds / LINE_BYTES_PER_SECOND;
    const coreShare = (to.cpuMs - from.cpuMs) / 1000 / elapsedSeconds;
    return { messagesPerSecond: messages / elapsedSeconds, lineShare, coreShare };
  } finally {
    clearInterval(timer);
    ground.kill("SIGKILL");
    port.destroy();
    await pair.close();
  }
}

export async function benchCpu(report: Report, { only, seconds = 20 }: Choices): Promise<void> {
  const rows: string[][] = [];
  for (const name of only(Object.keys(LOADS))) {
    const figures = await inScratchFolder((folder) => measureCpu(name, seconds, folder));
    report.figures[name] = figures;
    if (figures.messagesPerSecond === 0) report.missed.push(`${name}: nothing was recorded`);
    rows.push([
      name,
      whole(figures.messagesPerSecond),
      report.atLeast(`${name}: line used (is the machine busy?)`, figures.lineShare, MIN_LINE_SHARE, percent),
      report.atMost(`${name}: of one core`, figures.coreShare, MAX_CORE_SHARE, percent),
    ]);
  }
  report.table(undefined, ["load", "messages a second", "line used", "one core"], rows);
}
