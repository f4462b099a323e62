import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, vi } from "vitest";
import { Bench } from "../../../hil/bench/bench.js";
import { bundleFirmware } from "../../../host/build/bundle.js";
import { packageRoot } from "../../../host/package-root.js";
import { ALL_TRAFFIC, builtIn, failures, runVirtually, written } from "../../support/bench.js";
import { tempDir } from "../../support/cli.js";

vi.mock("../../../host/build/bundle.js", { spy: true });

const SHORT = `duration: 5s\nsettle: 5s\n${ALL_TRAFFIC}\n`;

it("gives the same JSON for a seed, and other faults for another", async () => {
  const [first, again, other] = [
    await runVirtually(builtIn("smoke"), { seed: 7 }),
    await runVirtually(builtIn("smoke"), { seed: 7 }),
    await runVirtually(builtIn("smoke"), { seed: 8 }),
  ];
  expect(JSON.stringify(again)).toBe(JSON.stringify(first));
  expect(other.wireSha256).not.toBe(first.wireSha256);
  expect(other.ether).not.toEqual(first.ether);
});

it("measures the goodput and delay that the scenario implies", async () => {
  // A radio with so long a round trip is used in turns for the first two seconds or so.
  const scenario = `duration: 6s\nsettle: 5s\n${ALL_TRAFFIC}\nradio: { delay: 100ms }\nexpect: { from: 3s }`;
  const { figures } = await runVirtually(written(scenario));
  expect(figures?.down.goodputBytesPerSecond).toBeCloseTo(50 * 32, -2.3);
  for (const { wdp } of Object.values(figures ?? {})) {
    // A 12-byte command takes from 2 to 5 ms on the UART, with its frame.
    expect(wdp.latency?.minMs).toBeGreaterThan(102);
    expect(wdp.latency?.minMs).toBeLessThan(108);
    expect(wdp.delivered).toBe(wdp.sent);
  }
  expect(figures?.up.wdp.sent).toBe(75);
});

describe("a broken ground", () => {
  it.each([
    ["loses", "G1", "downlink GDP message 10 .* arrived in place of message 9"],
    ["duplicates", "G1", "downlink GDP message 9 .* arrived again"],
    ["reorders", "G1", "downlink GDP message 10 .* arrived in place of message 9"],
    ["stalls", "G2", "downlink GDP message 9 .* never arrived"],
    ["stale", "G4", "downlink WDP message 9 .* later than the least delay"],
  ] as const)(
    "that %s is caught, with the guarantee, the message and the seed",
    async (sabotage, guarantee, what) => {
      const result = await runVirtually(written(SHORT), { sabotage, seed: 41 });
      expect(result.verdict).toBe("fail");
      expect(Object.values(failures(result))).toEqual([
        expect.stringMatching(`^${guarantee} broken at .*${what}.*\\(seed 41\\)$`),
      ]);
    },
  );

  it("is told from a slow radio, whose turns lengthen the age limit", async () => {
    const slow = written(
      "duration: 60s\nradio: e32-2.4k\ntraffic: { down: { gdp: { rate: max }, wdp: { rate: 1 } } }",
    );
    const { figures, ...result } = await runVirtually(slow);
    expect(failures(result)).toEqual({});
    expect(figures?.down.wdp.latency?.maxMs).toBeGreaterThan(1000);
    const limited = { ...slow, link: { ...slow.link, wdpMaxAgeMs: 3000 } };
    expect(Object.keys(failures(await runVirtually(limited, { sabotage: "stale" })))).toEqual([
      "G4 no stale command",
    ]);
  });

  it("is refused where it would touch nothing", async () => {
    await expect(runVirtually(builtIn("clean"), { sabotage: "stale" })).rejects.toThrow("traffic.down.wdp");
  });
});

