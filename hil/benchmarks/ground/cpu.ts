/** The processor time of the real `kiteline ground`: serial port, syncs, console and JSON Lines included. */

import { join } from "node:path";
import { openRecording } from "../../../host/record/reader.js";
import { openPort } from "../../../host/transport/port.js";
import { inScratchFolder } from "../../board/programs.js";
import { openPtyPair } from "../../board/pty.js";
import { percent, whole } from "../report.js";
import type { Suite } from "../suite.js";
import { startCommand } from "./command.js";
import { BAUD, LINE_BYTES_PER_SECOND, LOADS, MIN_LINE_SHARE } from "./loads.js";

/** How often the port hands over what has come. A USB adapter does so every 1 to 16 ms. */
const DELIVERY_MS = 4;
const MAX_CORE_SHARE = 0.4;
const WARM_UP_MS = 15_000;

async function measureCpu(name: string, seconds: number, folder: string) {
  const pair = await openPtyPair();
  const port = await openPort(pair.a, BAUD);
  const step = await LOADS[name](performance.now());
  const path = join(folder, `${name}.mcap`);
  const ground = startCommand("ground", ["--port", pair.b, "--baud", `${BAUD}`, "--record", path]);
  const uplink: Buffer[] = [];
  let writtenBytes = 0;
  port.on("data", (bytes) => uplink.push(bytes));
  const timer = setInterval(() => {
    const bytes = step(Buffer.concat(uplink.splice(0)), performance.now());
    writtenBytes += bytes.length;
    if (bytes.length > 0) port.write(bytes);
  }, DELIVERY_MS);
  const sampleAfter = async (ms: number) => ({
    ...(await ground.usageAfter(ms)),
    atMs: Date.now(),
    writtenBytes,
  });

  try {
    const [from, to] = [await sampleAfter(WARM_UP_MS), await sampleAfter(seconds * 1000)];
    await ground.stop();
    const recording = await openRecording(path);
    let messages = 0;
    const kind = name === "typed" ? "telemetry" : "raw";
    for await (const batch of recording.batches({ fromMs: from.atMs, toMs: to.atMs, kinds: [kind] }))
      messages += batch.length;
    recording.close();
    const elapsedSeconds = (to.atMs - from.atMs) / 1000;
    const lineShare = (to.writtenBytes - from.writtenBytes) / elapsedSeconds / LINE_BYTES_PER_SECOND;
    const coreShare = (to.cpuUs - from.cpuUs) / 1e6 / elapsedSeconds;
    return { messagesPerSecond: messages / elapsedSeconds, lineShare, coreShare };
  } finally {
    clearInterval(timer);
    port.destroy();
    await pair.close();
  }
}

export const benchCpu: Suite = async (report, { only, seconds = 20 }) => {
  const rows: string[][] = [];
  for (const [name] of only(LOADS)) {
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
};
