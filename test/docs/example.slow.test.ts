/** The worked example of docs/guide/flight-tests.md: its own tests, its card by `attach`, and its analysis. */
import { execFile, spawnSync } from "node:child_process";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, it, onTestFinished, vi } from "vitest";
import { doubletCard } from "../../docs/example/test/card.js";
import { flyModel } from "../../docs/example/test/model.js";
import { startServices } from "../../host/cli/services.js";
import { openStream } from "../host/console/rig.js";
import { runCli, tempDir, until } from "../support/cli.js";
import { ROOT } from "./manual.js";
import "../../docs/example/test/pitch.test.js";

// The built package would be a second copy of what this file loads from the source.
vi.mock("kiteline", () => import("../../host/index.js"));
vi.mock("kiteline/testing", () => import("../../hil/testing/index.js"));

const run = (program, args) =>
  promisify(execFile)(program, args, { cwd: fileURLToPath(new URL("docs/example", ROOT)) });
const python = ["python3", "/usr/bin/python3"].find(
  (name) => spawnSync(name, ["-c", "import importlib.util as u; assert u.find_spec('pandas')"]).status === 0,
);

it("the card runs by attach while a page holds the sticks", { timeout: 180_000 }, async () => {
  const { flight } = await flyModel();
  const services = await startServices(flight.station, { httpPort: 0 });
  onTestFinished(() => services.close().then(flight.close));
  const page = await openStream(services.url);
  page.send({ type: "take" });
  await until(() => page.state.pilot === "you");

  let isFlying = true;
  vi.spyOn(process, "argv", "get").mockReturnValue(["node", "fly-card.ts", services.url, "1"]);
  const print = vi.spyOn(console, "log").mockImplementation(() => {});
  onTestFinished(() => void vi.restoreAllMocks());
  const card = import("../../docs/example/test/fly-card.js").finally(() => {
    isFlying = false;
  });
  // The card waits in real time, so the flight must keep up with it.
  for (const startMs = performance.now() - flight.nowMs; isFlying; await sleep(20)) {
    page.send({ type: "control", name: "sticks", values: { pitch: 0 }, seenMs: flight.station.nowMs() });
    await page.settle();
    await flight.run(Math.min(1000, performance.now() - startMs - flight.nowMs));
  }
  await card;
  expect(Number(/^peak (.*) deg$/.exec(print.mock.lastCall[0])[1])).toBeGreaterThan(3);
  expect([page.errors, page.state.markers.map(({ text }) => text)]).toEqual([[], ["doublet at gain 1"]]);
});

it.skipIf(!python)(
  `pandas finds the card's peaks${python ? "" : " (skipped: no python3 has pandas)"}`,
  async () => {
    const [record, tables] = ["card.mcap", "card"].map((name) => join(tempDir(), name));
    const { flight } = await flyModel({ record });
    const peaks = [await doubletCard(flight.station, 1), await doubletCard(flight.station, 2)];
    await flight.close();
    await runCli(["export", record, "--split", "-o", tables]);
    const { stdout } = await run(python, ["analyse.py", tables]);
    const found = [...stdout.matchAll(/^gain (\d): peak (.*) deg$/gm)].map(([, gain, peak]) => [
      +gain,
      +peak,
    ]);
    expect(found).toEqual(peaks.map((peak, at) => [at + 1, expect.closeTo(peak, 1)]));
  },
);
