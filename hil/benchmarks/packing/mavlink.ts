/** A flight log through the MAVLink bridge at its own times, in virtual time. Every frame must come back as it was. */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { bundleFirmware } from "../../../host/build/bundle.js";
import { mavlinkFrames } from "../../../host/mavlink/frames.js";
import { readTlog } from "../../../host/mavlink/tlog.js";
import { packageRoot } from "../../../host/package-root.js";
import { PROFILES } from "../../ether/index.js";
import { DRAIN_MS, fly } from "./measure.js";

const MAX_FRAMES = 200_000;
/** Logs have pauses of hours, and clocks that step. */
const MAX_PAUSE_MS = 5000;

/** The bytes of the log's first 200,000 frames, and of the GDP stream that carried them. */
export async function measureMavlinkPacking(
  path: string,
): Promise<{ frameBytes: number; streamBytes: number }> {
  const records = readTlog(readFileSync(path)).records.slice(0, MAX_FRAMES);
  let atMs = 0;
  const rows = records.map(({ timeUs, frame }, index) => {
    const pauseMs = Math.min(MAX_PAUSE_MS, (timeUs - (records[index - 1] ?? { timeUs }).timeUs) / 1000);
    atMs += Math.max(0, pauseMs);
    return [atMs, Buffer.from(frame).toString("base64")];
  });
  const { code } = await bundleFirmware({
    entry: join(packageRoot(), "firmware/examples/mavlink-bridge.ts"),
  });
  const controller = `; var rows = ${JSON.stringify(rows)}, next = 0;
    setInterval(() => { while (rows[next] && rows[next][0] <= 1000 * getTime()) Serial2.inject(atob(rows[next++][1])); }, 20)`;
  let arrived = 0;
  const streamBytes = await fly(code + controller, PROFILES.clean, atMs + DRAIN_MS, ({ message, values }) => {
    for (const frame of mavlinkFrames(message, values)) {
      if (Buffer.compare(frame, records[arrived++].frame) !== 0)
        throw new Error(`frame ${arrived} was lost or changed`);
    }
  });
  if (arrived < records.length) throw new Error(`only ${arrived} of ${records.length} frames arrived`);
  return { frameBytes: records.reduce((sum, { frame }) => sum + frame.length, 0), streamBytes };
}
