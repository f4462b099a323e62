import { expect, test } from "vitest";
import { measurePacking } from "../../../hil/benchmarks/packing/measure.js";

test("the packing benchmark flies both aircraft, and calm readings go over twice as fast today", async () => {
  const readings = Array.from({ length: 400 }, (_, row) => ({
    atMs: 20 * row,
    values: Array.from({ length: 9 }, (_, field) => 100 * field + ((row * (field + 1)) % 5)),
  }));
  const { release, today } = await measurePacking(readings, 20_000);
  expect(release.bytesPerSample).toBeGreaterThan(28);
  expect(release.bytesPerSample).toBeLessThan(29);
  expect(today.bytesPerSample).toBeLessThan(9);
  expect(today.samplesPerSecond).toBeGreaterThan(2 * release.samplesPerSecond);
});
