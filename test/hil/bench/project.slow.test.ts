import { mkdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { Neighbour } from "../../../hil/bench/neighbour.js";
import { End } from "../../../hil/rig/end.js";
import { Rig } from "../../../hil/rig/rig.js";
import { loadRadio } from "../../../hil/scenario/radio.js";
import { simulate } from "../../../hil/testing/index.js";
import { Endpoint } from "../../../shared/endpoint.js";
import { failures, runVirtually, written } from "../../support/bench.js";
import { NOISE, projectOf, STEADY, sampler } from "../../support/projects.js";

function fly(config, app, scenario) {
  return runVirtually(written(scenario, { app: join(projectOf(config, app), "app.ts") }));
}

it("gives an app a second radio, which carries it alone", async () => {
  const scenario = "duration: 2s\nradio: { outage: true }\nsecondRadio: clean";
  expect(failures(await fly({}, sampler(10, STEADY), scenario))).toEqual({});
});

describe("Storage is the board's", () => {
  // 100 samples a second of noise, for 40 s, are over 100 KB.
  const APP = sampler(100, NOISE, "spool: flashSpool()");
  const OUTAGE = "duration: 44s\nfaults: { at: 3s, for: 40s, outage: true }";
  const HALF = "duration: 20s\nfaults: { at: 2s, for: 17s, outage: true }";

  it("so a Pico cannot spool 100 KB", async () => {
    expect(failures(await fly({ board: "pico" }, APP, OUTAGE))).toEqual({
      "no sample refused": expect.stringMatching(
        /^\d{4} samples were lost.*spool, on a board with (1\d|20) KB of Storage free/,
      ),
    });
  });

  it("and a Jolt.js spools more than a Pico's whole Storage, with a key that its firmware has no SHA-256 for", async () => {
    const result = await fly({ board: "joltjs", tx: "D2", rx: "D3", keyFile: "absent.key" }, APP, HALF);
    expect(failures(result)).toEqual({});
    expect(result.board).toContain("Jolt.js");
  });
});

describe("packing is the board's", () => {
  const APP = sampler(50, STEADY);
  const FLIGHT = "duration: 15s";

  it.each([
    [{ board: "pico" }, []],
    [{ board: "esp32" }, ["no sample refused"]],
    [{ board: "pico", kernels: false }, ["no sample refused"]],
  ])("on %j at the project's 9,600 baud", async (config, failed) => {
    expect(Object.keys(failures(await fly({ ...config, baud: 9600 }, APP, FLIGHT)))).toEqual(failed);
  });
});

it("gives parity to a board that has the kernel, and to no other", async () => {
  const flight =
    "duration: 10s\nsettle: 1s\nradio: ber-1e-3\nexpect: { from: 4s, down: { minGoodput: 45% } }";
  const app = sampler(130, NOISE);
  expect(failures(await fly({ board: "pico" }, app, flight))).not.toHaveProperty(["down.minGoodput"]);
  expect(failures(await fly({ board: "esp32" }, app, flight))).toHaveProperty(["down.minGoodput"]);
});

it("keeps an app's cap on frames, whatever the scenario's", async () => {
  const app = sampler(200, NOISE, "maxFramesPerSecond: 5");
  const { ether, elapsedMs } = await fly(
    { board: "pico" },
    app,
    "duration: 5s\nlink: { maxFrameRate: 1000 }",
  );
  // The present's share comes on top.
  expect(ether?.down.bytesWritten).toBeLessThan((elapsedMs / 1000) * 5 * 600 * 1.08);
});

describe("a project that broadcasts", () => {
  const app = () => projectOf({ board: "pico", broadcast: true }, sampler(10, STEADY));
  const OUTAGE = "duration: 40s\nfaults: { at: 5s, for: 33s, outage: true }\n";

  it("passes on a clean radio, and the ground never sends a byte", async () => {
    const result = await runVirtually(written("duration: 10s", { app: app() }));
    expect(failures(result)).toEqual({});
    expect(result.ether?.up.bytesWritten).toBe(0);
  });

  it("fails for what an outage loses, unless the scenario allows that", async () => {
    expect(failures(await runVirtually(written(OUTAGE, { app: app() })))).toEqual({
      "broadcast is heard": expect.stringMatching(/^3\d\d of 4\d\d messages were lost \(7\d/),
    });
    const allowed = `${OUTAGE}expect: { down: { minMessagesDelivered: 20% } }`;
    expect(failures(await runVirtually(written(allowed, { app: app() })))).toEqual({});
  });

  it("fails for what it sent before it was first heard, and what an air slower than it assumes dropped", async () => {
    const late = "duration: 20s\nfaults: { at: 0s, for: 10s, outage: true }";
    expect(failures(await runVirtually(written(late, { app: app() })))).toHaveProperty([
      "broadcast is heard",
    ]);
    const slow = "duration: 15s\nsettle: 1s\nradio: e32-1.2k";
    expect(failures(await runVirtually(written(slow, { app: app() })))).toHaveProperty([
      "broadcast is heard",
    ]);
  });

  it("cannot be sent anything", () => {
    expect(() => written("duration: 5s\nsend: { command: arm }", { app: app() })).toThrow(
      /:2: send: .*broadcasts/,
    );
  });
});

describe("the bench warns", () => {
  it("of 205 samples a second on a Pico, and not of 50", async () => {
    const { warnings, verdict } = await fly({ board: "pico" }, sampler(205, STEADY), "duration: 5s");
    expect(warnings).toEqual([
      expect.stringMatching(/at 20\d samples a second.* \d\d% of the Espruino Pico's processor/),
    ]);
    expect(verdict).toBe("pass");
    expect((await fly({ board: "pico" }, sampler(50, STEADY), "duration: 5s")).warnings).toEqual([]);
  });

  it("of a project without a board, and of a radio at another baud rate than the project's", async () => {
    expect((await fly({ baud: 9600 }, sampler(5, STEADY), "duration: 2s\nradio: sik")).warnings).toEqual([
      expect.stringContaining("names no board"),
      expect.stringContaining("--baud 9600"),
    ]);
  });
});

it("gives the test kit the same board, and the same warning", async () => {
  const app = `${sampler(205, STEADY)}; print(require("Storage").getFree());`;
  const flight = await simulate({ project: projectOf({ board: "pico" }, app) });
  await flight.run(4000);
  await flight.close();
  expect(Number(flight.board.printed[0]) / 1024).toBeCloseTo(20, -1);
  expect(flight.warnings).toEqual([expect.stringContaining("Espruino Pico's processor")]);
});

it("finds the project of a main file in a folder of its own", () => {
  const folder = projectOf({ board: "esp32", entry: "src/main.ts" }, "");
  mkdirSync(join(folder, "src"));
  renameSync(join(folder, "app.ts"), join(folder, "src/main.ts"));
  writeFileSync(join(folder, "src/other.ts"), "");
  expect(written("duration: 1s", { app: join(folder, "src/main.ts") }).app?.board).toBe("esp32");
  expect(written("duration: 1s", { app: join(folder, "src/other.ts") }).app?.board).toBeUndefined();
});

describe("another pilot's aircraft and station", () => {
  it.each([1, 2])("may link with each other beside ours (seed %i)", async (seed) => {
    const scenario = written(`duration: 60s
radio: hc12-9600
traffic: { down: { gdp: { rate: 2Hz } }, up: { gdp: { rate: 0.5Hz }, wdp: { rate: 2Hz } } }
faults: [{ at: 10s, neighbour: aircraft }, { at: 10s, neighbour: ground }]`);
    expect(failures(await runVirtually(scenario, { seed }))).toEqual({});
  });

  it("break G9 if that station takes an aircraft of ours", () => {
    const radio = loadRadio("hc12-9600");
    const rig = new Rig({ radio, seed: 1 });
    const station = new Neighbour(rig, {
      role: "ground",
      baud: radio.baud,
      untilMs: Infinity,
      isOurLinkUp: () => true,
    });
    rig.parties.down = new End(
      "aircraft",
      { rig, observer: undefined, create: (given) => new Endpoint(given) },
      { baud: radio.baud },
      {},
    );
    rig.run(10_000);
    expect(station.violation?.guarantee).toBe("G9");
  });
});
