/** Radios that change in flight, ends that are late, and radios drawn at random. The benchmark has the long runs. */

import { describe, expect, it } from "vitest";
import {
  flySteady,
  measureShare,
  measureSticks,
  openPair,
  pauseOften,
} from "../../hil/benchmarks/link/any-radio.js";
import { BOARD } from "../../hil/benchmarks/link/conditions.js";
import { measureGoodput } from "../../hil/benchmarks/link/measure.js";
import { sendSticks } from "../../hil/benchmarks/link/turns.js";
import { DEAF_PROFILES, PROFILES, profile, randomRadio } from "../../hil/ether/index.js";
import { Pair } from "../../hil/rig/index.js";
import { KEY, listen, numbered, ROLES, statusOf, streamCommands } from "../support/link.js";

/** Saturates the downlink, and notes when each message arrives. */
function saturate(pair) {
  const arrivalsMs = [];
  pair.ground.onGdp = () => arrivalsMs.push(pair.nowMs);
  pair.aircraft.saturate(numbered(32));
  return arrivalsMs;
}

const countBetween = (timesMs, fromMs, toMs) => timesMs.filter((ms) => ms >= fromMs && ms < toMs).length;
const longestGapMs = (timesMs) => Math.max(...timesMs.slice(1).map((ms, at) => ms - timesMs[at]));

/** What the ground's status has said, each time that `read` changed. */
function watch(pair, read) {
  const said = [];
  pair.every(100, () => {
    const value = read(statusOf(pair.ground));
    if (value !== said.at(-1)) said.push(value);
  });
  return said;
}

describe("a radio that changes in flight", () => {
  it("keeps half of its goodput when noise begins in turns", () => {
    const pair = openPair(DEAF_PROFILES["hc12-57600"], 1);
    const arrivalsMs = saturate(pair);
    pair.at(15_000, () => pair.configure("both", { bitErrorRate: 3e-3 }));
    pair.run(25_000);
    expect(statusOf(pair.ground).turnMs).toBeGreaterThan(0);
    expect(countBetween(arrivalsMs, 15_000, 25_000)).toBeGreaterThan(
      0.5 * countBetween(arrivalsMs, 5000, 15_000),
    );
    pair.checker.assertHeld();
  });

  it.each(["e32-1.2k", "e32-2.4k"])("is silent for under 25 s when its air falls to that of %s", (name) => {
    const pair = openPair(DEAF_PROFILES["e32-9.6k"], 1);
    const arrivalsMs = saturate(pair);
    pair.at(20_000, () => pair.configure("both", { modulation: DEAF_PROFILES[name].deaf.modulation }));
    pair.run(120_000);
    expect(longestGapMs([...arrivalsMs, pair.nowMs])).toBeLessThan(25_000);
    pair.checker.assertHeld();
  });

  it("uses air that has become faster", () => {
    const pair = openPair(DEAF_PROFILES["e32-2.4k"], 1);
    const arrivalsMs = saturate(pair);
    pair.at(30_000, () => pair.configure("both", { modulation: DEAF_PROFILES["e32-9.6k"].deaf.modulation }));
    pair.run(90_000);
    expect((32 * countBetween(arrivalsMs, 70_000, 90_000)) / 20).toBeGreaterThan(560);
  });
});

describe("a radio that listens before it talks", () => {
  it.each(["e32-2.4k", "e32-4.8k"])("is not overrun: %s", (name) => {
    const radio = DEAF_PROFILES[name];
    const pair = openPair({ ...radio, deaf: { ...radio.deaf, listenMs: 10 } }, 1);
    expect(flySteady(pair, 64, 120_000)).toBeLessThan(6000);
  });
});

describe("where a fifth of the packets vanish", () => {
  it.each([undefined, KEY])(
    "a board's cap on frames costs little, and a listener reads its trains",
    (key) => {
      const pair = new Pair({ radio: PROFILES["erase-20"], seed: 1, options: { key }, aircraft: BOARD });
      const { gdp } = listen(pair.add("listener"));
      pair.run(3000);
      expect(measureGoodput(pair, 32, 40_000) / 5760).toBeGreaterThan(0.46);
      expect(gdp.length).toBeGreaterThan(1000);
    },
  );

  it.each([1, 2, 3])("a distant, noisy radio is not kept in turns or waiting (seed %i)", (seed) => {
    const air = { delayMs: 400, airBytesPerSecond: 40_000, packetDrop: 0.2, bitErrorRate: 1e-3 };
    expect(measureGoodput(new Pair({ radio: { baud: 921_600, ...air }, seed }), 32, 30_000)).toBeGreaterThan(
      1200,
    );
  });
});

it("a ground whose clock reads below zero resends its lost commands", () => {
  const pair = new Pair({ radio: PROFILES["erase-20"], seed: 1, ground: { clockStartMs: -5e6 } });
  const stop = pair.every(100, () => pair.ground.sendGdp(new Uint8Array(8)));
  pair.run(5000);
  stop();
  expect(pair.drain(5000)).toBe(true);
});

it("a line that echoes is polled, and keeps 60% of its rate", () => {
  const pair = openPair({ ...PROFILES.clean, echo: true }, 1);
  expect(measureGoodput(pair, 32, 30_000) / 5760).toBeGreaterThan(0.6);
});

