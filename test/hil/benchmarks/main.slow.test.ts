import { spawnSync } from "node:child_process";
import { expect, it } from "vitest";
import { idealGoodputPercent } from "../../../hil/benchmarks/link/ideal.js";
import { PROFILES } from "../../../hil/ether/index.js";

const bench = (...args) =>
  spawnSync("npm", ["run", "--silent", "bench", "--", ...args, "--no-kcp", "--seeds", "1"], {
    encoding: "utf8",
  });

it("reports a profile as JSON, and its exit code follows the targets", () => {
  const { stdout, status } = bench("profiles", "--only", "slow-air", "--json");
  const { cells, missed } = JSON.parse(stdout);
  expect(cells.map((cell) => [cell.profile, cell.messageBytes])).toEqual([
    ["slow-air", 32],
    ["slow-air", 200],
  ]);
  for (const cell of cells)
    expect(cell.kiteline.goodput).toBeLessThan(idealGoodputPercent(PROFILES["slow-air"]));
  expect(status).toBe(missed.length > 0 ? 1 : 0);
});

it("runs one random radio alone, and says what it is", () => {
  expect(bench("random", "--first-seed", "11").stdout).toMatch(
    /\d% on random-11: 57600 baud, SF8 at 250 kHz/,
  );
});

it("refuses a name that it does not know, and lists those that it does", () => {
  expect(bench("profiles", "--only", "slowair")).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/"slowair".*slow-air/),
  });
});