describe("a broken board", () => {
  /** The bench firmware on a link whose options or methods `damage` has changed. */
  function runBroken(damage: string, scenario = SHORT) {
    const source = `import { openLink } from "../../../firmware/link.js"; import { installBench } from "./bench.js";
      installBench((serial, options) => {
        const onGdp = options.onGdp, onWdp = options.onWdp;
        let count = 0;
        ${damage};
        return openLink(serial, options);
      });`;
    vi.mocked(bundleFirmware).mockImplementationOnce(({ entry }) => bundleFirmware({ entry, source }));
    return new Bench({ kind: "virtual" }).run({ scenario: written(scenario), seed: 1 });
  }

  it.each([
    [
      "loses",
      "options.onGdp = (p) => { if (++count !== 5) onGdp(p); }",
      /^G1 .*uplink GDP message 5 .* in place of/,
    ],
    [
      "damages",
      'options.onGdp = (p) => onGdp(++count === 5 ? p.substr(0, 31) + "?" : p)',
      /^G1 .*uplink .* never accepted/,
    ],
    [
      "repeats",
      "options.onWdp = (c, p) => { onWdp(c, p); if (++count === 5) onWdp(c, p); }",
      /^G3 .*uplink .* twice/,
    ],
    [
      "is always late",
      "options.onWdp = (c, p) => { setTimeout(() => onWdp(c, p), 900); }",
      /^G4 .*uplink .* later than/,
    ],
    ["throws", 'setTimeout(() => { throw new Error("oops"); }, 1000)', /Uncaught Error: oops/],
  ])("that %s is caught", async (_name, damage, message) => {
    expect(Object.values(failures(await runBroken(damage)))).toEqual([expect.stringMatching(message)]);
  });

  it("that hides a loss is caught", async () => {
    const scenario = `${SHORT}faults: [{ at: 1s, for: 2s, outage: true }, { at: 2s, reboot: ground }]`;
    expect(failures(await runBroken("", scenario))).toEqual({});
    expect(Object.keys(failures(await runBroken("options.onLoss = undefined", scenario)))).toEqual([
      expect.stringMatching("^G6"),
    ]);
  });

  it("that holds more than its backlog is caught", async () => {
    const result = await runBroken(
      "options.backlogBytes *= 2",
      "duration: 8s\ntraffic: { down: { gdp: { rate: max } } }",
    );
    expect(Object.keys(failures(result))).toEqual([expect.stringMatching("^G7")]);
  });

  it.each([
    ["falls silent", "setTimeout(() => clearInterval(), 1000)", "has not answered"],
    ["loses a report", 'setTimeout(() => console.log("#kb 99 t1"), 1000)', "console lost bytes"],
    ["restarts by itself", 'setTimeout(() => console.log("#kb ready"), 1000)', "restarted by itself"],
  ])("that %s is a rig error", async (_name, damage, message) => {
    expect(await runBroken(damage)).toMatchObject({
      verdict: "error",
      error: expect.stringContaining(message),
      checks: [],
    });
  });
});

describe("the verdict", () => {
  it("is no pass when nothing flowed, whichever guarantees are asked for", async () => {
    const result = await runVirtually(written(`${SHORT}radio: { outage: true }\nexpect: { guarantees: G3 }`));
    expect(Object.keys(failures(result))).toEqual(["traffic flows"]);
  });

  it("fails each expectation that is not met", async () => {
    const result = await runVirtually(
      written(`${SHORT}
faults: [{ at: 1s, for: 1s, hold: true, buffer: 100 }]
expect:
  problem: silence
  boardOverflow: true
  down: { minGoodput: 30%, maxMessageLatency: 500ms, pushback: true, maxOverflow: 0 }
  up: { maxCommandLatency: 20ms, minCommandsDelivered: 90% }`),
    );
    expect(Object.keys(failures(result))).toEqual([
      "down.minGoodput",
      "down.maxMessageLatency",
      "down.pushback",
      "down.maxOverflow",
      "up.maxCommandLatency",
      "up.minCommandsDelivered",
      "problem",
      "boardOverflow",
    ]);
  });

  it("skips a guarantee that the scenario gave no chance to break", async () => {
    const { checks } = await runVirtually(written("duration: 2s\ntraffic: { up: { gdp: { rate: 5 } } }"));
    const skipped = checks.filter(({ status }) => status === "skipped").map(({ name }) => name.split(" ")[0]);
    expect(skipped).toEqual(["G3", "G4", "G5", "G6", "G8", "G9", "G10"]);
  });
});

