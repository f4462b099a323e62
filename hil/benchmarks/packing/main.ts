/** `npm run bench:packing -- FILE`: what packing gains on readings or a flight log. Exits 1 if a target is missed. */

import { errorText } from "../../../host/errors.js";
import { table } from "../../markdown.js";
import { readReadings } from "../link/samples.js";
import { measureMavlinkPacking } from "./mavlink.js";
import { measurePacking } from "./measure.js";

const RUN_MS = 120_000;
const MAX_LENGTH_MS = 3_600_000;
const TARGET = { bytesPerSample: 9, speedUp: 2.5, mavlinkShrink: 2 };

async function reportReadings(path: string): Promise<void> {
  const readings = readReadings(path);
  const astray = readings.findIndex(
    ({ atMs }, at) =>
      !(atMs >= readings[Math.max(at - 1, 0)].atMs && atMs - readings[0].atMs <= MAX_LENGTH_MS),
  );
  if (astray >= 0)
    throw new Error(
      `${path}: the time of reading ${astray + 1} must be milliseconds, in order, within an hour`,
    );

  const figures = await measurePacking(readings, RUN_MS);
  const speedUp = figures.today.samplesPerSecond / figures.release.samplesPerSecond;
  const rows = Object.entries(figures).map(([aircraft, { bytesPerSample, samplesPerSecond }]) => [
    aircraft,
    bytesPerSample.toFixed(2),
    samplesPerSecond.toFixed(1),
  ]);
  console.log(table(["aircraft", "bytes a sample", "samples/s through 600 B/s"], rows));
  console.log(`\n${speedUp.toFixed(2)} times the release's samples a second`);
  if (figures.today.bytesPerSample > TARGET.bytesPerSample || speedUp < TARGET.speedUp) {
    throw new Error(`missed the targets of ${TARGET.bytesPerSample} bytes and ${TARGET.speedUp} times`);
  }
}

async function reportFlightLog(path: string): Promise<void> {
  const { frameBytes, streamBytes } = await measureMavlinkPacking(path);
  const shrink = frameBytes / streamBytes;
  console.log(
    `${frameBytes} bytes of frames took ${streamBytes} of the stream: ${shrink.toFixed(2)} times smaller`,
  );
  if (shrink < TARGET.mavlinkShrink) throw new Error(`missed the target of ${TARGET.mavlinkShrink} times`);
}

try {
  const [path] = process.argv.slice(2);
  if (!path)
    throw new Error(
      "give a .tlog, or a CSV file whose rows are a time in milliseconds and nine whole numbers of 16 bits",
    );
  await (/\.tlog$/i.test(path) ? reportFlightLog(path) : reportReadings(path));
} catch (error) {
  console.error(`bench:packing: ${errorText(error)}`);
  process.exitCode = 1;
}
