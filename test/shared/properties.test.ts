import { describe, expect, it } from "vitest";
import { liveMemoryBytes } from "../../hil/benchmarks/link/memory.js";
import { DIRECTIONS, PROFILES } from "../../hil/ether/index.js";
import { randomBytes, randomInt, seededRandom } from "../../hil/random.js";
import { loadCore } from "../../hil/verify/core/load.js";
import { packageRoot } from "../../host/package-root.js";
import { Wire } from "../../shared/link/wire.js";
import {
  connectedPair,
  expectRecovery,
  KEY,
  listen,
  numbered,
  openPair,
  ROLES,
  statusOf,
} from "../support/link.js";
import { flyStorm, seeds } from "../support/storm.js";

describe("the guarantees hold under random faults, chunking and drift, and all arrives once the link heals", () => {
  it.each(seeds(10))("seed %i", (seed) => {
    const { pair, drainMs } = flyStorm(seed, { reboots: false });
    expectRecovery(pair, drainMs);
  });
});

describe("the guarantees hold when either end also reboots at random", () => {
  it.each(seeds(20))("seed %i", (seed) => {
    const { pair, drainMs } = flyStorm(seed, { reboots: true });
    expectRecovery(pair, drainMs);
  });
});

describe("the guarantees hold over two radios, each with faults of its own", () => {
  it.each(seeds(2))("seed %i", (seed) => {
    const { pair, drainMs } = flyStorm(seed, { reboots: seed % 2 === 0, twoRadios: true });
    expectRecovery(pair, drainMs);
  });

  it.each([
    [7, "the uplink moves to a line whose time is behind the first's"],
    [107, "only the spare takes a WDP message"],
  ])("seed %i, encrypted: %s", (seed) => {
    const { pair, drainMs } = flyStorm(seed, { reboots: false, twoRadios: true });
    expectRecovery(pair, drainMs);
  });

  it("and a storm catches a planted fault that lets an old stick follow a newer", async () => {
    const Core = await loadCore(packageRoot(), [
      { file: "two-path-aircraft.ts", find: /payload <= (?=\(newest)/, replace: "payload === " },
    ]);
    const { pair } = flyStorm(7, { reboots: false, twoRadios: true, create: (options) => new Core(options) });
    expect(() => pair.checker.assertHeld()).toThrow(/G3 broken .* after the newer/);
  });
});

it("a storm catches a planted fault that repeats a nonce", async () => {
  const Core = await loadCore(packageRoot(), [
    { file: "link/cipher.ts", find: /\+\+count,/, replace: "(count = (count + 1) % 50)," },
  ]);
  const { pair } = flyStorm(3, { reboots: false, create: (options) => new Core(options) });
  expect(() => pair.checker.assertHeld()).toThrow(/G11 broken .* was used again/);
});

it("slow air that was wrongly taken to hear gets back to turns, past the ground's queries and the beacons", () => {
  const { pair, drainMs } = flyStorm(797, { reboots: false });
  expectRecovery(pair, drainMs);
});

it("a path that was measured in a bad spell is measured again, though only the ground has data", () => {
  const { pair, drainMs } = flyStorm(1009, { reboots: true });
  expectRecovery(pair, drainMs);
});

describe("sequence numbers wrap without a stall while frames up to 60 s old keep arriving", () => {
  it.each(seeds(1))("seed %i", (seed) => {
    const old = {
      frameDuplicate: 0.1,
      duplicateMs: 59_000,
      frameReorder: 0.02,
      reorderMs: 59_000,
      frameDrop: 0.02,
    };
    const pair = connectedPair({ seed, radio: { ...PROFILES.clean, ...old }, chunkMs: 10 });
    const flows = DIRECTIONS.map((direction) => {
      const flow = {
        bytes: 0,
        lastMs: pair.nowMs,
        longestPauseMs: 0,
        stop: pair.sender(direction).saturate(numbered(61, direction)),
      };
      pair.receiver(direction).onGdp = (payload) => {
        flow.bytes += payload.length;
        flow.longestPauseMs = Math.max(flow.longestPauseMs, pair.nowMs - flow.lastMs);
        flow.lastMs = pair.nowMs;
      };
      return flow;
    });
    expect(pair.runUntil(() => flows.every((flow) => flow.bytes > 4 * 2 ** 16), 600_000)).toBe(true);
    for (const flow of flows) {
      flow.stop();
      expect(flow.longestPauseMs).toBeLessThan(5000);
    }
    expectRecovery(pair);
  });
});

describe("arbitrary bytes into receive", () => {
  const FRAMING = [Wire.Delimiter, Wire.Escape, Wire.Interrupt];

  it.each(seeds(4))("never throw or deliver, before a session or in one: seed %i", (seed) => {
    const random = seededRandom(seed, "junk");
    const setup = { seed, options: { key: seed % 2 ? undefined : KEY } };
    for (const pair of [openPair(setup), connectedPair(setup)]) {
      const heard = ROLES.map((role) => listen(pair.end(role)));
      for (let round = 0; round < 300; round++) {
        const framingShare = random() ** 4;
        const junk = randomBytes(random, randomInt(random, 0, 400)).map((byte) =>
          random() < framingShare ? FRAMING[byte % 3] : byte,
        );
        for (const role of ROLES) pair.end(role).receive(junk);
        pair.run(round < 150 ? 0 : 10);
      }
      for (const each of heard) expect(each).toEqual({ gdp: [], ids: [], wdp: [], losses: [] });
      expectRecovery(pair);
    }
  });

  it.each([
    ["random bytes", randomBytes(seededRandom(1), 4096)],
    ["no delimiter at all", new Uint8Array(4096).fill(0x41)],
    [
      "frames that are interrupted for ever",
      new Uint8Array(4096)
        .fill(0x41)
        .map((byte, at) => [Wire.Escape, Wire.Interrupt, 1, Wire.Delimiter][at % 256] ?? byte),
    ],
  ])("never grow memory: %s", (_name, junk) => {
    const pair = connectedPair();
    const flood = (rounds) => {
      for (let round = 0; round < rounds; round++) for (const role of ROLES) pair.end(role).receive(junk);
    };
    flood(100);
    const beforeBytes = liveMemoryBytes();
    flood(1000);
    // Each end was given 4 MB.
    expect(liveMemoryBytes() - beforeBytes).toBeLessThan(1_000_000);
    expect(statusOf(pair.ground).counters.bytesReceived).toBeGreaterThan(4_000_000);
    expectRecovery(pair);
  });
});
