import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { expectFails, expectHolds } from "../../../hil/verify/check.js";
import { Execution } from "../../../hil/verify/core/execution.js";
import { loadCore, substitute, wireConstant } from "../../../hil/verify/core/load.js";
import { coreMachine } from "../../../hil/verify/core/machine.js";
import { PLANTED_FAULTS } from "../../../hil/verify/core/planted.js";
import { substitutionsOf } from "../../../hil/verify/core/scene.js";
import { SCENES } from "../../../hil/verify/core/scenes.js";
import { fly } from "../../../hil/verify/long-run.js";
import { updateTables } from "../../../hil/verify/report.js";
import { packageRoot } from "../../../host/package-root.js";

const root = packageRoot();
const planted = (words) => PLANTED_FAULTS.find(({ name }) => name.includes(words));

describe("loading the core", () => {
  it("finds the place of every planted fault, and changes it", () => {
    for (const fault of PLANTED_FAULTS) {
      const source = readFileSync(`${root}/shared/${fault.file}`, "utf8");
      expect(substitute(source, fault), fault.name).not.toBe(source);
    }
  });

  it("refuses a substitution that is stale, ambiguous or in an unused file", async () => {
    await expect(loadCore(root, [wireConstant("Sequence.Gone", 1)])).rejects.toThrow(/wire.ts 0 times/);
    await expect(loadCore(root, [{ file: "link/wire.ts", find: /enum/, replace: "" }])).rejects.toThrow(
      /not once/,
    );
    await expect(loadCore(root, [{ file: "messages/catalog.ts", find: /^/, replace: "" }])).rejects.toThrow(
      /does not use/,
    );
  });
});

describe("a search of the core", () => {
  it.each([
    ["downlink", "right"],
    ["uplink", "left"],
  ])("wraps the offsets of the %s, and replays alike", async (name, at) => {
    const scene = SCENES.quick[name];
    const Core = await loadCore(root, substitutionsOf(scene));
    const traces = [[], []];
    for (const trace of traces) new Execution(Core, scene, trace).finish();
    const offsets = traces[0]
      .filter((event) => event.at === at && event.takes?.includes("data"))
      .map((event) => Number(event.takes.split(" ").at(-1)));
    expect(Math.max(...offsets)).toBeLessThan(scene.space);
    expect(offsets.some((offset, i) => offset < offsets[i - 1])).toBe(true);
    expect(traces[1]).toEqual(traces[0]);
  });

  it("passes the core, and shows how a planted fault lets a frame from before the wrap in", async () => {
    const scene = { ...SCENES.quick.downlink, wdp: 0, kinds: ["repeat"] };
    const sizes = substitutionsOf(scene);
    expect(expectHolds(coreMachine(await loadCore(root, sizes), scene)).finding).toBe("holds");
    const caught = expectFails(coreMachine(await loadCore(root, [...sizes, planted("high bits")]), scene));
    expect(caught.trace).toMatch(/data at \d+, AGAIN[\s\S]*Violates G[12]/);
  });

  it("reports a core that throws", async () => {
    const scene = { ...SCENES.quick.downlink, faults: 0 };
    const throws = {
      file: "gdp/sequence.ts",
      find: /function unwrap[^{]*\{/,
      replace: '$& throw new Error("boom");',
    };
    const outcome = expectHolds(
      coreMachine(await loadCore(root, [...substitutionsOf(scene), throws]), scene),
    );
    expect(outcome).toMatchObject({
      passed: false,
      trace: expect.stringContaining("Violates no crash: Error: boom"),
    });
  });
});

describe("a long run", () => {
  it("is repeated by its seed", () => {
    const report = fly(4, 10_000);
    expect(report.gdpBytes).toBeGreaterThan(0);
    expect(fly(4, 10_000)).toEqual(report);
    expect(fly(7, 10_000)).not.toEqual(report);
  });

  it("catches a planted fault at the shipped sizes", async () => {
    const Core = await loadCore(root, [planted("forgets the newest stamp")]);
    const breaksG3 = (seed) =>
      fly(seed, 60_000, (options) => new Core(options)).violations.some(
        ({ guarantee }) => guarantee === "G3",
      );
    expect([1, 2, 3, 4, 5, 6, 7, 8].some(breaksG3)).toBe(true);
  });
});

describe("the page's tables", () => {
  const results = [
    { check: { group: "core", name: "Core: a", bounds: "b" }, passed: true, finding: "holds", states: 1234 },
  ];

  it("are rewritten for the depth that ran, and no other", () => {
    const deep = "<!-- verify deep core -->\nkept\n<!-- end -->";
    const page = updateTables(`<!-- verify quick core -->\nstale\n<!-- end -->\n${deep}`, "quick", results);
    expect(page).toContain("| a     | b      | holds  |  1,234 |\n<!-- end -->");
    expect(page).not.toContain("stale");
    expect(page).toContain(deep);
  });

  it("are not emptied by a misspelt marker", () => {
    expect(() => updateTables("<!-- verify quick cor -->\n<!-- end -->", "quick", results)).toThrow(/"cor"/);
  });
});
