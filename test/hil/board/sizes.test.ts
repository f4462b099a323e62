import { expect, it } from "vitest";
import { measureSizes } from "../../../hil/board/bench/bundles.js";
import { bundleFirmware } from "../../../host/build/bundle.js";
import { packageRoot } from "../../../host/package-root.js";

it("keeps each minified bundle within its size", async () => {
  const sizes = await measureSizes({ root: packageRoot(), bundle: bundleFirmware });
  expect(sizes.filter((size) => size.minifiedBytes > size.limitBytes)).toEqual([]);
  // A bundle from which the link had been shaken out would pass the limit too.
  expect(Math.min(...sizes.map((size) => size.minifiedBytes))).toBeGreaterThan(4096);
});