it.each(ROLES)("a busy %s is not taken for a slow radio", (role) => {
  const pair = openPair(PROFILES["erase-5"], 1);
  pauseOften(pair, role);
  streamCommands(pair, "up");
  const rates = watch(pair, ({ radio }) => radio?.bytesPerSecond);
  const gapsMs = watch(pair, ({ radio }) => radio?.stickGapMs);
  expect(flySteady(pair, 800, 45_000)).toBeLessThan(1500);
  expect(Math.min(...rates)).toBeGreaterThan(2000);
  expect(gapsMs).toEqual([0]);
});

describe.each(ROLES)("after a handshake in which the %s was late", (role) => {
  /** That end gets 20 ms in about every 500 for 4 s. Sticks flow, and so much telemetry. */
  function radioFound(radio, seed, bytesPerSecond) {
    const pair = openPair(radio, seed);
    const periodMs = 400 + 30 * seed;
    for (let atMs = 15; atMs < 4000; atMs += periodMs)
      pair.at(atMs, () => pair.end(role).stall(periodMs - 20));
    streamCommands(pair, "up");
    flySteady(pair, bytesPerSecond, 12_000);
    return statusOf(pair.ground).radio;
  }

  it.each([1, 2, 3, 4, 5, 6])("a quick radio is found to be full duplex: seed %i", (seed) => {
    expect(radioFound(PROFILES["erase-5"], seed, 400)).toMatchObject({ fullDuplex: true, stickGapMs: 0 });
  });

  it("a half-duplex radio still gets turns", () => {
    expect(radioFound(DEAF_PROFILES["hc12-57600"], 1, 4000).fullDuplex).toBe(false);
  });
});

describe("radios drawn at random", () => {
  it.each([2, 36, 219, 1017])("radio %i carries half of what it does one way", (seed) => {
    expect(measureShare(seed)).toBeGreaterThan(0.5);
  });

  it.each([20, 53, 111, 184, 353, 584, 2014, 5038])("sticks leave room for telemetry on radio %i", (seed) => {
    expect(measureSticks(seed).telemetryMs).toBeLessThan(10_000);
  });

  it.each([30_012, 30_082])("a turn that ends in a short packet costs no stick on radio %i", (seed) => {
    const { medianGapMs, longestGapMs } = measureSticks(seed);
    expect(longestGapMs).toBeLessThan(2 * medianGapMs + 50);
  });

  it("what collided before a test does not keep it from a verdict", () => {
    const pair = openPair(randomRadio(20_001), 20_001);
    sendSticks(pair, 25);
    flySteady(pair, 288, 25_000);
    expect(statusOf(pair.ground).radio).toMatchObject({ fullDuplex: false });
  });

  it("no test of the radio interrupts sticks that are arriving", () => {
    const pair = openPair(DEAF_PROFILES["hc12-9600"], 1);
    const { telemetryMs, medianGapMs, longestGapMs } = measureSticks(1, pair);
    expect(longestGapMs).toBeLessThan(2 * medianGapMs + 50);
    expect(telemetryMs).toBeLessThan(10_000);
  });
});

describe("the ground's status", () => {
  it.each(["clean", "hc12-57600", "e32-2.4k"])(
    "says once that %s is down when it is cut both ways",
    (name) => {
      const pair = openPair(profile(name), 1);
      pair.runUntil(() => statusOf(pair.ground).state === "up", 20_000);
      const states = watch(pair, ({ state }) => state);
      pair.run(500);
      pair.configure("both", { outage: true });
      pair.run(90_000);
      expect(states).toEqual(["up", "down"]);
    },
  );

  it("says that telemetry has stalled while the link is up, and only then", () => {
    const pair = openPair(PROFILES.clean, 1);
    const stalls = watch(pair, ({ telemetryStalled }) => telemetryStalled);
    pair.run(15_000);
    pair.every(20, () => pair.aircraft.sendGdp(new Uint8Array(32)));
    pair.run(5000);
    expect(stalls).toEqual([false]);
    pair.configure("up", { outage: true });
    pair.run(25_000);
    expect(statusOf(pair.ground)).toMatchObject({ state: "up", telemetryStalled: true });
    pair.heal();
    pair.run(10_000);
    expect(stalls).toEqual([false, true, false]);
  });

  it("has found the radio even if the aircraft sends only a WDP message a second", () => {
    const pair = openPair(PROFILES.sik, 1);
    pair.every(1000, () => pair.aircraft.sendWdp(0, new Uint8Array(20)));
    pair.run(20_000);
    expect(statusOf(pair.ground).radio).toMatchObject({ fullDuplex: true, stickGapMs: 0 });
  });

  it("keeps the gap between sticks steady on a lossy radio", () => {
    const pair = openPair({ ...DEAF_PROFILES["e32-9.6k"], packetDrop: 0.1 }, 1);
    saturate(pair);
    pair.run(30_000);
    const gapsMs = watch(pair, ({ radio }) => radio.stickGapMs);
    pair.run(120_000);
    expect(gapsMs.length).toBeLessThan(3);
  });
});

it("air behind a buffer too shallow to show a queue is still paced", () => {
  const pair = openPair({ ...PROFILES.clean, airBytesPerSecond: 4000, bufferBytes: 256 }, 1);
  expect(measureGoodput(pair, 32, 30_000)).toBeGreaterThan(0.7 * 4000);
});
