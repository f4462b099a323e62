import { expect, it } from "vitest";
import { bundleLoad, measureSizes } from "../../../hil/benchmarks/board/bundles.js";
import { GROWTH_LOAD, LOADS } from "../../../hil/benchmarks/board/loads.js";

it("fits the template on the Original, and twice with a key on a Pico, which otherwise has room for every kernel", async () => {
  const sizes = Object.fromEntries((await measureSizes()).map((size) => [size.name, size]));
  expect(sizes.Original.storedBytes).toBeLessThan(20 * 1024);
  expect(2 * sizes["Pico, key and updates"].storedBytes).toBeLessThan(48 * 1024);
  expect(sizes["Pico, key"].kernels.toSorted()).toEqual(["digest", "line", "pack"]);
  expect(sizes["Pico, encrypted, updates"].kernels).toEqual(["cipher"]);
  // A bundle from which the link had been shaken out would fit too.
  expect(sizes["Pico, no kernels"].storedBytes).toBeGreaterThan(8192);
});

it.each(Object.entries({ ...LOADS, growth: GROWTH_LOAD }))(
  "builds the benchmark's %s load",
  async (_, load) => {
    expect((await bundleLoad(load, {})).length).toBeGreaterThan(4096);
  },
);
