import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { cobsDecode, cobsEncode } from "../../../hil/benchmarks/link/cobs.js";
import { idealGoodputPercent } from "../../../hil/benchmarks/link/ideal.js";
import { kcpOn } from "../../../hil/benchmarks/link/kcp.js";
import { hasKcp } from "../../../hil/benchmarks/link/kcp-end.js";
import { measureGoodput, summariseCommands } from "../../../hil/benchmarks/link/measure.js";
import { Report, tenths } from "../../../hil/benchmarks/report.js";
import { Ether, PROFILES } from "../../../hil/ether/index.js";
import { replaceTable } from "../../../hil/markdown.js";
import { Pair } from "../../../hil/rig/index.js";

describe("the ideal ARQ", () => {
  it("is bounded by the air, the fades and its own header", () => {
    const header = 1024 / 1031;
    expect(idealGoodputPercent(PROFILES.clean)).toBeCloseTo(100 * header);
    expect(idealGoodputPercent(PROFILES.fades)).toBeCloseTo(80 * header);
    expect(idealGoodputPercent(PROFILES["slow-air"])).toBeCloseTo((100 * header * 1600) / 5760);
  });

  it.each([
    ["ber-1e-3", 33],
    ["erase-5", 99],
  ])("agrees with the share of %s's best frames that cross the ether whole", (name, frameBytes) => {
    const ether = new Ether(PROFILES[name], { seed: 1 });
    const count = 8000;
    const frame = (n) => `<${String(n).padStart(frameBytes - 2, "0")}>`;
    const sent = new Set(Array.from({ length: count }, (_, n) => frame(n)));
    ether.write("down", Buffer.from([...sent].join("")), 0);
    const received = Buffer.from(ether.read("down", 1e6)).toString("latin1");
    const whole = new Set(
      [...received.matchAll(/<\d+>/g)].map(([text]) => text).filter((text) => sent.has(text)),
    );
    const percent = (100 * (whole.size / count) * (frameBytes - 7)) / frameBytes;
    expect(Math.abs(percent - idealGoodputPercent(PROFILES[name]))).toBeLessThan(1.5);
  });
});

describe("KCP on the ether", () => {
  it("is framed by COBS, which leaves no zero but the last", () => {
    expect([...cobsEncode(Uint8Array.of(0x11, 0x22, 0, 0x33))]).toEqual([3, 0x11, 0x22, 2, 0x33, 0]);
    for (const length of [0, 1, 253, 254, 255, 508, 600]) {
      for (const bytes of [Buffer.alloc(length), Buffer.alloc(length, 9)]) {
        const frame = cobsEncode(bytes);
        expect(frame.indexOf(0)).toBe(frame.length - 1);
        expect(cobsDecode(frame.subarray(0, -1))).toEqual(bytes);
      }
    }
  });

  it("fills a clean line but for its headers, and recovers from loss", (context) => {
    context.skip(!hasKcp(), "node-kcp is not installed");
    const tuning = {
      mtuBytes: 224,
      windowBytes: 8192,
      nodelay: 2,
      intervalMs: 30,
      fastResend: 2,
      paceShare: 1,
    };
    const share = (radio) =>
      measureGoodput(new Pair({ ...kcpOn(radio, tuning), seed: 1 }), 200, 10_000) / 5760;
    expect(share(PROFILES.clean)).toBeCloseTo((200 / 230) * (200 / 202), 1);
    expect(share(PROFILES["erase-5"])).toBeGreaterThan(0.55);
  });
});

describe("the benchmark", () => {
  it("takes the 99th percentile and the delivered share over all runs", () => {
    const run = (from) => ({
      up: { latenciesMs: Array.from({ length: 100 }, (_, n) => from + n), offered: 125 },
    });
    expect(summariseCommands([run(101), run(1)], "up")).toEqual({ p99Ms: 198, deliveredShare: 0.8 });
  });

  it("names each target that is missed, however narrowly", () => {
    const report = new Report({ json: true });
    expect(report.atLeast("goodput", 93.4, 93.4, tenths)).toBe("93.4 (93.4)");
    expect(report.atMost("latency", 30, 30, tenths)).toBe("30.0 (30.0)");
    expect(report.atMost("no target", 31, undefined, tenths)).toBe("31.0");
    expect(report.missed).toEqual([]);
    report.atLeast("goodput", 93.39, 93.4, tenths);
    report.atMost("latency", 30.1, 30, tenths);
    report.atMost("none arrived", Infinity, 70, tenths);
    report.atLeast("none offered", NaN, 99, tenths);
    expect(report.missed).toEqual([
      "goodput: 93.4, target 93.4",
      "latency: 30.1, target 30.0",
      "none arrived: never, target 70.0",
      "none offered: never, target 99.0",
    ]);
  });

  it("finds a place for each of its tables in the performance page, and leaves the prose", () => {
    const page = readFileSync("docs/internals/performance.md", "utf8");
    for (const name of "board goodput uplink turns sticks samples latency lone radios random random-sticks changes".split(
      " ",
    )) {
      expect(replaceTable(page, name, "TABLE")).toContain(`<!-- bench:${name} -->\nTABLE\n<!-- /bench -->`);
    }
    expect(replaceTable("a\n<!-- bench:x -->\nold\n<!-- /bench -->\nb", "x", "new")).toBe(
      "a\n<!-- bench:x -->\nnew\n<!-- /bench -->\nb",
    );
    expect(() => replaceTable("", "x", "new")).toThrow("no place");
  });
});
