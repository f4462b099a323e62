import { describe, expect, it } from "vitest";
import { measureGoodput } from "../../hil/benchmarks/link/measure.js";
import { LOSSY_SHARE_TARGET, STICK_TARGETS, TURN_TARGETS } from "../../hil/benchmarks/link/targets.js";
import { flyCommands, flySticks } from "../../hil/benchmarks/link/turns.js";
import { carriedBytesPerSecond, DEAF_PROFILES, PROFILES } from "../../hil/ether/index.js";
import { randomBytes, seededRandom } from "../../hil/random.js";
import { Pair } from "../../hil/rig/index.js";
import { percentile } from "../../hil/statistics.js";
import { describeRadio, stickWarning } from "../../shared/path/findings.js";

const open = (radio, setup = {}) => new Pair({ radio: DEAF_PROFILES[radio] ?? radio, seed: 1, ...setup });
const statusOf = (end) => end.endpoint.status(end.clockMs());
const found = (pair) => pair.runUntil(() => statusOf(pair.ground).radio !== undefined, 120_000);
const message = (size = 32) => new Uint8Array(size).fill(7);

function countWdp(pair, direction, periodMs) {
  const timesMs = [];
  let sent = 0;
  pair.receiver(direction).onWdp = () => timesMs.push(pair.nowMs);
  pair.every(periodMs, () => pair.sender(direction).sendWdp(0, Uint8Array.of(sent >> 8, sent++)));
  return timesMs;
}

