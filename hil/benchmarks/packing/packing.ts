/** The bytes of GDP stream that readings or a flight log take, sent at their own times. All must arrive as they were. */

import { readFileSync } from "node:fs";
import { mavlinkFrames } from "../../../host/mavlink/frames.js";
import { readTlog } from "../../../host/mavlink/tlog.js";
import { PROFILES } from "../../ether/index.js";
import type { Suite } from "../suite.js";
import { fly, flyReadings } from "./flight.js";
import { type Reading, readReadings } from "./readings.js";

const DRAIN_MS = 10_000;
const MAX_LENGTH_MS = 3_600_000;
const MAX_FRAMES = 200_000;
/** Logs have pauses of hours, and clocks that step. */
const MAX_PAUSE_MS = 5000;
const TARGET = { bytesPerSample: 9, shrink: 2 };

/** With the definitions, the anchors and each record's length. */
export async function measureBytesPerSample(readings: Reading[]): Promise<number> {
  const startMs = readings[0].atMs;
  const astray = readings.findIndex(
    ({ atMs }, at) => !(atMs >= readings[Math.max(at - 1, 0)].atMs && atMs - startMs <= MAX_LENGTH_MS),
  );
  if (astray >= 0)
    throw new Error(`the time of reading ${astray + 1} must be milliseconds, in order, within an hour`);
  const script = `(function take() {
    app.send.imu(rows[next++][1]);
    if (rows[next]) setTimeout(take, Math.max(rows[next][0] + 0.5 - 1000 * getTime(), 0));
  })()`;
  const runMs = readings[readings.length - 1].atMs - startMs + DRAIN_MS;
  const { samples, bytes } = await flyReadings(readings, script, PROFILES.clean, runMs);
  if (samples < readings.length)
    throw new Error(
      `only ${samples} of ${readings.length} readings arrived: they are too fast for 57,600 baud`,
    );
  return bytes / samples;
}

/** How many times smaller the MAVLink bridge makes the log's first 200,000 frames. */
async function measureShrink(path: string): Promise<number> {
  const records = readTlog(readFileSync(path)).records.slice(0, MAX_FRAMES);
  let atMs = 0;
  const rows = records.map(({ timeUs, frame }, index) => {
    const pauseMs = Math.min(MAX_PAUSE_MS, (timeUs - (records[index - 1] ?? { timeUs }).timeUs) / 1000);
    atMs += Math.max(0, pauseMs);
    return [atMs, Buffer.from(frame).toString("base64")];
  });
  const controller = `var rows = ${JSON.stringify(rows)}, next = 0;
    setInterval(() => { while (rows[next] && rows[next][0] <= 1000 * getTime()) Serial2.inject(atob(rows[next++][1])); }, 20)`;
  const entry = "firmware/examples/mavlink-bridge.ts";
  let arrived = 0;
  const streamBytes = await fly(entry, controller, PROFILES.clean, atMs + DRAIN_MS, ({ message, values }) => {
    for (const frame of mavlinkFrames(message, values)) {
      if (Buffer.compare(frame, records[arrived++].frame) !== 0)
        throw new Error(`frame ${arrived} was lost or changed`);
    }
  });
  if (arrived < records.length) throw new Error(`only ${arrived} of ${records.length} frames arrived`);
  return records.reduce((sum, { frame }) => sum + frame.length, 0) / streamBytes;
}

export const benchPacking: Suite = async (report, { file }) => {
  if (!file) throw new Error("give --file: a .tlog, or a CSV file of readings");
  const show = (value: number): string => value.toFixed(2);
  if (/\.tlog$/i.test(file)) {
    const shrink = await measureShrink(file);
    report.figures.shrink = shrink;
    report.say(`${report.atLeast("times smaller", shrink, TARGET.shrink, show)} times smaller`);
  } else {
    const bytes = await measureBytesPerSample(readReadings(file));
    report.figures.bytesPerSample = bytes;
    report.say(`${report.atMost("bytes a sample", bytes, TARGET.bytesPerSample, show)} bytes a sample`);
  }
};
