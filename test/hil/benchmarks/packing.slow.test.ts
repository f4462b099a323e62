import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { measureBytesPerSample } from "../../../hil/benchmarks/packing/packing.js";
import { madeUpReadings, readReadings } from "../../../hil/benchmarks/packing/readings.js";
import { measureSamples } from "../../../hil/benchmarks/packing/samples.js";
import { PROFILES } from "../../../hil/ether/index.js";
import { tempDir } from "../../support/cli.js";

/** Ten bytes of header, the time, nine fields and a checksum. A last byte of 0 is left off. */
const FRAME_BYTES = 34;

it("MAVLink fills a clean line with its frames, and Kiteline carries more of the same samples", async () => {
  const figures = await measureSamples(PROFILES.clean, madeUpReadings(), false, 10_000);
  expect(figures.mavlink).toBeGreaterThanOrEqual(5760 / FRAME_BYTES);
  expect(figures.mavlink).toBeLessThan(5760 / (FRAME_BYTES - 1));
  expect(figures.mavlinkLostShare).toBe(0);
  expect(figures.kiteline).toBeGreaterThan(figures.mavlink);
});

it("MAVLink loses the frames that a bit error hits, and no others", async () => {
  const { mavlinkLostShare } = await measureSamples(PROFILES["ber-1e-3"], madeUpReadings(), false, 10_000);
  expect(Math.abs(mavlinkLostShare - (1 - 0.999 ** (8 * FRAME_BYTES)))).toBeLessThan(0.04);
});

it("reads samples from a CSV file, and names a row that is not one", () => {
  const path = join(tempDir(), "imu.csv");
  writeFileSync(path, "\ufeffms,a,b,c,d,e,f,g,h,i\r\n20,1,2,3,4,5,6,7,8,-9\r\n");
  expect(readReadings(path)).toEqual([{ atMs: 20, values: [1, 2, 3, 4, 5, 6, 7, 8, -9] }]);
  writeFileSync(path, "0,1,2,3,4,5,6,7,8,9\n20,1,2,3,4,5,6,7,8,40000\n");
  expect(() => readReadings(path)).toThrow("imu.csv:2: ");
});

it("calm readings take under 9 bytes each", async () => {
  const readings = Array.from({ length: 400 }, (_, row) => ({
    atMs: 20 * row,
    values: Array.from({ length: 9 }, (_, field) => 100 * field + ((row * (field + 1)) % 5)),
  }));
  expect(await measureBytesPerSample(readings)).toBeLessThan(9);
});