describe("on a radio that does not take turns", () => {
  it.each([
    ["hc12-57600", 30_000],
    ["hc12-9600", 60_000],
    ["e32-2.4k", 300_000],
    ["e32-1.2k", 300_000],
  ])("%s meets its targets, and the ground says truly what it found", (name, runMs) => {
    const pair = open(name);
    const { connectMs, goodput, latenciesMs } = flyCommands(pair, runMs);
    const target = TURN_TARGETS[name];
    expect(connectMs).toBeLessThan(target.connectMs);
    expect(goodput).toBeGreaterThan(target.goodput);
    expect(percentile(latenciesMs, 0.95)).toBeLessThan(target.commandMs);
    const { radio } = statusOf(pair.ground);
    expect(describeRadio(radio)).toMatch(
      /^this radio is half duplex; about [\d,]+ B\/s; commands take up to/,
    );
    expect(Math.abs(goodput / radio.bytesPerSecond - 1)).toBeLessThan(0.25);
    expect(percentile(latenciesMs, 0.9)).toBeLessThan(radio.commandMs);
    expect(stickWarning(radio) !== undefined).toBe(name.startsWith("e32"));
  });

  it.each([
    ["small-packets", 40_000],
    ["large-packets", 200_000],
    ["slow-turn-round", 30_000],
    ["fast-uart-lora", 100_000],
  ])("%s carries over half of what it could one way", (name, runMs) => {
    const { goodput } = flyCommands(open(name), runMs);
    expect(goodput).toBeGreaterThan(0.5 * carriedBytesPerSecond(DEAF_PROFILES[name], "down"));
  });

  it("keeps most of its goodput when a tenth of the packets are lost", () => {
    const radio = DEAF_PROFILES["e32-2.4k"];
    const lossy = flyCommands(open({ ...radio, packetDrop: 0.1 })).goodput;
    expect(lossy).toBeGreaterThan(LOSSY_SHARE_TARGET * flyCommands(open(radio)).goodput);
  });

  it.each(Object.entries(STICK_TARGETS))("%s shortens its turns while sticks flow", (name, target) => {
    const { goodput, gapsMs } = flySticks(open(name), target.hz, 1_000_000 / target.hz);
    expect(goodput).toBeGreaterThan(target.goodput);
    // The first few seconds go to finding out what the radio is.
    expect(percentile(gapsMs.slice(gapsMs.length / 4), 0.99)).toBeLessThan(target.gapMs);
    expect(Math.max(...gapsMs.slice(1))).toBeLessThan(5 * target.gapMs);
  });

  it.each(["hc12-9600", "e32-2.4k"])("an idle %s is nearly silent, stays up, and wakes at once", (name) => {
    const pair = open(name);
    expect(found(pair)).toBe(true);
    pair.run(20_000);
    const airtimeMs = () => pair.ether.counters("up").airtimeMs + pair.ether.counters("down").airtimeMs;
    const beforeMs = airtimeMs();
    const states = new Set();
    pair.every(500, () => states.add(statusOf(pair.ground).state).add(statusOf(pair.aircraft).state));
    pair.run(100_000);
    expect((airtimeMs() - beforeMs) / 100_000).toBeLessThan(0.07);
    expect([...states]).toEqual(["up"]);
    const { turnMs } = statusOf(pair.ground);
    for (const end of [pair.ground, pair.aircraft]) {
      end.sendGdp(message());
      expect(pair.drain(1.5 * turnMs)).toBe(true);
    }
  });

  it.each([
    ["up", "down"],
    ["down", "up"],
  ])("WDP keeps going %s when the link is dead going %s", (direction, dead) => {
    const pair = open("hc12-9600");
    pair.aircraft.saturate(() => message());
    const timesMs = countWdp(pair, direction, 200);
    pair.run(10_000);
    pair.configure(dead, { outage: true });
    pair.run(30_000);
    expect(timesMs.filter((atMs) => atMs > 25_000).length).toBeGreaterThan(5);
    pair.checker.assertHeld();
  });

  it("floods of WDP starve GDP in neither direction", () => {
    const pair = open("e32-4.8k");
    let sent = 0;
    pair.every(50, () => {
      const payload = message(128)
        .fill(sent++, 0, 1)
        .fill(sent >> 8, 1, 2);
      for (const end of [pair.ground, pair.aircraft]) end.sendWdp(sent % 16, payload);
    });
    for (let count = 0; count < 10; count++)
      for (const end of [pair.ground, pair.aircraft]) end.sendGdp(message());
    expect(pair.drain(90_000)).toBe(true);
    pair.checker.assertHeld();
  });

  it("carries bulk data up as well", () => {
    const pair = open("hc12-9600");
    let bytes = 0;
    pair.aircraft.onGdp = (payload) => {
      bytes += payload.length;
    };
    pair.ground.saturate(() => message(200));
    pair.run(60_000);
    expect(bytes / 60).toBeGreaterThan(500);
  });

  it("never lengthens an age limit that was set", () => {
    const delivered = (options) => {
      const pair = open("e32-2.4k", { options });
      pair.aircraft.saturate(() => message());
      const timesMs = countWdp(pair, "up", 4100);
      pair.run(120_000);
      pair.checker.assertHeld();
      return timesMs.length;
    };
    expect(delivered({})).toBeGreaterThan(22);
    expect(delivered({ wdpMaxAgeMs: 500 })).toBeLessThan(10);
  });
});

