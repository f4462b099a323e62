import { expect, it } from "vitest";
import { bundleLoad, measureSizes } from "../../../hil/benchmarks/board/bundles.js";
import { GROWTH_LOAD, LOADS } from "../../../hil/benchmarks/board/loads.js";

it("keeps each stored bundle within its size", async () => {
  const sizes = await measureSizes();
  expect(sizes.filter((size) => size.storedBytes > size.limitBytes)).toEqual([]);
  // A bundle from which the link had been shaken out would pass the limit too.
  expect(Math.min(...sizes.map((size) => size.storedBytes))).toBeGreaterThan(4096);
});

it.each(Object.entries({ ...LOADS, growth: GROWTH_LOAD }))(
  "builds the benchmark's %s load",
  async (_, load) => {
    expect((await bundleLoad(load, undefined)).length).toBeGreaterThan(4096);
  },
);
