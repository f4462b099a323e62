import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import {
  carriedBytesPerSecond,
  DEAF_PROFILES,
  DIRECTIONS,
  directionSettings,
  Ether,
  PROFILES,
  type Radio,
} from "../../../hil/ether/index.js";
import { BLOCK_BYTES, findBlocks, makeBlocks } from "../../../hil/probe/blocks.js";
import { probe } from "../../../hil/probe/probe.js";
import { measurementLines, profileYaml } from "../../../hil/probe/profile.js";
import type { Arrival, RadioPair } from "../../../hil/probe/trial.js";
import { loadRadio } from "../../../hil/scenario/radio.js";
import { tempDir } from "../../support/cli.js";

/** The ether in virtual time. Trials that sleep at once wake in order of their times. */
function virtualPair(radio: Radio): RadioPair {
  const ether = new Ether(radio, { seed: 1 });
  const arrivals = { up: [] as Arrival[], down: [] as Arrival[] };
  const sleepers: { untilMs: number; wake(): void }[] = [];
  let nowMs = 0;
  function wakeNext() {
    const [{ untilMs, wake }] = sleepers.sort((a, b) => a.untilMs - b.untilMs).splice(0, 1);
    while (nowMs < untilMs) {
      nowMs = Math.min(untilMs, Math.max(nowMs, ether.nextMs()));
      for (const direction of DIRECTIONS) {
        const bytes = ether.read(direction, nowMs);
        if (bytes) arrivals[direction].push({ atMs: nowMs, bytes });
      }
    }
    wake();
  }
  return {
    baud: radio.baud,
    nowMs: () => nowMs,
    write: (direction, bytes) => ether.write(direction, bytes, nowMs),
    take: (direction) => arrivals[direction].splice(0),
    sleep: (ms) =>
      new Promise((wake) => {
        sleepers.push({ untilMs: nowMs + ms, wake });
        setImmediate(wakeNext);
      }),
  };
}

/** The radio that a scenario gets from the probe's profile file. */
async function probed(radio: Radio, steadyMs = 60_000) {
  const path = join(tempDir(), "radio.yaml");
  writeFileSync(
    path,
    profileYaml(await probe(virtualPair(radio), { steadyMs, floodMs: 5000 }), "A test: #1"),
  );
  return loadRadio(path);
}

function expectWithin15Percent(found: object, wanted: Record<string, number>) {
  for (const [name, value] of Object.entries(wanted)) {
    expect(Math.abs(found[name] / value - 1), `${name}: ${found[name]} for ${value}`).toBeLessThan(0.15);
  }
}

describe("the probe", () => {
  it("recovers each direction's settings", async () => {
    const up = {
      delayMs: 80,
      airBytesPerSecond: 2500,
      bufferBytes: 1850,
      packetDrop: 0.1,
      packetBytes: 64,
      bitErrorRate: 3e-4,
    };
    const down = { delayMs: 20, byteLoss: 0.002, bitErrorRate: 2e-3 };
    const radio = await probed({ baud: 57_600, up, down });
    expectWithin15Percent(directionSettings(radio, "up"), up);
    expectWithin15Percent(directionSettings(radio, "down"), down);
    expect(directionSettings(radio, "down").airBytesPerSecond).toBe(Infinity);
    expect(radio.turnMs).toBeUndefined();
  });

  it("takes packets that cut across its blocks for no bit errors", async () => {
    const wanted = { packetDrop: 0.1, packetBytes: 50 };
    const found = directionSettings(await probed({ baud: 57_600, ...wanted }), "up");
    expectWithin15Percent(found, wanted);
    expect(found.bitErrorRate).toBe(0);
  });

  it("finds a half-duplex radio's turns, air rate and buffer", async () => {
    const radio = await probed(PROFILES.sik, 10_000);
    expectWithin15Percent(radio, { turnMs: 114 });
    expectWithin15Percent(directionSettings(radio, "down"), { airBytesPerSecond: 6500, bufferBytes: 1850 });
  });

  it.each([
    ["hc12-9600", 600, false],
    ["e32-2.4k", 105, true],
  ])(
    "tells that the %s does not take turns, and writes a profile like it",
    async (name, leastRate, isTooSlow) => {
      const real = DEAF_PROFILES[name];
      const measurement = await probe(virtualPair(real), { steadyMs: 5000, floodMs: 5000 });
      const text = measurementLines(measurement).join("\n");
      expect(text).toMatch(/this radio is half duplex; about \d+ B\/s; commands take up to [\d.]+ m?s/);
      expect(text.includes("too slow for sticks")).toBe(isTooSlow);
      expect(measurement.link?.bytesPerSecond).toBeGreaterThan(0.85 * leastRate);
      const path = join(tempDir(), "radio.yaml");
      writeFileSync(path, profileYaml(measurement, "deaf"));
      const found = loadRadio(path);
      expect(found.deaf).toBeDefined();
      expectWithin15Percent(
        { rate: carriedBytesPerSecond(found, "down") },
        { rate: carriedBytesPerSecond(real, "down") },
      );
    },
  );

  it("does not take a full-duplex radio for deaf because the link polls it", async () => {
    const real = { baud: 9600, delayMs: 300, airBytesPerSecond: 100, bufferBytes: 256 };
    const measurement = await probe(virtualPair(real), { steadyMs: 5000, floodMs: 5000 });
    expect(measurement.link?.takesTurns).toBe(false);
    expect(measurementLines(measurement)).toContain("Full duplex.");
    const path = join(tempDir(), "radio.yaml");
    writeFileSync(path, profileYaml(measurement, "slow"));
    expect(loadRadio(path).deaf).toBeUndefined();
    expectWithin15Percent(directionSettings(loadRadio(path), "down"), {
      delayMs: 300,
      airBytesPerSecond: 100,
    });
  });

  it("finds no fault in a clean radio", async () => {
    const radio = await probed(PROFILES.clean, 2000);
    expect(directionSettings(radio, "up")).toEqual({
      ...directionSettings(PROFILES.clean, "up"),
      delayMs: expect.closeTo(20, -0.6),
    });
  });

  it("names the direction that is dead", async () => {
    await expect(probed({ baud: 57_600, down: { outage: true } }, 1000)).rejects.toThrow(
      "no test block crossed the downlink",
    );
  });
});

it("realigns after a lost byte and after junk, at the cost of the block that was hit", () => {
  const sent = makeBlocks(8, 1);
  const lostAt = 2 * BLOCK_BYTES + 5;
  const junkAt = 6 * BLOCK_BYTES;
  const received = Buffer.concat([
    sent.subarray(0, lostAt),
    sent.subarray(lostAt + 1, junkAt),
    Buffer.from("junk"),
    sent.subarray(junkAt),
  ]);
  received[BLOCK_BYTES + 3] ^= 0x81;
  expect(
    findBlocks(received, sent).map(({ number, offset, wrongBits }) => [
      number,
      offset - number * BLOCK_BYTES,
      wrongBits,
    ]),
  ).toEqual([
    [0, 0, 0],
    [1, 0, 2],
    [3, -1, 0],
    [4, -1, 0],
    [5, -1, 0],
    [6, 3, 0],
    [7, 3, 0],
  ]);
});
