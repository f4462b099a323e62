import { pathToFileURL } from "node:url";
import { expect, it } from "vitest";
import { startChecks } from "../../../hil/verify/pool.js";

it("fails the checks that throw, and runs all the others", async () => {
  const script = `import { serveChecks } from "${pathToFileURL("dist/hil/verify/pool.js")}";
    const [holds, throws] = [() => ({ passed: true }), async () => { throw new Error("boom"); }];
    serveChecks([throws, throws, holds, throws, holds].map((run) => ({ run })));`;
  const outcomes = await Promise.all(
    startChecks(new URL(`data:text/javascript,${encodeURIComponent(script)}`), 5),
  );
  expect(outcomes.map(({ passed, finding }) => passed || finding)).toEqual([
    "boom",
    "boom",
    true,
    "boom",
    true,
  ]);
});