describe("a user's app", () => {
  function app(body: string) {
    const path = join(tempDir(), "app.ts");
    writeFileSync(
      path,
      `import { board, openLink } from "kiteline/firmware";
      const link = openLink(board.serial, {
        baud: board.baud,
        auth: board.auth,
        onWdp: (channel, payload) => { if (channel === 3 && payload === "hi") console.log("sticks"); },
        onFailsafe: (active) => console.log(active ? "failsafe on" : "failsafe off"),
      });
      ${body}`,
    );
    return { app: path };
  }
  const FLIGHT = `duration: 14s
link: { key: true }
traffic: { up: { wdp: { rate: 10, channel: 3, hex: "68 69" } } }
faults: [{ at: 2s, for: 2s, outage: true }, { at: 6s, reboot: aircraft }, { at: 8s, reboot: ground }]
expect: { prints: [sticks, failsafe on, failsafe off], down: { minGoodput: 80 B/s } }`;

  it("is sent the scenario's payloads, and judged on what it sends and prints", async () => {
    const result = await runVirtually(
      written(FLIGHT, app('setInterval(() => link.sendGdp("0123456789"), 100);')),
    );
    expect(failures(result)).toEqual({});
    expect(result.figures?.down.goodputBytesPerSecond).toBeLessThanOrEqual(100);
  });

  it("fails when it throws, sends nothing, or never prints what it should", async () => {
    const result = await runVirtually(
      written(FLIGHT.replace("sticks", "landed"), app("setTimeout(() => link.sendWdp(99, ''), 500);")),
    );
    expect(Object.keys(failures(result))).toEqual([
      "traffic flows",
      "board keeps running",
      "down.minGoodput",
      'prints "landed"',
    ]);
  });

  describe("that sends more than its backlog holds through an outage", () => {
    const OUTAGE = "duration: 60s\nfaults: { at: 10s, for: 40s, outage: true }\n";
    /** 3,000 samples in a minute, of noise, which no packing can shrink. */
    function noisy() {
      const path = join(tempDir(), "app.ts");
      writeFileSync(
        path,
        `import { defineMessages, startApp } from "kiteline/firmware";
        const messages = defineMessages({ noise: { kind: "telemetry", fields: { a: { type: "u32" }, b: { type: "u32" } } } });
        const app = startApp(messages, {});
        const word = () => Math.floor(Math.random() * 4294967296);
        let offered = 0, refused = 0;
        const timer = setInterval(() => {
          if (!app.send.noise({ a: word(), b: word() })) refused++;
          if (++offered < 3000) return;
          clearInterval(timer);
          console.log(refused);
        }, 20);`,
      );
      return { app: path };
    }

    it("fails, with the very number of samples that were refused", async () => {
      const result = await runVirtually(written(OUTAGE, noisy()));
      const refused = Number(result.console[0].text);
      expect(refused).toBeGreaterThan(500);
      expect(result.figures?.down.gdp.refused).toBe(refused);
      expect(failures(result)).toEqual({
        "no sample refused": expect.stringMatching(`^${refused} samples were lost`),
      });
    });

    it("passes if the scenario expects that", async () => {
      const result = await runVirtually(written(`${OUTAGE}expect: { down: { pushback: true } }`, noisy()));
      expect(failures(result)).toEqual({});
      expect(result.checks).toContainEqual(
        expect.objectContaining({ name: "down.pushback", status: "passed" }),
      );
    });
  });

  it("takes a built-in scenario's faults, and none of its numbered traffic", async () => {
    const result = await runVirtually(
      builtIn("one-way", { app: join(packageRoot(), "firmware/examples/aircraft.ts") }),
    );
    expect(failures(result)).toEqual({});
    expect(result.figures?.up.wdp.sent).toBe(0);
    expect(result.checks).toContainEqual(
      expect.objectContaining({ name: "up.minCommandsDelivered", status: "skipped" }),
    );
  });
});
