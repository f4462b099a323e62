/** Clocks that are far off, as a Pico's is without its crystal, and input that comes in bursts, as an ESP32's does. */

import { describe, expect, it } from "vitest";
import { DIRECTIONS, profile } from "../../../hil/ether/index.js";
import { randomBytes, randomInt, seededRandom } from "../../../hil/random.js";
import {
  connectedPair,
  expectRecovery,
  numbered,
  numberOf,
  statusOf,
  streamCommands,
} from "../../support/link.js";

const drifting = (role, drift, radio = "clean") =>
  connectedPair({ radio: profile(radio), [role]: { drift }, chunkMs: 5 });

/** Holds the radio's buffer for a while, several times. Returns the most that a delivered message was late. */
function latestThroughHolds(pair, direction) {
  const { latenciesMs, stop } = streamCommands(pair, direction);
  for (const heldMs of [700, 1500, 3000]) {
    pair.run(4000);
    pair.configure(direction, { held: true });
    pair.run(heldMs);
    pair.heal();
  }
  pair.run(2000);
  stop();
  return Math.max(...latenciesMs) - Math.min(...latenciesMs);
}

/** Checks the ground's view of the aircraft's clock twice a second. */
function watchClock(pair) {
  pair.every(500, () => {
    const { earliestMs, leastRate } = pair.ground.endpoint.aircraftClock(pair.ground.clockMs());
    const [aircraftMs, groundMs] = [pair.aircraft.clockMs(), pair.ground.clockMs()];
    expect(earliestMs).toBeLessThanOrEqual(aircraftMs);
    pair.at(pair.nowMs + 3000, () =>
      expect(leastRate).toBeLessThanOrEqual(
        (pair.aircraft.clockMs() - aircraftMs) / (pair.ground.clockMs() - groundMs),
      ),
    );
  });
}

describe.each([
  ["aircraft", 0.15],
  ["aircraft", -0.15],
  ["ground", -0.15],
])("with the %s's clock off by %f", (role, drift) => {
  const rate = role === "aircraft" ? 1 + drift : 1 / (1 + drift);

  it.each(["clean", "far", "sik"])(
    "sticks flow on %s under a full downlink, and both ends learn the rate",
    (radio) => {
      const pair = drifting(role, drift, radio);
      watchClock(pair);
      const stop = pair.aircraft.saturate(numbered(32));
      const sticks = streamCommands(pair, "up");
      pair.run(10_000);
      const before = sticks.latenciesMs.length;
      pair.run(20_000);
      expect(sticks.latenciesMs.length - before).toBeGreaterThan(radio === "sik" ? 475 : 495);
      for (const end of [pair.ground, pair.aircraft])
        expect(Math.abs(statusOf(end).clockRate - rate)).toBeLessThan(0.025);
      const clock = pair.ground.endpoint.aircraftClock(pair.ground.clockMs());
      expect(Math.abs(clock.ms - pair.aircraft.clockMs())).toBeLessThan(100);
      expect(clock.leastRate).toBeGreaterThan(rate - 0.08);
      stop();
      sticks.stop();
      expectRecovery(pair);
    },
  );

  it.each(DIRECTIONS)("nothing that a radio held comes late %s", (direction) => {
    const pair = drifting(role, drift);
    const lateMs = latestThroughHolds(pair, direction);
    expect(lateMs).toBeGreaterThan(250);
    expect(lateMs).toBeLessThan(560);
    pair.checker.assertHeld();
  });

  it.each(DIRECTIONS)("WDP keeps flowing %s while the other direction is dead", (direction) => {
    const pair = drifting(role, drift);
    pair.run(4000);
    pair.configure(direction === "up" ? "down" : "up", { outage: true });
    const { latenciesMs } = streamCommands(pair, direction);
    pair.run(40_000);
    expect(latenciesMs.length).toBeGreaterThan(990);
    pair.checker.assertHeld();
  });
});

it.each(DIRECTIONS)(
  "a clock that swings from slow to fast and back in ten minutes costs no message %s",
  (direction) => {
    const pair = drifting("aircraft", -0.15);
    pair.run(4000);
    watchClock(pair);
    pair.every(1000, () => pair.aircraft.setDrift(-0.15 * Math.cos((2 * Math.PI * pair.nowMs) / 600_000)));
    const next = numbered(12);
    let [sent, delivered] = [0, 0];
    pair.receiver(direction).onWdp = () => delivered++;
    const stop = pair.every(200, () => pair.sender(direction).sendWdp(0, next(), sent++));
    pair.run(450_000);
    stop();
    pair.run(100);
    expect(delivered).toBe(sent);
    // The rate is now at its quickest change: up to 4% of the longest hold is hidden.
    expect(latestThroughHolds(pair, direction)).toBeLessThan(620);
    pair.checker.assertHeld();
  },
);

it.each([0, 0.15, -0.15])(
  "with input in bursts every 100 ms, the newest stick of each arrives: drift %f",
  (drift) => {
    const pair = connectedPair({ aircraft: { drift } });
    const receive = pair.aircraft.receive.bind(pair.aircraft);
    const next = numbered(12);
    let [burst, newest] = [[], -1];
    pair.aircraft.receive = (bytes) => burst.push(bytes);
    pair.aircraft.onWdp = (_channel, payload) => {
      newest = numberOf(payload);
    };
    const startMs = pair.nowMs;
    const behind = [];
    pair.every(40, () => pair.ground.sendWdp(0, next()));
    pair.every(100, () => {
      receive(Buffer.concat(burst.splice(0)));
      // A stick takes up to 30 ms to arrive.
      behind.push(Math.floor((pair.nowMs - startMs - 30) / 40) - 1 - newest);
    });
    pair.run(20_000);
    expect(Math.max(...behind)).toBeLessThanOrEqual(0);
    pair.checker.assertHeld();
  },
);

// A period that the reports slowly slide against makes the uplink's delay creep.
it.each([50.9, 111])(
  "with input in bursts every %f ms, a light load is not taken for all that the air carries",
  (periodMs) => {
    const pair = connectedPair({ aircraft: { options: { maxFramesPerSecond: 40 } } });
    const receive = pair.aircraft.receive.bind(pair.aircraft);
    const random = seededRandom(1);
    const [burst, sentMs, delaysMs] = [[], [], []];
    pair.aircraft.receive = (bytes) => burst.push(bytes);
    pair.every(periodMs, () => receive(Buffer.concat(burst.splice(0))));
    pair.run(8000);
    pair.ground.onGdp = () => delaysMs.push(pair.nowMs - sentMs.shift());
    pair.every(100, () => {
      if (pair.aircraft.sendGdp(randomBytes(random, randomInt(random, 30, 250)))) sentMs.push(pair.nowMs);
    });
    pair.run(120_000);
    expect(delaysMs.length).toBeGreaterThan(1190);
    expect(Math.max(...delaysMs)).toBeLessThan(400);
  },
);

it("a session that opens through half a second of jitter delivers nothing late", () => {
  for (let seed = 1; seed <= 12; seed++) {
    const pair = connectedPair({ seed, radio: { ...profile("clean"), jitterMs: 800 }, chunkMs: 10 });
    for (const direction of DIRECTIONS) streamCommands(pair, direction);
    pair.run(5000);
    pair.checker.assertHeld();
  }
});
