import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { madeUpSamples, measureSamples, readSamples } from "../../../hil/benchmarks/link/samples.js";
import { tempDir } from "../../support/cli.js";

/** Ten bytes of header, the time, nine fields and a checksum. A last byte of 0 is left off. */
const FRAME_BYTES = 34;

it("MAVLink fills a clean line with its frames, and Kiteline carries more of the same samples", async () => {
  const figures = await measureSamples("clean", madeUpSamples(), undefined, 10_000);
  expect(figures.mavlink).toBeGreaterThanOrEqual(5760 / FRAME_BYTES);
  expect(figures.mavlink).toBeLessThan(5760 / (FRAME_BYTES - 1));
  expect(figures.mavlinkLostPercent).toBe(0);
  expect(figures.kiteline).toBeGreaterThan(figures.mavlink);
});

it("MAVLink loses the frames that a bit error hits, and no others", async () => {
  const { mavlinkLostPercent } = await measureSamples("ber-1e-3", madeUpSamples(), undefined, 10_000);
  expect(Math.abs(mavlinkLostPercent - 100 * (1 - 0.999 ** (8 * FRAME_BYTES)))).toBeLessThan(4);
});

it("reads samples from a CSV file, and names a row that is not one", () => {
  const path = join(tempDir(), "imu.csv");
  writeFileSync(path, "\ufeffms,a,b,c,d,e,f,g,h,i\r\n20,1,2,3,4,5,6,7,8,-9\r\n");
  expect([...readSamples(path)]).toEqual([1, 2, 3, 4, 5, 6, 7, 8, -9]);
  writeFileSync(path, "0,1,2,3,4,5,6,7,8,9\n20,1,2,3,4,5,6,7,8,40000\n");
  expect(() => readSamples(path)).toThrow("imu.csv:2: ");
});