describe("under sticks at 25 Hz and an ordinary app's light load", () => {
  /** Gives the longest wait for a message of the second half minute, and the longest gap between sticks. */
  function fly(radio, bytesPerSecond, seed, prepare = (_pair) => {}) {
    const pair = open(radio, { seed, aircraft: { options: { maxFramesPerSecond: 40 } } });
    const random = seededRandom(seed);
    const [sentMs, sticksMs] = [[], countWdp(pair, "up", 40)];
    let waitMs = 0;
    pair.ground.onGdp = () => sentMs.shift();
    pair.every(100, () => {
      const size = Math.ceil((bytesPerSecond / 10) * (0.2 + 1.6 * random()));
      if (pair.aircraft.sendGdp(randomBytes(random, size))) sentMs.push(pair.nowMs);
      if (pair.nowMs > 30_000) waitMs = Math.max(waitMs, pair.nowMs - (sentMs[0] ?? 0));
    });
    prepare(pair);
    pair.run(60_000);
    pair.checker.assertHeld();
    const gapMs = Math.max(...sticksMs.slice(1).map((atMs, index) => atMs - sticksMs[index]));
    return { radio: statusOf(pair.ground).radio, waitMs, gapMs };
  }

  it.each([1, 2, 3])("collisions are not taken for a lossy radio's own losses (seed %i)", (seed) => {
    const { radio, waitMs } = fly("hc12-57600", 900, seed);
    expect(radio.takesTurns).toBe(false);
    expect(waitMs).toBeLessThan(1000);
  });

  it.each([1, 2, 3])("a lossy radio's losses are not taken for collisions (seed %i)", (seed) => {
    const { radio, gapMs } = fly(PROFILES["erase-5"], 900, seed);
    expect(radio.takesTurns).toBe(true);
    expect(gapMs).toBeLessThan(500);
  });

  it.each([60, 300].flatMap((load) => [1, 2, 3].map((seed) => [load, seed])))(
    "a radio that is slow to turn round still brings the telemetry (%i B/s, seed %i)",
    (load, seed) => expect(fly("slow-turn-round", load, seed).waitMs).toBeLessThan(3000),
  );

  it.each([1, 2, 3])("sticks go on when the downlink dies before the radio is known (seed %i)", (seed) => {
    const cut = (pair) => pair.at(500, () => pair.configure("down", { outage: true }));
    expect(fly(PROFILES.clean, 60, seed, cut).gapMs).toBeLessThan(500);
  });
});

describe("a radio that carries both ways at once", () => {
  it.each(["clean", "sik", "erase-20", "far"])("%s is soon freed of turns, and stays so", (name) => {
    const pair = open(PROFILES[name]);
    pair.aircraft.saturate(() => message());
    pair.run(5000);
    const turns = new Set();
    pair.every(200, () => turns.add(statusOf(pair.ground).turnMs).add(statusOf(pair.aircraft).turnMs));
    pair.run(10_000);
    expect([...turns]).toEqual([0]);
    expect(statusOf(pair.ground).radio).toMatchObject({ takesTurns: true, stickGapMs: 0 });
  });

  it("loses little to an uplink that drops half of its packets", () => {
    const pair = open({ ...PROFILES.clean, up: { packetDrop: 0.5 } });
    found(pair);
    expect(measureGoodput(pair, 32, 30_000) / 5760).toBeGreaterThan(0.8);
  });

  it.each([2, 18, 19])("is not kept in turns by a far uplink that loses its polls (seed %i)", (seed) => {
    const pair = open({ ...PROFILES.clean, up: { delayMs: 300, packetDrop: 0.5 } }, { seed });
    expect(measureGoodput(pair, 32, 30_000) / 5760).toBeGreaterThan(0.65);
  });

  it.each([
    ["from the start", 0],
    ["in flight", 5000],
  ])("drains GDP when the air carries 30 B/s %s", (_when, fromMs) => {
    const pair = open(PROFILES["slow-air"]);
    pair.at(fromMs, () => pair.configure("both", { airBytesPerSecond: 30 }));
    pair.run(4900);
    for (let count = 0; count < 150; count++) pair.aircraft.sendGdp(message());
    pair.ground.sendGdp(message());
    expect(pair.drain(420_000)).toBe(true);
    pair.checker.assertHeld();
  });

  it("is freed again when its air recovers", () => {
    const pair = open({ ...PROFILES["slow-air"], airBytesPerSecond: 40 });
    pair.aircraft.saturate(() => message());
    pair.run(60_000);
    expect(statusOf(pair.ground).turnMs).toBeGreaterThan(0);
    pair.configure("both", { airBytesPerSecond: 1600 });
    expect(pair.runUntil(() => statusOf(pair.ground).turnMs === 0, 30_000)).toBe(true);
  });
});
